//! The scenario as an output carries it.

use std::collections::BTreeMap;
use std::io::Write;

use amber_compiler::scenario::{Component, Launch};
use amber_compiler::{Diagnostic, Scenario};
use amber_control::{Node, SiteKind, Topology};
use amber_links::mesh::{Identity, Peer, Remote};
use amber_plan::inputs::{Input, InputKind, Inputs, Sources, Wanted};
use amber_plan::{Development, Placement, Plan, Planner, Program};
use amber_sandbox::Exemption;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

use crate::kubernetes::names;

/// It also covers what companions say to one another.
const VERSION: u32 = 1;
const VARIABLE: &str = "AMBER_BLUEPRINT_";
/// Linux takes no longer variable than 128 KiB.
const LONGEST_VARIABLE: usize = 100_000;

#[derive(Serialize, Deserialize)]
pub(crate) struct Blueprint {
    version: u32,
    pub site: SiteKind,
    pub(super) scenario: Scenario,
}

/// The plan that some inputs give. With none, it still has every program, link and mount.
pub(crate) struct Layout {
    pub plan: Plan,
    /// The errors in the inputs.
    pub problems: Vec<Diagnostic>,
    topology: Topology,
}

impl Blueprint {
    pub(super) fn new(site: SiteKind, scenario: &Scenario) -> Result<Self, Vec<Diagnostic>> {
        let mut blueprint = Self {
            version: VERSION,
            site,
            scenario: scenario.clone(),
        };
        if blueprint.programs().next().is_none() {
            let help = "a program lives only when something it provides is bound or exported";
            return Err(vec![
                Diagnostic::error("this scenario has no program").with_help(help),
            ]);
        }
        let wrong_site = Vec::from_iter(
            blueprint
                .programs()
                .filter_map(|c| wrong_site_error(c, site)),
        );
        if matches!(site, SiteKind::Compose | SiteKind::Kubernetes) {
            // Containers read no file of this machine, and the output is then the same on any.
            blueprint.scenario.manifest_catalog.clear();
            for component in &mut blueprint.scenario.components {
                component.resolved_url = None;
                component.child_templates.clear();
            }
        }
        wrong_site.is_empty().then_some(blueprint).ok_or(wrong_site)
    }

    pub(super) fn programs(&self) -> impl Iterator<Item = &Component> {
        let components = self.scenario.components.iter();
        components.filter(|component| component.program.is_some())
    }

    pub fn companions(&self) -> impl Iterator<Item = Peer> {
        self.programs().map(|c| Peer::companion_of(&c.moniker))
    }

    /// Text that means nothing to a shell, to YAML or to anything that expands variables.
    pub(super) fn pack(&self) -> String {
        let mut packer = GzEncoder::new(Vec::new(), Compression::default());
        // Every key is a string and the writer is memory, so neither step can fail.
        let _ = packer.write_all(&serde_json::to_vec(self).unwrap_or_default());
        BASE64_STANDARD.encode(packer.finish().unwrap_or_default())
    }

    pub fn unpack(packed: &[u8]) -> Result<Self, &'static str> {
        let packed = BASE64_STANDARD.decode(packed).unwrap_or_default();
        let reader = std::io::BufReader::new(GzDecoder::new(&packed[..]));
        let blueprint = serde_json::from_reader::<_, Self>(reader).ok();
        blueprint.filter(|found| found.version == VERSION).ok_or(
            "another amber wrote this output; compile it again, and build its image again too",
        )
    }

    pub(super) fn split_into_variables(&self) -> BTreeMap<String, String> {
        let packed = self.pack();
        let parts = packed.as_bytes().chunks(LONGEST_VARIABLE).enumerate();
        let variable = |(index, part)| {
            let part = String::from_utf8_lossy(part).into_owned();
            (format!("{VARIABLE}{index:03}"), part)
        };
        parts.map(variable).collect()
    }

    pub fn join_variables(environment: &BTreeMap<String, String>) -> String {
        let parts = environment
            .iter()
            .filter(|(name, _)| name.starts_with(VARIABLE));
        parts.map(|(_, part)| part.as_str()).collect()
    }

    pub fn lay_out(
        &self,
        environment: BTreeMap<String, String>,
    ) -> Result<Layout, Vec<Diagnostic>> {
        let mut errors = Vec::new();
        let placement = Placement::preferring(self.site);
        lay_out(&self.scenario, &placement, environment, &mut errors).ok_or(errors)
    }

    /// How one companion calls that of `program`.
    pub fn remote(&self, program: &Program, own: Identity, exemption: Option<Exemption>) -> Remote {
        let peer = Peer::companion_of(&program.moniker);
        let host = match self.site {
            SiteKind::Kubernetes => names::of_program(program),
            _ => peer.to_string(),
        };
        let address = format!("{host}:{}", program.link_port());
        Remote {
            own,
            peer,
            address,
            exemption,
        }
    }
}

