//! Scenario, inputs and placement in; a plan and its description out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_compiler::evaluate::{Rendered, RenderedLaunch, Text};
use amber_compiler::scenario::{self, CapabilityKind, Component, ComponentId, Scenario};
use amber_control::{SiteKind, Topology};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sha2::{Digest, Sha256};

use super::describe::{self, Draft};
use super::host_resources::{mounts_of, used_kvm_slot};
use super::settings::Joined;
use super::shared_host;
use super::wiring::Wiring;
use super::{
    ConfigFile, Development, Placement, Plan, Program, Restart, Secrets, Settings, Target,
    Workload, env_files, launch,
};
use crate::inputs::{Inputs, Wanted};

/// All that a plan is made from. Making one reads no file.
pub struct Planner<'a> {
    pub wanted: &'a Wanted<'a>,
    pub inputs: &'a Inputs,
    pub placement: &'a Placement,
    pub development: &'a Development,
}

impl Planner<'_> {
    /// Gives a plan unless it adds an error to `diagnostics`.
    ///
    /// A program that cannot be launched is no error: its `workload` says why, and the others run.
    pub fn plan(&self, diagnostics: &mut Vec<Diagnostic>) -> Option<(Plan, Topology)> {
        if let Some(error) = self.placement.check_saved(self.wanted.scenario) {
            diagnostics.push(error);
            return None;
        }
        self.plan_with_departed(&BTreeMap::new(), diagnostics)
    }

    /// The same for a scenario in which some edges start at children that have been destroyed.
    pub fn plan_with_departed(
        &self,
        departed: &BTreeMap<scenario::ProvideRef, super::Provide>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Plan, Topology)> {
        let scenario = self.wanted.scenario;
        let mut errors = Vec::new();
        let sites = self.place(&mut errors);
        let wiring = Wiring::new(scenario, &sites, &self.inputs.slots, departed);
        let mut drafts: Vec<Draft> = Vec::new();
        for (component, declared) in programs(scenario) {
            let Some(site) = sites.get(&component.id) else {
                continue;
            };
            let joined = Joined::new(component, &declared.launch, self.development);
            if site.1 == SiteKind::Kubernetes {
                errors.extend(joined.lost_entrypoint());
            }
            let mut draft = self.draft(component, declared, &joined, site, &wiring);
            self.development.apply(&mut draft.program);
            errors.extend(draft.program.misplaced_on(site.1));
            errors.extend(used_kvm_slot(component));
            drafts.push(draft);
        }
        if amber_sandbox::SHARES_HOST {
            shared_host::refuse_the_impossible(drafts.iter_mut().map(|draft| &mut draft.program));
        }
        errors.extend(storage_across_sites(&drafts));
        let mut monikers: Vec<&str> = programs(scenario).map(|(c, _)| &*c.moniker).collect();
        monikers.sort_unstable();
        errors.extend(self.development.misfits(scenario));
        let is_sound = !errors.iter().any(Diagnostic::is_error);
        diagnostics.extend(errors);
        diagnostics.extend(self.placement.unmatched(&monikers));
        diagnostics.extend(self.development.unmatched(scenario));
        is_sound.then(|| self.assemble(drafts, &wiring, diagnostics))
    }

    fn place(&self, errors: &mut Vec<Diagnostic>) -> BTreeMap<ComponentId, (String, SiteKind)> {
        let sites = programs(self.wanted.scenario).filter_map(|(component, declared)| {
            let over = self.development.settings(&component.moniker);
            let site = (self.placement).assign(&component.moniker, &declared.launch.under(&over));
            Some((component.id, site.map_err(|error| errors.push(error)).ok()?))
        });
        sites.collect()
    }

    fn draft(
        &self,
        component: &Component,
        declared: &scenario::Program,
        joined: &Joined,
        (site_id, site): &(String, SiteKind),
        wiring: &Wiring,
    ) -> Draft {
        let endpoints = wiring.endpoints(component.id, declared);
        let mut program = Program {
            moniker: component.moniker.clone(),
            name: program_name(component),
            site_id: site_id.clone(),
            site: *site,
            workload: Err(String::new()),
            lacks_input: false,
            env: BTreeMap::new(),
            files: Vec::new(),
            storage: wiring.storage(component, declared),
            docker_sockets: mounts_of(declared, CapabilityKind::Docker),
            kvm_devices: mounts_of(declared, CapabilityKind::Kvm),
            slots: wiring.slots(component, &endpoints),
            endpoints,
            sources: BTreeMap::new(),
            terminal: false,
            restart: Restart::Never,
            settings: Settings::default(),
        };
        let framework = wiring.framework(component, declared);
        let manifest = launch::manifest_path(component);
        let lacking = self.lacks(component, &program);
        program.lacks_input = lacking.is_some();
        let (rendered, command) =
            match lacking.map_or_else(|| self.render(component, joined, &program), Err) {
                Ok((rendered, command)) => (Ok(rendered), command),
                Err(cause) => (Err(cause), Vec::new()),
            };
        program.settings = joined.settings(&command);
        program.workload = rendered
            .as_ref()
            .map_err(String::clone)
            .and_then(|rendered| {
                launch::workload(&rendered.launch, &joined.launch, joined.folder())
            });
        if let Ok(Workload::Container(container)) = &mut program.workload {
            container.context = self.placement.context_of(site_id);
        }
        if let Ok(Rendered { env, files, .. }) = &rendered {
            let env = env.iter();
            program.env = env
                .map(|(k, text)| (k.clone(), text.value.clone()))
                .collect();
            program.files.extend(files.iter().map(|file| ConfigFile {
                path: file.path.value.clone(),
                content: file.content.value.clone(),
            }));
        }
        Draft {
            program,
            rendered: rendered.ok(),
            command,
            env_origins: BTreeMap::new(),
            manifest,
            framework,
        }
    }

    /// Names the missing inputs that this program needs.
    fn lacks(&self, component: &Component, program: &Program) -> Option<String> {
        let missing = &self.inputs.missing;
        missing.first()?;
        let leaves = self.wanted.evaluator.leaves_used_by(component.id);
        let leaves = leaves.iter().map(|leaf| format!("config.{}", leaf.path));
        let slots = program.slots.iter().filter_map(|s| match &s.route.target {
            Target::External { slot, .. } => Some(format!("slot.{slot}")),
            _ => None,
        });
        let needed: BTreeSet<String> = leaves.chain(slots).collect();
        let lacking = missing.iter().filter(|input| needed.contains(&input.name));
        let variables: Vec<&str> = lacking.map(|input| &*input.variable).collect();
        (!variables.is_empty()).then(|| {
            let variables = variables.join(", ");
            format!("a required input is missing; set {variables} in .env or the environment")
        })
    }

    fn render(
        &self,
        component: &Component,
        joined: &Joined,
        program: &Program,
    ) -> Result<(Rendered, Vec<Text>), String> {
        let mut urls: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for slot in &program.slots {
            let bound = urls.entry(slot.name().to_owned()).or_default();
            bound.push(slot.url(program.site));
        }
        let config = self.inputs.config.as_ref();
        let config = config.ok_or("the root config is not valid")?;
        let rendered =
            self.wanted
                .evaluator
                .render_under(&joined.over, component.id, config, &urls);
        rendered.map_err(|error| error.to_string())
    }

    fn assemble(
        &self,
        mut drafts: Vec<Draft>,
        wiring: &Wiring,
        warnings: &mut Vec<Diagnostic>,
    ) -> (Plan, Topology) {
        drafts.sort_by(|a, b| a.program.moniker.cmp(&b.program.moniker));
        let texts = drafts.iter().flat_map(|d| &d.rendered).flat_map(texts);
        let texts = texts.chain(drafts.iter().flat_map(|draft| &draft.command));
        let secrets = texts.flat_map(|text| &text.secrets);
        let secrets = BTreeSet::from_iter(secrets.chain(&self.inputs.secrets));
        let secret_inputs = Vec::from_iter(secrets.into_iter().cloned());
        for draft in &mut drafts {
            env_files::supply(draft, self.inputs, &secret_inputs, warnings);
        }
        let variables = self.inputs.variables.values().flat_map(BTreeMap::values);
        let secrets = Secrets::new(variables.flat_map(|v| &v.secret).chain(&secret_inputs));
        for cause in (drafts.iter_mut()).filter_map(|d| d.program.workload.as_mut().err()) {
            *cause = secrets.mask(cause).into_owned();
        }
        let exports = wiring.exports();
        let topology = describe::topology(&drafts, &exports, self.inputs, &secrets);
        let programs = drafts.into_iter().map(|draft| draft.program);
        let plan = Plan {
            scope: scope(self.wanted.scenario),
            programs: programs.map(|p| (p.moniker.clone(), Arc::new(p))).collect(),
            exports,
            secrets,
            hidden: self.inputs.files.iter().cloned().collect(),
        };
        (plan, topology)
    }
}

