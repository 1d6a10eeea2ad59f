//! What overlays are asked, and what becomes of their answers. Running them is the caller's part.

mod answer;
mod helper;
mod program;
mod rewrite;
mod scope;

use std::sync::Arc;

use url::Url;

use crate::compile::on_large_stack;
use crate::link::{Tree, Uses};
use crate::scenario::ComponentId;
use crate::{Diagnostic, Location, Scenario};
use helper::HelperScenario;
use scope::Scope;

/// How the last step of an interposer's moniker starts.
pub(crate) const INTERPOSER: &str = "/__overlay_";

/// A scenario that is not complete until its overlays have answered.
#[derive(Debug)]
pub struct Overlays {
    /// The programs that answer, with an export for each application. It has the root's config.
    pub helpers: Scenario,
    /// Never empty.
    pub applications: Vec<Application>,
    scenario: Scenario,
    /// The first id that linking did not give out.
    next_id: ComponentId,
}

/// One entry of one component's `overlays`.
#[derive(Debug)]
pub struct Application {
    /// The moniker of its use, such as `/team/tap`.
    pub name: String,
    /// The export of [`Overlays::helpers`] to ask.
    pub export: String,
    number: usize,
    scope: Arc<Scope>,
    /// The manifest that provides the overlay.
    origin: Url,
    location: Location,
}

impl Overlays {
    /// `None` if no component that has overlays survived the passes.
    pub(crate) fn new(tree: &Tree, uses: Vec<Uses>, scenario: &Scenario) -> Option<Self> {
        let mut helpers = HelperScenario::new();
        let (mut applications, mut numbered) = (Vec::new(), 0);
        for uses in uses {
            let (owner, first) = (&tree[uses.owner], numbered);
            numbered += uses.entries.len();
            if scenario.component(owner.id).is_none() {
                continue;
            }
            let scope = Arc::new(Scope::new(tree, owner, uses.template, scenario));
            let parent = helpers.carry(scenario, owner.id);
            let added = uses.linked.into_iter();
            let added: Vec<_> = added.map(|used| helpers.add(used, parent)).collect();
            for (index, entry) in uses.entries.into_iter().enumerate() {
                let (added, number) = (&added[entry.used], first + index);
                let export = format!("overlay_{number}");
                helpers.export(&export, added, entry.provide);
                applications.push(Application {
                    name: added.moniker.clone(),
                    export,
                    number,
                    scope: scope.clone(),
                    origin: entry.origin,
                    location: entry.location,
                });
            }
        }
        (!applications.is_empty()).then(|| Self {
            helpers: helpers.finish(),
            applications,
            scenario: scenario.clone(),
            next_id: tree.instances.len(),
        })
    }

    /// The scenario with its interposers, given an answer for each application in order.
    pub fn rewrite(&self, answers: &[String]) -> Result<Scenario, Diagnostic> {
        assert_eq!(answers.len(), self.applications.len());
        on_large_stack(|| rewrite::rewrite(self, answers))?
    }

    /// An error of the step `step` that is about all of the overlays.
    pub fn error(&self, step: &str, message: impl AsRef<str>) -> Diagnostic {
        error(step, message).at(self.applications[0].location.clone())
    }
}

impl Application {
    /// The JSON to send.
    pub fn request(&self) -> &str {
        &self.scope.request
    }

    /// Finds what is wrong with an answer, whatever the other overlays say.
    pub fn check(&self, answer: &str) -> Result<(), Diagnostic> {
        on_large_stack(|| answer::read(self, answer).map(drop))?
    }

    /// `predicate` completes a sentence that starts with the overlay's name.
    pub fn error(&self, step: &str, predicate: impl AsRef<str>) -> Diagnostic {
        let (name, scope, predicate) = (&self.name, &self.scope.moniker, predicate.as_ref());
        error(step, format!("overlay {name} (scope {scope}) {predicate}")).at(self.location.clone())
    }

    /// As much of an answer as an error shows.
    pub fn excerpt(answer: &str) -> String {
        const SHOWN_BYTES: usize = 4 << 10;
        match &answer[..answer.floor_char_boundary(SHOWN_BYTES)] {
            "" => "its answer is empty".to_owned(),
            start if start.len() < answer.len() => format!("its answer starts with:\n{start}"),
            whole => format!("its answer:\n{whole}"),
        }
    }
}

fn error(step: &str, message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::coded(&format!("compiler::overlay_pass_{step}"), message)
}

/// `wanted`, or else the first of `wanted_1`, `wanted_2` and so on that is free.
fn free_moniker(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let (mut moniker, mut suffix) = (wanted.to_owned(), 0);
    while is_taken(&moniker) {
        suffix += 1;
        moniker = format!("{wanted}_{suffix}");
    }
    moniker
}
