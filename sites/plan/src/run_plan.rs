//! The run plan: a scenario and its placement, with no inputs.

use std::collections::BTreeMap;

use amber_compiler::Scenario;
use amber_control::SiteKind;
use petgraph::Direction::Incoming;
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use serde::Serialize;

use super::placement::{Choice, Site};
use super::{Placement, Plan, Program, Provide, Slot, Target};

#[derive(Serialize)]
#[serde(tag = "schema", rename = "amber.run.plan")]
pub struct RunPlan<'a> {
    version: u32,
    mesh_scope: &'a str,
    offered_sites: &'a BTreeMap<String, Site>,
    defaults: &'a BTreeMap<String, Choice>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    placement_components: &'a BTreeMap<String, Choice>,
    assignments: BTreeMap<&'a str, &'a str>,
    sites: BTreeMap<&'a str, StartedSite<'a>>,
    links: Vec<Link<'a>>,
    startup_waves: Vec<Vec<&'a str>>,
    #[serde(flatten)]
    saved: &'a BTreeMap<&'static str, serde_json::Value>,
    base_scenario: &'a Scenario,
}

#[derive(Serialize)]
struct StartedSite<'a> {
    site: &'a Site,
    assigned_components: Vec<&'a str>,
}

/// A binding between two sites.
#[derive(Serialize)]
struct Link<'a> {
    provider_site: &'a str,
    provider_component: &'a str,
    provide: &'a str,
    consumer_site: &'a str,
    consumer_component: &'a str,
    slot: &'a str,
    weak: bool,
    protocol: String,
}

impl<'a> RunPlan<'a> {
    pub const VERSION: u32 = 2;

    pub fn new(scenario: &'a Scenario, placement: &'a Placement, plan: &'a Plan) -> Self {
        let programs = || plan.programs.values();
        let mut assigned: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for choice in placement.components.values() {
            assigned.entry(&choice.site_id).or_default();
        }
        let templated = scenario
            .manifest_catalog
            .values()
            .filter_map(|entry| entry.launch());
        for site_id in templated.filter_map(|launch| placement.default_for(launch)) {
            assigned.entry(site_id).or_default();
        }
        for program in programs() {
            (assigned.entry(&program.site_id).or_default()).push(&program.moniker);
        }
        let sites = assigned
            .into_iter()
            .filter_map(|(id, assigned_components)| {
                let site = placement.sites.get(id)?;
                Some((
                    id,
                    StartedSite {
                        site,
                        assigned_components,
                    },
                ))
            });
        let sites: BTreeMap<_, _> = sites.collect();
        let links = programs().flat_map(|p| p.slots.iter().filter_map(move |slot| link(p, slot)));
        let links: Vec<Link> = links.collect();
        Self {
            version: Self::VERSION,
            mesh_scope: &plan.scope,
            offered_sites: &placement.sites,
            defaults: &placement.defaults,
            placement_components: &placement.components,
            assignments: programs().map(|p| (&*p.moniker, &*p.site_id)).collect(),
            startup_waves: waves(sites.keys().copied(), &links),
            sites,
            links,
            saved: &placement.saved_as_written,
            base_scenario: scenario,
        }
    }

    /// The sites that start, by id.
    pub fn sites(&self) -> BTreeMap<String, SiteKind> {
        let sites = self.sites.iter();
        sites.map(|(id, s)| (id.to_string(), s.site.kind)).collect()
    }
}

fn link<'a>(consumer: &'a Program, slot: &'a Slot) -> Option<Link<'a>> {
    let Target::Program(Provide {
        moniker,
        site_id,
        name,
        protocol,
        ..
    }) = &slot.route.target
    else {
        return None;
    };
    (*site_id != consumer.site_id).then(|| Link {
        provider_site: site_id,
        provider_component: moniker,
        provide: name,
        consumer_site: &consumer.site_id,
        consumer_component: &consumer.moniker,
        slot: slot.name(),
        weak: slot.weak,
        protocol: protocol.to_string(),
    })
}

/// Providers first. Sites that depend on each other share a wave.
fn waves<'a>(sites: impl Iterator<Item = &'a str>, links: &[Link]) -> Vec<Vec<&'a str>> {
    let mut graph = DiGraph::<&str, ()>::new();
    let nodes: BTreeMap<&str, _> = sites.map(|id| (id, graph.add_node(id))).collect();
    for link in links.iter().filter(|link| !link.weak) {
        graph.update_edge(nodes[link.provider_site], nodes[link.consumer_site], ());
    }
    let (mut waves, mut wave_of) = (Vec::new(), BTreeMap::new());
    for group in tarjan_scc(&graph).into_iter().rev() {
        let providers = group
            .iter()
            .flat_map(|&n| graph.neighbors_directed(n, Incoming));
        let wave = providers.filter_map(|p| Some(wave_of.get(&p)? + 1)).max();
        let wave: usize = wave.unwrap_or_default();
        waves.resize(waves.len().max(wave + 1), Vec::new());
        waves[wave].extend(group.iter().map(|&node| graph[node]));
        waves[wave].sort_unstable();
        wave_of.extend(group.into_iter().map(|node| (node, wave)));
    }
    waves
}