pub(super) fn lay_out(
    scenario: &Scenario,
    placement: &Placement,
    environment: BTreeMap<String, String>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Layout> {
    let wanted = Wanted::of(scenario).map_err(|e| diagnostics.push(e)).ok()?;
    let sources = Sources {
        environment,
        ..Sources::default()
    };
    let mut inputs = Inputs::resolve(&wanted, &sources);
    inputs.make_slots_optional();
    let planner = Planner {
        wanted: &wanted,
        inputs: &inputs,
        placement,
        development: &Development::default(),
    };
    let (plan, topology) = planner.plan(diagnostics)?;
    inputs.diagnostics.retain(Diagnostic::is_error);
    Some(Layout {
        plan,
        problems: inputs.diagnostics,
        topology,
    })
}

impl Layout {
    /// Making children takes a supervisor, which only a managed run has.
    pub(super) fn refuse_dynamic_children(&self) -> Result<(), Vec<Diagnostic>> {
        let Some((moniker, _)) = self.framework().find(|(_, kind)| *kind == "component") else {
            return Ok(());
        };
        let message = format!("{moniker} uses `framework.component`, which a site output lacks");
        let help = "start the scenario with `amber run`, or compile it with --run-plan";
        Err(vec![Diagnostic::error(message).with_help(help)])
    }

    /// Each program's moniker with a `framework.*` capability that it uses.
    fn framework(&self) -> impl Iterator<Item = (&str, &str)> {
        let edges = self.topology.edges.iter();
        edges.filter_map(|edge| match (&edge.from, &edge.to) {
            (Node::Program(moniker), Node::Framework(kind)) => Some((&**moniker, &**kind)),
            _ => None,
        })
    }
}

/// The config that one program uses, and that its companion alone is given.
pub(super) fn config_of<'a>(wanted: &'a Wanted, component: &Component) -> Vec<&'a Input> {
    let leaves = wanted.evaluator.leaves_used_by(component.id);
    let config = wanted
        .inputs()
        .filter(|input| input.kind == InputKind::Config);
    (config.filter(|input| leaves.iter().any(|leaf| leaf.path == input.key))).collect()
}

pub(super) fn external_slots<'a>(wanted: &'a Wanted) -> impl Iterator<Item = &'a Input> {
    wanted
        .inputs()
        .filter(|input| input.kind != InputKind::Config)
}

fn wrong_site_error(component: &Component, site: SiteKind) -> Option<Diagnostic> {
    use SiteKind::{Compose, Direct, Kubernetes, Vm};
    let launch = &component.program.as_ref()?.launch;
    let (key, flags) = match (launch, site) {
        (Launch::Container { .. }, Compose | Kubernetes)
        | (Launch::Native { .. }, Direct)
        | (Launch::Vm(_), Vm) => return None,
        (Launch::Container { .. }, _) => ("`image`", "--docker-compose or --kubernetes"),
        (Launch::Native { .. }, _) if launch.settings().command.is_some() => {
            ("`command` and no `image`", "--direct")
        }
        (Launch::Native { .. }, _) => ("`path`", "--direct"),
        (Launch::Vm(_), _) => ("`vm`", "--vm"),
    };
    let moniker = &component.moniker;
    let message = format!("{moniker} has {key}, so it cannot be part of a {site} output");
    let help = format!("such programs need {flags}; a mixed scenario needs --run-plan");
    Some(Diagnostic::error(message).with_help(help))
}
