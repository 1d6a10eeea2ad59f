//! The workbench's hold on a run, which is the same whether the run is in this process or another.

use std::path::Path;
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_sites::control::{Command, Event, Notice, RunPhase, Severity, Subscription};
use anyhow::{Result, ensure};

use super::RunFlags;
use super::project::Project;
use super::socket::{Connection, Lease, Visit};
use super::start::{Mode, Run, Settings};
use super::state::{Liveness, Memory, RunFolder};
use crate::loader::Loader;

pub struct Client {
    link: Link,
    checker: Checker,
    /// The run's phase, as last passed on.
    phase: Option<RunPhase>,
    /// Passed on once the client is up to date, so that it is the latest news.
    caveat: Option<Notice>,
}

enum Link {
    Own(Run, Subscription),
    Attached(Connection),
}

/// Attaches if `target` is a run, or a project that is running. Otherwise starts it here.
pub async fn open_workbench(target: &str, flags: RunFlags, autostart: bool) -> Result<Client> {
    if let Some(run) = flags.storage.root()?.find_run(target) {
        ensure!(
            run.liveness() == Liveness::Alive,
            "{} is not running",
            run.id()
        );
        // The run goes on even if its files have gone; there is then nothing to check.
        let project = Project::new(&run.record()?.target, &flags).ok();
        return Client::attach(&run, project, &flags).await;
    }
    let project = Project::new(target, &flags)?;
    if let Some(run) = running(&project, &flags) {
        return Client::attach(&run, Some(project), &flags).await;
    }
    let loader = Arc::new(Loader::new());
    let settings = Settings {
        foreground: None,
        persist: Some(Memory::of(&project.storage, &project.target).persist),
        project: project.clone(),
        mode: Mode::Workbench,
        autostart,
        observability: Default::default(),
        keeps_folder: flags.storage.storage_root.is_some(),
    };
    let run = Run::start(settings, loader.clone(), None)?;
    let events = run.contact.hub.subscribe();
    Ok(Client::new(Link::Own(run, events), Some(project), loader))
}

fn running(project: &Project, flags: &RunFlags) -> Option<RunFolder> {
    let own = (project.own_storage()).filter(|_| flags.storage.storage_root.is_none());
    let mut runs = [&project.storage]
        .into_iter()
        .chain(&own)
        .flat_map(|root| root.live_runs());
    runs.find(|run| {
        run.record()
            .is_ok_and(|record| record.target == project.target)
    })
}

impl Client {
    fn new(link: Link, project: Option<Project>, loader: Arc<Loader>) -> Self {
        let project = project.map(Arc::new);
        Self {
            link,
            checker: Checker { project, loader },
            phase: None,
            caveat: None,
        }
    }

    async fn attach(run: &RunFolder, project: Option<Project>, flags: &RunFlags) -> Result<Self> {
        let (follow, leases) = (true, vec![Lease::Workbench]);
        let (connection, _) = Connection::open(run, Visit { follow, leases }).await?;
        let loader = Arc::new(Loader::new());
        let caveat = flags.shape_the_plan().then(|| Notice {
            severity: Severity::Warning,
            text: "attached to a run that keeps its own inputs and placement".to_owned(),
        });
        let client = Self::new(Link::Attached(connection), project, loader);
        Ok(Self { caveat, ..client })
    }

    /// A run that is gone takes no commands, and says so by ending its events.
    pub fn send(&self, command: Command) {
        let commands = match &self.link {
            Link::Own(run, _) => &run.contact.commands,
            Link::Attached(connection) => &connection.commands,
        };
        let _ = commands.send(command);
    }

    /// Cancel safe. `None` once the run is gone.
    pub async fn recv(&mut self) -> Option<Event> {
        let event = match &mut self.link {
            _ if self.phase == Some(RunPhase::Ended) => None,
            _ if self.phase.is_some() && self.caveat.is_some() => {
                self.caveat.take().map(Event::Notice)
            }
            Link::Own(_, events) => events.recv().await,
            Link::Attached(connection) => connection.events.recv().await,
        };
        self.passing(event)
    }

    pub fn try_recv(&mut self) -> Option<Event> {
        let event = match &mut self.link {
            Link::Own(_, events) => events.try_recv(),
            Link::Attached(connection) => connection.events.try_recv().ok(),
        };
        self.passing(event)
    }

    fn passing(&mut self, event: Option<Event>) -> Option<Event> {
        if let Some(Event::Phase(phase)) = event {
            self.phase = Some(phase);
        }
        event
    }

    /// Whether leaving stops the run.
    pub fn owns_run(&self) -> bool {
        matches!(self.link, Link::Own(..))
    }

    pub fn checker(&self) -> Checker {
        self.checker.clone()
    }

    /// Leaves an attached run going. Stops an own run, and waits until nothing is left.
    pub async fn close(self) {
        match self.link {
            Link::Own(run, events) => {
                drop(events);
                run.stop().await;
            }
            Link::Attached(connection) => connection.close().await,
        }
    }
}

/// Finds the problems in text that has not been saved yet.
#[derive(Clone)]
pub struct Checker {
    project: Option<Arc<Project>>,
    loader: Arc<Loader>,
}

impl Checker {
    /// All the problems that the project would have if `file` held `unsaved`. It blocks.
    pub fn check(&self, file: &Path, unsaved: &str) -> Vec<Diagnostic> {
        let Some(project) = &self.project else {
            return Vec::new();
        };
        let compilation = project.outline(&self.loader, Some((file, unsaved)));
        let project = project.with_unsaved(file, unsaved);
        project.revise(compilation).diagnostics
    }
}
