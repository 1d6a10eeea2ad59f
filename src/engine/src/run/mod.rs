//! The loop that owns a run: readings, commands and leases in; plans and events out.

mod leases;
mod saves;

use std::collections::{BTreeMap, HashMap};
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::time::Duration;

use amber_compiler::Diagnostic;
use amber_control::{Command, Event, Hub, Notice, Problems, RunPhase, Severity};
use amber_sites::dynamic::{Director, Planned};
use amber_sites::journal;
use amber_sites::supervisor::Supervisor;
use amber_sites::traffic::Recorder;
use futures_util::future::join;
use tokio::sync::mpsc::UnboundedReceiver;

use super::exports::{Exports, FixedPorts};
use super::socket::{Lease, LeaseRequest, RunHandle};
use super::start::{Mode, RunFiles, Settings};
use super::state::{Memory, OwnedFolder};
use super::watch::{ReloadRequest, Reloader};
use crate::loader::Loader;

/// How often a headless run checks that it can still be found, and so stopped.
const POLL_INTERVAL: Duration = Duration::from_secs(2);

pub struct Inbox {
    pub commands: UnboundedReceiver<Command>,
    pub leases: UnboundedReceiver<LeaseRequest>,
}

pub struct Engine {
    settings: Settings,
    handle: RunHandle,
    files: RunFiles,
    supervisor: Supervisor,
    /// Plans go through it, and get the dynamic children on the way.
    director: Director,
    recorder: Recorder,
    reloader: Reloader,
    exports: Exports,
    /// Those of the plan in force.
    fixed_ports: FixedPorts,
    /// Why some of them are not open.
    port_errors: Vec<Diagnostic>,
    /// Those of the files, as last read.
    problems: Problems,
    /// Read when a workbench first needs it.
    memory: Option<Memory>,
    /// The plan in force, as the files gave it.
    applied: Option<Arc<Planned>>,
    /// A good save that a hold keeps back.
    waiting: Option<Planned>,
    is_held: bool,
    leases: BTreeMap<u64, Vec<Lease>>,
    published: HashMap<Discriminant<Event>, Event>,
}

impl Engine {
    pub fn new(
        settings: Settings,
        handle: RunHandle,
        files: RunFiles,
        supervisor: Supervisor,
        recorder: Recorder,
        reloader: Reloader,
    ) -> Self {
        let hub = handle.hub.clone();
        Self {
            director: Director::start(supervisor.clone(), hub, || Box::new(Loader::new())),
            is_held: settings.mode == Mode::Headless,
            settings,
            handle,
            files,
            exports: Exports::new(supervisor.clone()),
            supervisor,
            recorder,
            reloader,
            fixed_ports: FixedPorts::new(),
            port_errors: Vec::new(),
            problems: Problems::default(),
            memory: None,
            applied: None,
            waiting: None,
            leases: BTreeMap::new(),
            published: HashMap::new(),
        }
    }

    pub async fn serve(mut self, mut inbox: Inbox) -> OwnedFolder {
        let run_root = self.files.owned.folder.root();
        let journal = journal::keep(run_root, &self.handle.hub, self.recorder.clone());
        let ending = Ending(self.handle.hub.clone());
        self.work(&mut inbox).await;
        drop(inbox.leases);
        self.publish(Event::Phase(RunPhase::Stopping));
        let forcing = async {
            while let Some(command) = inbox.commands.recv().await {
                if command == (Command::Quit { force: true }) {
                    self.supervisor.force();
                }
            }
            std::future::pending().await
        };
        tokio::select! {
            _ = join(self.supervisor.shut_down(), self.reloader.overlays.stop()) => {}
            () = forcing => {}
        }
        drop(self.exports);
        self.recorder.flush().await;
        drop(ending);
        let _ = journal.await;
        self.files.server.close().await;
        self.files.owned
    }

    /// Returns when the run is to stop.
    async fn work(&mut self, inbox: &mut Inbox) {
        if self.settings.mode == Mode::Workbench {
            self.reloader.ask(ReloadRequest::Watch);
            self.save_memory();
        }
        self.publish_hold();
        let supervisor = self.supervisor.clone();
        let mut settled = std::pin::pin!(supervisor.settled());
        let mut poll = tokio::time::interval(POLL_INTERVAL);
        let (mut has_read, mut has_started) = (false, false);
        loop {
            tokio::select! {
                Some(reading) = self.reloader.next() => {
                    self.consider(reading).await;
                    has_read = true;
                }
                () = &mut settled, if has_read && !has_started => {
                    self.check_saved(self.files.owned.save_receipt());
                    self.publish(Event::Phase(RunPhase::Running));
                    has_started = true;
                }
                Some(request) = inbox.leases.recv(), if has_read => self.lease(request).await,
                Some(command) = inbox.commands.recv() => {
                    let is_quit = matches!(command, Command::Quit { .. });
                    self.carry_out(command).await;
                    if is_quit {
                        return;
                    }
                }
                _ = poll.tick(), if self.settings.mode == Mode::Headless => {
                    if self.files.owned.is_deleted() {
                        return;
                    }
                }
            }
        }
    }

    async fn carry_out(&mut self, command: Command) {
        match command {
            Command::Program { moniker, command } => self.supervisor.command(&moniker, command),
            Command::RestartAll => self.supervisor.restart_all(),
            Command::Hold(held) => self.hold(held).await,
            Command::Refresh => self.reloader.ask(ReloadRequest::Refresh),
            Command::Provide { values, save } => {
                self.reloader.ask(ReloadRequest::Provide { values, save })
            }
            Command::Quit { force: true } => self.supervisor.force(),
            Command::Quit { force: false } => {}
        }
    }

    fn publish(&self, event: Event) {
        self.handle.hub.publish(event);
    }

    /// Publishes a state unless it is the last of its kind already.
    fn update(&mut self, event: Event) {
        if self.published.get(&discriminant(&event)) != Some(&event) {
            self.republish(event);
        }
    }

    fn republish(&mut self, event: Event) {
        self.published.insert(discriminant(&event), event.clone());
        self.publish(event);
    }

    fn warn(&self, text: String) {
        let severity = Severity::Warning;
        self.publish(Event::Notice(Notice::new(severity, text)));
    }

    /// A full disk does not stop a run.
    fn check_saved(&self, saved: std::io::Result<()>) {
        if let Err(error) = saved {
            self.recorder.cannot_record(&error);
        }
    }

    fn memory(&mut self) -> &mut Memory {
        let project = &self.settings.project;
        let recall = || Memory::of(&project.storage, &project.target);
        self.memory.get_or_insert_with(recall)
    }

    fn save_memory(&mut self) {
        let storage = self.settings.project.storage.clone();
        let saved = self.memory().save(&storage);
        self.check_saved(saved);
    }
}

/// Publishes the last event even after a panic, so that no client waits for ever.
struct Ending(Hub);

impl Drop for Ending {
    fn drop(&mut self) {
        self.0.publish(Event::Phase(RunPhase::Ended));
    }
}
