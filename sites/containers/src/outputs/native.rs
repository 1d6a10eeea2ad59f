//! The direct and VM outputs: a run plan, and what makes it easy to start.

use std::path::Path;

use amber_compiler::Diagnostic;
use amber_compiler::encoding::Decoded;
use amber_compiler::scenario::Component;
use amber_control::SiteKind;
use amber_plan::inputs::{Wanted, example};
use amber_plan::{Placement, RunPlan};
use serde_json::json;

use super::blueprint::{config_of, external_slots};
use super::folder::edited_text;
use super::packaged::{OUTPUT_VERSION, OUTPUT_VERSION_KEY};
use super::{Access, Blueprint, Folder, Layout, metadata};

/// Read just before `.env`.
pub const SLOTS_FILE: &str = "router-external.env";
const RUN_SCRIPT: &str = "#!/bin/sh\nexec amber run \"$(dirname -- \"$0\")\" \"$@\"\n";

/// The file by which each kind of output is known.
pub fn main_file(site: SiteKind) -> &'static str {
    match site {
        SiteKind::Direct => "direct-plan.json",
        SiteKind::Vm => "vm-plan.json",
        SiteKind::Compose => super::compose::FILE,
        SiteKind::Kubernetes => super::kubernetes::FILE,
    }
}

/// What stands before each line of a program's output.
pub fn log_label(component: &Component) -> String {
    let local = component.moniker.rsplit('/').next().unwrap_or_default();
    let slug = local.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let slug = Some(slug.trim_matches('-')).filter(|slug| !slug.is_empty());
    format!(
        "c{}-{}-program",
        component.id,
        slug.unwrap_or("component").to_ascii_lowercase()
    )
}

pub(super) fn render(
    blueprint: &Blueprint,
    layout: &Layout,
    place: &Path,
) -> Result<Folder, Diagnostic> {
    let (wanted, mut folder) = (Wanted::of(&blueprint.scenario)?, Folder::default());
    // No input can fix an error in a program that takes none, so report it now.
    for component in blueprint
        .programs()
        .filter(|c| config_of(&wanted, c).is_empty())
    {
        let moniker = &component.moniker;
        if let Err(cause) = &layout.plan.programs[moniker].workload {
            return Err(Diagnostic::error(format!(
                "{moniker} cannot start: {cause}"
            )));
        }
    }
    let mut plan = json!(RunPlan::new(
        &blueprint.scenario,
        &Placement::default(),
        &layout.plan
    ));
    plan[OUTPUT_VERSION_KEY] = json!(OUTPUT_VERSION);
    folder.add(main_file(blueprint.site), super::pretty(&plan));
    folder.add_as(Access::Executable, "run.sh", RUN_SCRIPT);
    folder.add("env.example", example(&wanted));
    folder.add("README.md", include_str!("readme/native.md"));
    add_slots_file(&mut folder, &wanted, place)?;
    metadata::add(
        &mut folder,
        metadata::describe(&layout.plan, &wanted),
        blueprint,
    );
    Ok(folder)
}

/// The user's file as it is, with a blank for each slot that it does not mention.
fn add_slots_file(folder: &mut Folder, wanted: &Wanted, place: &Path) -> Result<(), Diagnostic> {
    let Decoded { mut text, encoding } = edited_text(&place.join(SLOTS_FILE))?;
    for blank in external_slots(wanted).map(|slot| format!("{}=", slot.variable)) {
        if !text.contains(&blank) {
            let is_mid_line = !text.is_empty() && !text.ends_with('\n');
            text.extend(is_mid_line.then_some('\n'));
            text.extend([&blank, "\n"]);
        }
    }
    if !text.is_empty() {
        folder.add_as(Access::Settings, SLOTS_FILE, encoding.encode(&text));
    }
    Ok(())
}
