//! Keeps the supervisor's plan equal to the files' plan plus the dynamic children.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use amber_compiler::dynamic::Catalog;
use amber_compiler::{Diagnostic, Load, Scenario};
use amber_control::{Event, Hub, Notice, Severity, Topology, lock};
use amber_plan::inputs::{Inputs, Wanted};
use amber_plan::{Development, Placement, Plan, Planner, Program, Workload};
use amber_supervisor::Supervisor;
use url::Url;

use super::api::{Code, Fault};
use super::capabilities::Holdings;
use super::children::{ComponentService, Family, Grown};

/// The plan that the files give, and all that it was made from.
pub struct Planned {
    pub plan: Plan,
    pub topology: Topology,
    pub scenario: Scenario,
    pub inputs: Inputs,
    pub placement: Placement,
    pub development: Development,
    /// A content hash for each of [`Self::template_executables`] that is watched.
    pub executables: BTreeMap<PathBuf, u64>,
}

impl Planned {
    /// The local files that the templates' programs would run.
    pub fn template_executables(&self) -> Vec<PathBuf> {
        let entries = self.scenario.manifest_catalog.values();
        entries.filter_map(amber_plan::executable_of).collect()
    }
}

#[derive(Clone)]
pub struct Director(pub(super) Arc<DirectorState>);

pub(super) struct DirectorState {
    pub supervisor: Supervisor,
    pub holdings: Holdings,
    /// Each open manifest gets a loader of its own, so that none remembers what it fetched.
    pub new_loader: fn() -> Box<dyn Load + Send>,
    hub: Hub,
    state: Mutex<Option<State>>,
    redirects: Mutex<BTreeMap<String, Url>>,
}

pub(super) struct State {
    pub planned: Arc<Planned>,
    pub family: Family,
    /// The open manifests that have been created from.
    pub frozen: Catalog,
    /// What is in force.
    pub current: Composed,
}

pub(super) struct Composed {
    pub grown: Grown,
    pub plan: Plan,
    topology: Arc<Topology>,
    /// A warning for each program that stays as it was, since it could not start otherwise.
    setbacks: Vec<String>,
}

impl Director {
    pub fn start(
        crate::supervisor::Supervisor(supervisor): crate::supervisor::Supervisor,
        hub: Hub,
        new_loader: fn() -> Box<dyn Load + Send>,
    ) -> Self {
        let link_registry = supervisor.link_registry().clone();
        let holdings = Holdings::new(link_registry.clone());
        link_registry.set_api_handler(Arc::new(holdings.clone()));
        let director = Self(Arc::new(DirectorState {
            supervisor,
            holdings,
            new_loader,
            hub,
            state: Mutex::default(),
            redirects: Mutex::default(),
        }));
        link_registry.offer(
            "component",
            Arc::new(ComponentService::new(director.clone())),
        );
        director
    }

    /// A first start or a save. Children are compiled again from what their templates now say.
    pub fn apply(&self, planned: Arc<Planned>) {
        let mut state = lock(&self.0.state);
        let is_first = state.is_none();
        let mut warnings = Vec::new();
        let (mut family, frozen, before) = match state.take() {
            Some(old) => (old.family, old.frozen, Some(old.current)),
            None => (
                super::snapshot::family(&planned.placement.saved, &planned.scenario),
                Catalog::new(),
                None,
            ),
        };
        family.refit(&planned.scenario, &mut warnings);
        let current = loop {
            match compose(&planned, &family, before.as_ref().map(|c| &c.plan)) {
                Ok(composed) => break composed,
                // With no child left, nothing can fail.
                Err(errors) => warnings.push(family.drop_newest(&errors)),
            }
        };
        warnings.extend(current.setbacks.iter().cloned());
        if before.is_none_or(|before| before.topology != current.topology) {
            self.0
                .hub
                .publish(Event::Topology(current.topology.clone()));
        }
        self.0
            .holdings
            .follow(&current.grown.scenario, &self.redirected(&current.plan));
        if is_first {
            self.0.holdings.restore(&planned.placement.saved.grants);
        }
        self.0.supervisor.apply(self.redirected(&current.plan));
        for text in warnings {
            self.tell(Severity::Warning, text);
        }
        *state = Some(State {
            planned,
            family,
            frozen,
            current,
        });
    }

    /// Sends these external slots' calls elsewhere, from now on and in place of any earlier redirect.
    pub fn redirect(&self, slots: BTreeMap<String, Url>) {
        let state = lock(&self.0.state);
        *lock(&self.0.redirects) = slots;
        if let Some(state) = &*state {
            self.relink(&state.current);
        }
    }

    fn redirected(&self, plan: &Plan) -> Plan {
        let mut plan = plan.clone();
        for (slot, url) in lock(&self.0.redirects).iter() {
            plan.redirect(slot, url);
        }
        plan
    }

