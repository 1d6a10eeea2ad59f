//! The workbench's hold on a run, which is the same whether the run is in this process or another.

use std::sync::Arc;

use amber_control::{Checker, Command, Event, Notice, RunPhase, Severity, Subscription};
use anyhow::{Result, ensure};

use super::RunFlags;
use super::project::Project;
use super::socket::{ClientRequest, Connection, Lease};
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
    let events = run.handle.hub.subscribe();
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
        let checker: Checker = Arc::new(move |file, unsaved| {
            let Some(project) = &project else {
                return Vec::new();
            };
            let compilation = project.outline(&loader, Some((file, unsaved)));
            let project = project.with_unsaved(file, unsaved);
            project.revise(compilation).diagnostics
        });
        Self {
            link,
            checker,
            phase: None,
            caveat: None,
        }
    }

    async fn attach(run: &RunFolder, project: Option<Project>, flags: &RunFlags) -> Result<Self> {
        let (follow, leases) = (true, vec![Lease::Workbench]);
        let (connection, _) = Connection::open(run, ClientRequest { follow, leases }).await?;
        let loader = Arc::new(Loader::new());
        let caveat = flags.shape_the_plan().then(|| {
            Notice::new(
                Severity::Warning,
                "attached to a run that keeps its own inputs and placement",
            )
        });
        let client = Self::new(Link::Attached(connection), project, loader);
        Ok(Self { caveat, ..client })
    }

    fn passing(&mut self, event: Option<Event>) -> Option<Event> {
        if let Some(Event::Phase(phase)) = event {
            self.phase = Some(phase);
        }
        event
    }
}

impl amber_control::Client for Client {
    fn send(&self, command: Command) {
        let commands = match &self.link {
            Link::Own(run, _) => &run.handle.commands,
            Link::Attached(connection) => &connection.commands,
        };
        let _ = commands.send(command);
    }

    async fn recv(&mut self) -> Option<Event> {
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

    fn try_recv(&mut self) -> Option<Event> {
        let event = match &mut self.link {
            Link::Own(_, events) => events.try_recv(),
            Link::Attached(connection) => connection.events.try_recv().ok(),
        };
        self.passing(event)
    }

    fn owns_run(&self) -> bool {
        matches!(self.link, Link::Own(..))
    }

    fn checker(&self) -> Checker {
        self.checker.clone()
    }

    async fn close(self) {
        match self.link {
            Link::Own(run, events) => {
                drop(events);
                run.stop().await;
            }
            Link::Attached(connection) => connection.close().await,
        }
    }
}
