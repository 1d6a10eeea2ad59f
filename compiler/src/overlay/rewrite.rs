//! Adds the interposers to the scenario, and leads each link through its own.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::answer::{self, Accepted};
use super::scope::{Held, Link};
use super::{Application, INTERPOSER, Overlays, free_moniker};
use crate::evaluate::Evaluator;
use crate::scenario::{Component, ComponentId, Edge, Origin, ProvideRef, SlotRef};
use crate::{Diagnostic, Scenario};

/// One interposer on one link.
struct Splice {
    /// Lower is nearer the provider. Equals stay in the order in which they were answered.
    rank: (Held, ComponentId),
    input: SlotRef,
    output: ProvideRef,
}

struct Rewriter {
    scenario: Scenario,
    monikers: HashSet<String>,
    splices: HashMap<Link, Vec<Splice>>,
    next_id: ComponentId,
}

pub(super) fn rewrite(overlays: &Overlays, answers: &[String]) -> Result<Scenario, Diagnostic> {
    let components = overlays.scenario.components.iter();
    let mut rewriter = Rewriter {
        scenario: overlays.scenario.clone(),
        monikers: components.map(|c| c.moniker.clone()).collect(),
        splices: HashMap::new(),
        next_id: overlays.next_id,
    };
    let mut authors = Vec::new();
    for (application, text) in overlays.applications.iter().zip(answers) {
        for (index, accepted) in answer::read(application, text)?.into_iter().enumerate() {
            authors.push((rewriter.add(application, index, accepted), application));
        }
    }
    let scenario = rewriter.finish();
    let Some(reason) = fault(&scenario) else {
        return Ok(scenario);
    };
    const STEP: &str = "invalid_rewritten_scenario";
    // The longest, since one moniker may be the start of another.
    let named = authors
        .iter()
        .filter(|(moniker, _)| reason.contains(moniker));
    Err(match named.max_by_key(|(moniker, _)| moniker.len()) {
        Some((_, author)) => author.error(STEP, format!("made the scenario invalid: {reason}")),
        None => overlays.error(
            STEP,
            format!("the overlays made the scenario invalid: {reason}"),
        ),
    })
}

fn fault(scenario: &Scenario) -> Option<String> {
    let config = || Evaluator::new(scenario).err().map(|e| e.to_string());
    scenario.check().err().or_else(config)
}

impl Rewriter {
    /// Returns the interposer's moniker.
    fn add(&mut self, application: &Application, index: usize, accepted: Accepted) -> String {
        let (scope, id) = (&application.scope, self.next_id);
        self.next_id += 1;
        for attachment in accepted.interposition.attachments {
            let target = &scope.targets[attachment.target];
            // An inner scope has a higher id than those around it.
            let depth = match target.held {
                Held::Provider | Held::Both => ComponentId::MAX - scope.root,
                Held::Consumer => scope.root,
            };
            self.splices.entry(target.link).or_default().push(Splice {
                rank: (target.held, depth),
                input: SlotRef {
                    component: id,
                    slot: attachment.interposer_slot,
                },
                output: ProvideRef {
                    component: id,
                    provide: attachment.interposer_provide,
                },
            });
        }
        let (parent, number) = (scope.moniker.trim_end_matches('/'), application.number);
        let wanted = format!("{parent}{INTERPOSER}{number}_{index}");
        let moniker = free_moniker(&wanted, |moniker| self.monikers.contains(moniker));
        self.monikers.insert(moniker.clone());
        let interposer = accepted.interposition.interposer;
        let mut component = Component {
            id,
            moniker: moniker.clone(),
            parent: None,
            children: Vec::new(),
            resolved_url: Some(application.origin.clone()),
            digest: self.scenario.components[0].digest.clone(),
            config: interposer.config,
            config_schema: interposer.config_schema,
            program: interposer.program,
            slots: interposer.slots,
            provides: interposer.provides,
            exports: BTreeMap::new(),
            resources: accepted.resources,
            child_templates: BTreeMap::new(),
            metadata: interposer.metadata,
        };
        // The overlay could not know the id that its mounts were to name.
        component.renumber(|_| id);
        self.scenario.adopt(Some(scope.root), vec![component]);
        moniker
    }

    fn finish(mut self) -> Scenario {
        let mut chain = |link| {
            let mut splices = self.splices.remove(&link).unwrap_or_default();
            splices.sort_by_key(|splice| splice.rank);
            splices
        };
        let mut edges = Vec::new();
        for (index, mut edge) in self.scenario.edges.drain(..).enumerate() {
            for Splice { input, output, .. } in chain(Link::Edge(index)) {
                edges.push(Edge {
                    from: std::mem::replace(&mut edge.from, Origin::Component(output)),
                    to: input,
                    weak: edge.weak,
                });
            }
            edges.push(edge);
        }
        for (index, export) in self.scenario.exports.iter_mut().enumerate() {
            for Splice { input, output, .. } in chain(Link::Export(index)) {
                edges.push(Edge {
                    from: Origin::Component(std::mem::replace(&mut export.from, output)),
                    to: input,
                    weak: false,
                });
            }
        }
        self.scenario.edges = edges;
        self.scenario.sort_children();
        self.scenario
    }
}
