//! What tools are told of an output: its exports and its external slots.

use std::path::Path;

use amber_plan::inputs::{InputKind, Wanted};
use amber_plan::{Plan, Target};
use serde_json::{Map, Value, json};

use super::blueprint::external_slots;
use super::{Blueprint, Folder, compose};

pub const FILE: &str = "amber-proxy.json";
const BLUEPRINT_KEY: &str = "blueprint";

pub(super) fn describe(plan: &Plan, wanted: &Wanted) -> Value {
    let exports = plan.exports.iter().filter_map(|(name, route)| {
        let Target::Program(provide) = &route.target else {
            return None;
        };
        let mut export = json!({
            "component": provide.moniker,
            "provide": provide.name,
            "capability_kind": route.kind,
            "protocol": provide.protocol.to_string(),
        });
        if let Some(profile) = &route.profile {
            export["capability_profile"] = json!(profile);
        }
        Some((name.clone(), export))
    });
    let slots = external_slots(wanted).filter_map(|input| {
        let InputKind::Slot(kind) = input.kind else {
            return None;
        };
        let slot = json!({ "required": input.required, "kind": kind, "url_env": input.variable });
        Some((input.key.clone(), slot))
    });
    let mut metadata = json!({ "version": "1" });
    let maps = [
        ("exports", Map::from_iter(exports)),
        ("external_slots", Map::from_iter(slots)),
    ];
    for (key, map) in maps.into_iter().filter(|(_, map)| !map.is_empty()) {
        metadata[key] = map.into();
    }
    metadata
}

/// The file also carries the scenario, so that it is all that `amber proxy` needs.
pub(super) fn add(folder: &mut Folder, mut metadata: Value, blueprint: &Blueprint) {
    metadata[BLUEPRINT_KEY] = blueprint.pack().into();
    folder.add(FILE, super::pretty(&metadata));
}

/// Whether the folder holds a site output, be it ours or the reference's.
pub(super) fn is_in(folder: &Path) -> bool {
    let compose = std::fs::read_to_string(folder.join(compose::FILE)).unwrap_or_default();
    folder.join(FILE).is_file() || compose.lines().any(|line| line.starts_with("x-amber:"))
}

pub(super) fn blueprint_in(file: &Path) -> Option<Blueprint> {
    let metadata: Value = serde_json::from_slice(&std::fs::read(file).ok()?).ok()?;
    Blueprint::unpack(metadata[BLUEPRINT_KEY].as_str()?.as_bytes()).ok()
}
