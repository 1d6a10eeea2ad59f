//! Keeps what runs in line with the plan: one task for each program, one state machine for all sites.
//!
//! This crate is internal to amber, and its API may change in any release.

mod children;
mod environment;
mod exports;
pub mod kvm;
mod live;
mod pending_start;
mod readiness;
mod registry;
mod runner;
pub mod site;
#[cfg(test)]
mod tests;
mod usage;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::{Hub, ProgramCommand, SiteKind, lock};
use amber_links::LinkRegistry;
use amber_plan::{Change, Plan, Program, diff};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use crate::site::{Announcer, RunSettings, Sites};
use exports::Exports;
use registry::{Message, TaskRegistry};
use runner::Runner;

pub use environment::Environment;
pub use exports::OpenExport;

/// How long a forced stop waits for a site that does not answer.
const LAST_WAIT: Duration = Duration::from_secs(5);
/// Programs inherit the limit, and some walk every descriptor below it.
const WANTED_DESCRIPTORS: u64 = 65_536;
const NAMED_FIELDS: usize = 4;

#[derive(Clone)]
pub struct Supervisor(Arc<Run>);

/// What the programs' tasks share.
struct Run {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    link_registry: LinkRegistry,
    sites: Sites,
    plan: Mutex<Arc<Plan>>,
    registry: TaskRegistry,
    exports: Exports,
    tasks: TaskTracker,
    forced: CancellationToken,
}

impl Run {
    fn plan(&self) -> Arc<Plan> {
        lock(&self.plan).clone()
    }
}

impl Supervisor {
    /// Must be called inside a tokio runtime.
    pub fn start(
        settings: RunSettings,
        hub: Hub,
        sites: impl FnOnce(&Arc<RunSettings>, &Announcer) -> Sites,
    ) -> Self {
        raise_descriptor_limit();
        let announcer = Announcer::new(hub).printing_in(settings.foreground.clone());
        let settings = Arc::new(settings);
        let link_registry = LinkRegistry::new(settings.recorder.clone());
        let run = Arc::new(Run {
            sites: sites(&settings, &announcer),
            exports: Exports::new(link_registry.clone()),
            settings,
            announcer,
            link_registry,
            plan: Mutex::default(),
            registry: TaskRegistry::default(),
            tasks: TaskTracker::new(),
            forced: CancellationToken::new(),
        });
        run.sites.offer_services(&run.link_registry);
        tokio::spawn(usage::report(Arc::downgrade(&run)));
        Self(run)
    }

    /// A first start and a save are the same thing. Programs that had failed are tried again.
    pub fn apply(&self, plan: Plan) {
        self.follow(plan, Message::Keep);
    }

    /// Switches to a plan that differs only in its links. Programs that had failed stay as they are.
    pub fn relink(&self, plan: Plan) {
        self.follow(plan, Message::Relink);
    }

    fn follow(&self, plan: Plan, unchanged: fn(Arc<Program>) -> Message) {
        let run = &self.0;
        let mut tasks = run.registry.tasks();
        if self.is_stopping() {
            return;
        }
        let plan = Arc::new(plan);
        let old = std::mem::replace(&mut *lock(&run.plan), plan.clone());
        let mut changes = diff(&old, &plan);
        run.announcer.hide(&plan.secrets);
        run.link_registry.update(&plan);
        run.exports.follow(&plan);
        for (moniker, program) in &plan.programs {
            tasks.ensure(moniker, |inbox| {
                let runner = Runner::new(run.clone(), program.clone(), inbox);
                // At this level, so that every line names its program.
                let span = tracing::error_span!("program", %moniker);
                run.tasks.spawn(runner.run().instrument(span));
            });
            let program = program.clone();
            tasks.send(
                moniker,
                match changes.remove(moniker) {
                    Some(Change::Start) => Message::Add(program),
                    Some(Change::Restart(fields)) => Message::Replace(program, in_words(&fields)),
                    _ => unchanged(program),
                },
            );
        }
        for removed in changes.keys() {
            tasks.send(removed, Message::Remove);
        }
    }

    /// A command for a program that is not in the plan is ignored.
    pub fn command(&self, moniker: &str, command: ProgramCommand) {
        let tasks = self.0.registry.tasks();
        let plan = self.0.plan();
        if self.is_stopping() || !plan.programs.contains_key(moniker) {
            return;
        }
        if matches!(command, ProgramCommand::Start | ProgramCommand::Restart) {
            for provider in readiness::all_providers(&plan, moniker) {
                tasks.send(provider, Message::StartIfUntouched);
            }
        }
        tasks.send(moniker, Message::Command(command));
    }

    pub fn restart_all(&self) {
        let tasks = self.0.registry.tasks();
        if self.is_stopping() {
            return;
        }
        for moniker in self.0.plan().programs.keys() {
            tasks.send(moniker, Message::Command(ProgramCommand::Restart));
        }
    }

    /// Serves an export on `listener`, under this plan and later ones.
    pub fn open_export(&self, name: &str, listener: TcpListener) -> OpenExport {
        self.0.exports.open(name, listener)
    }

    /// Returns when no program is on its way to being ready, and every status has been published.
    pub async fn settled(&self) {
        for moniker in self.0.plan().programs.keys() {
            self.0.registry.until(moniker, |s| !s.is_coming()).await;
        }
    }

    /// Really tries a site. Says what was found, or the cause of the failure and its remedy.
    pub async fn check_site(&self, kind: SiteKind) -> Result<String, String> {
        Ok(self.0.sites.get(kind).check().await?)
    }

    /// Says what its site would refuse a program for, such as a missing VM image.
    pub async fn check_program(&self, program: &Program) -> Result<(), String> {
        let site = self.0.sites.get(program.site);
        Ok(site.check_program(program).await?)
    }

    /// Stops consumers before their providers, all within one grace period.
    pub async fn shut_down(&self) {
        let run = &self.0;
        {
            let tasks = run.registry.tasks();
            run.tasks.close();
            let plan = run.plan();
            let mut consumers = readiness::consumers(&plan);
            tasks.send_to_all(|moniker| {
                Message::Quit(consumers.remove(moniker).unwrap_or_default())
            });
        }
        let given_up = async {
            run.forced.cancelled().await;
            tokio::time::sleep(LAST_WAIT).await;
        };
        let all_gone = async {
            run.tasks.wait().await;
            run.sites.close().await;
        };
        tokio::select! {
            () = all_gone => {}
            () = given_up => {}
        }
        run.link_registry.close();
    }

    pub fn is_stopping(&self) -> bool {
        self.0.tasks.is_closed()
    }

    /// Cuts the grace period of [`Self::shut_down`] short.
    pub fn force(&self) {
        self.0.forced.cancel();
    }
}

fn in_words(fields: &[String]) -> String {
    match fields.split_at_checked(NAMED_FIELDS) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(", "), rest.len()),
        _ => fields.join(", "),
    }
}

/// Each program and each call holds several, and the usual limit of 1024 is soon reached.
fn raise_descriptor_limit() {
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let wanted = hard.min(WANTED_DESCRIPTORS).max(soft);
        // A lower limit still serves a small run.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, wanted, hard);
    }
}