    fn relink(&self, composed: &Composed) {
        let plan = self.redirected(&composed.plan);
        self.0.holdings.follow(&composed.grown.scenario, &plan);
        self.0.supervisor.relink(plan);
    }

    /// Puts a change to the family in force. The links of programs that go are cut first.
    pub(super) fn commit(&self, state: &mut State, composed: Composed) {
        let mut cut = self.redirected(&state.current.plan);
        if cut.cut_off(|moniker| !composed.plan.programs.contains_key(moniker)) {
            self.0.supervisor.relink(cut);
        }
        self.0
            .hub
            .publish(Event::Topology(composed.topology.clone()));
        self.relink(&composed);
        state.current = composed;
    }

    pub(super) fn tell(&self, severity: Severity, text: String) {
        self.0
            .hub
            .publish(Event::Notice(Notice::new(severity, text)));
    }

    /// Does `work` on a thread where it may compile, and to the end even if its caller leaves.
    pub(super) async fn with_state<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &mut State) -> Result<T, Fault> + Send + 'static,
    ) -> Result<T, Fault> {
        let director = self.clone();
        let unavailable = |why: &str| Code::ControlStateUnavailable.because(why);
        let working = tokio::task::spawn_blocking(move || {
            let mut state: MutexGuard<_> = lock(&director.0.state);
            work(
                &director,
                state
                    .as_mut()
                    .ok_or_else(|| unavailable("the run has no plan"))?,
            )
        });
        (working.await).unwrap_or_else(|_| Err(unavailable("amber failed while doing this")))
    }
}

pub(super) fn compose(
    planned: &Planned,
    family: &Family,
    before: Option<&Plan>,
) -> Result<Composed, Vec<Diagnostic>> {
    let grown = family.grow(&planned.scenario);
    let (mut plan, topology) = if family.changes_nothing() {
        (planned.plan.clone(), planned.topology.clone())
    } else {
        plan_again(planned, family, &grown)?
    };
    let setbacks = before.map(|before| keep_working(&mut plan, before));
    Ok(Composed {
        grown,
        plan,
        topology: Arc::new(topology),
        setbacks: setbacks.unwrap_or_default(),
    })
}

/// The files' own plan cannot show that a save leaves a child with nothing to launch, so such a
/// save is applied, and must spare the child.
fn keep_working(plan: &mut Plan, before: &Plan) -> Vec<String> {
    let setbacks = plan.programs.iter_mut().filter_map(|(moniker, program)| {
        let old = before.programs.get(moniker)?;
        let cause = program.broken_since(old)?;
        let setback = format!("{moniker} keeps its last version: {cause}");
        let mut kept = Program::clone(old);
        for (slot, new) in kept.slots.iter_mut().zip(&program.slots) {
            if (slot.port, &slot.route.caller) == (new.port, &new.route.caller) {
                slot.clone_from(new);
            }
        }
        *program = Arc::new(kept);
        Some(setback)
    });
    setbacks.collect()
}

fn plan_again(
    planned: &Planned,
    family: &Family,
    grown: &Grown,
) -> Result<(Plan, Topology), Vec<Diagnostic>> {
    let planner = Planner {
        wanted: &Wanted::of(&grown.scenario).map_err(|error| vec![error])?,
        inputs: &planned.inputs,
        placement: &planned.placement,
        development: &planned.development,
    };
    let mut diagnostics = Vec::new();
    let made = planner.plan_with_departed(&grown.departed, &mut diagnostics);
    diagnostics.retain(Diagnostic::is_error);
    let (mut plan, mut topology) = made.ok_or(diagnostics)?;
    for program in plan.programs.values_mut().map(Arc::make_mut) {
        if let Some(own) = planned.plan.programs.get(&program.moniker) {
            program.sources.clone_from(&own.sources);
        } else if let Ok(Workload::Native(native)) = &program.workload {
            let hash = planned.executables.get_key_value(&native.executable);
            program
                .sources
                .extend(hash.map(|(path, hash)| (path.clone(), *hash)));
        }
    }
    // Only the files' own plan has the lines that say what is watched.
    for info in &mut topology.programs {
        let mut own = planned.topology.programs.iter();
        if let Some(own) = own.find(|own| own.moniker == info.moniker) {
            let lines = own.command.iter().filter(|line| line.name == "watch");
            info.command.extend(lines.cloned());
        }
    }
    family.weaken_links_to_creators(&mut plan);
    plan.scope = planned.plan.scope.clone();
    plan.hidden = planned.plan.hidden.clone();
    topology.pruned.clone_from(&planned.topology.pruned);
    Ok((plan, topology))
}