fn programs(scenario: &Scenario) -> impl Iterator<Item = (&Component, &scenario::Program)> {
    let components = scenario.components.iter();
    components.filter_map(|component| Some((component, component.program.as_ref()?)))
}

fn storage_across_sites(drafts: &[Draft]) -> Vec<Diagnostic> {
    let mut first_site = BTreeMap::new();
    let programs = drafts.iter().map(|draft| &draft.program);
    let mounts = programs.flat_map(|p| p.storage.iter().map(move |mount| (&p.site_id, mount)));
    let errors = mounts.filter_map(|(site, mount)| {
        let (owner, name) = (&mount.owner, &mount.name);
        let first = *first_site.entry((owner, name)).or_insert(site);
        (first != site).then(|| {
            let what = format!("storage `{name}` of {owner} is mounted on `{first}` and `{site}`");
            Diagnostic::error(what).with_help("place the programs that mount it on one site")
        })
    });
    errors.collect()
}

fn texts(rendered: &Rendered) -> impl Iterator<Item = &Text> {
    let command: Vec<&Text> = match &rendered.launch {
        RenderedLaunch::Native {
            path: first,
            args: rest,
        }
        | RenderedLaunch::Container {
            image: first,
            entrypoint: rest,
        } => [first].into_iter().chain(rest).collect(),
        RenderedLaunch::Vm {
            image,
            user_data,
            vendor_data,
            ..
        } => [image]
            .into_iter()
            .chain(user_data)
            .chain(vendor_data)
            .collect(),
    };
    let files = rendered.files.iter().flat_map(|f| [&f.path, &f.content]);
    command
        .into_iter()
        .chain(rendered.env.values())
        .chain(files)
}

fn program_name(component: &Component) -> String {
    let local = component.moniker.rsplit('/').next().unwrap_or_default();
    let slug = local.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let slug = slug.trim_matches('-');
    let slug = if slug.is_empty() { "component" } else { slug };
    format!("c{}-{}", component.id, slug.to_ascii_lowercase())
}

fn scope(scenario: &Scenario) -> String {
    // Every key of the IR is a string, so writing it cannot fail.
    let ir = serde_json::to_vec(scenario).unwrap_or_default();
    format!("sha256:{}", BASE64_STANDARD.encode(Sha256::digest(ir)))
}
