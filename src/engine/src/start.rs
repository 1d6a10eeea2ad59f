//! Begins a run in this process, and ends it.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::{Arc, Mutex};
use std::time::{SystemTime, UNIX_EPOCH};

use amber_compiler::Compilation;
use amber_control::{Command, Event, Hub, RunInfo, RunPhase, lock};
use amber_sites::supervisor::{Foreground, RunSettings, Supervisor};
use amber_sites::traffic::{Observability, Recorder};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::unbounded_channel;
use tokio::task::JoinHandle;

use super::project::Project;
use super::run::{Engine, Inbox};
use super::socket::{RunHandle, Server};
use super::state::{OwnedFolder, Record, RunFolder};
use super::watch::Reloader;
use crate::loader::Loader;

#[derive(Serialize, Deserialize)]
pub struct Settings {
    pub project: Project,
    pub mode: Mode,
    pub persist: Option<String>,
    pub autostart: bool,
    pub observability: Observability,
    /// The run's folder stays once it has ended.
    pub keeps_folder: bool,
    #[serde(skip)]
    pub foreground: Option<Foreground>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// Saves are applied at once.
    Workbench,
    /// Saves change nothing, unless a workbench attaches and releases them.
    Headless,
}

pub struct Run {
    pub handle: RunHandle,
    pub folder: RunFolder,
    pub keeps_folder: bool,
    engine: JoinHandle<OwnedFolder>,
}

/// The run's place on disk, and its control socket.
pub(super) struct RunFiles {
    pub owned: OwnedFolder,
    pub server: Server,
    pub storage_lock: Option<File>,
}

impl RunFiles {
    pub fn make(project: &Project, record: Record, handle: RunHandle) -> Result<Self> {
        let persist = record.persist.as_deref();
        let storage_lock = persist.map(|name| project.storage.lock_storage(name));
        let storage_lock = storage_lock.transpose()?;
        let owned = OwnedFolder::create(&project.storage, record)?;
        let server = Server::listen(&owned.folder.socket(), handle)
            .inspect_err(|_| drop(std::fs::remove_dir_all(owned.folder.root())))
            .context("cannot open the control socket (try --storage-root on a local disk)")?;
        Ok(Self {
            owned,
            server,
            storage_lock,
        })
    }
}

impl Run {
    /// Returns before anything is compiled. `first` saves compiling it.
    pub fn start(
        settings: Settings,
        loader: Arc<Loader>,
        first: Option<Compilation>,
    ) -> Result<Self> {
        let (project, hub) = (&settings.project, Hub::default());
        let (commands, command_inbox) = unbounded_channel();
        let (leases, lease_inbox) = unbounded_channel();
        let handle = RunHandle {
            hub: hub.clone(),
            commands,
            leases,
        };
        let record = record(&settings);
        let run = record.run.clone();
        hub.publish(Event::Run(run.clone()));
        hub.publish(Event::Phase(RunPhase::Starting));
        let reloader = Reloader::start(project.clone(), loader, first, hub.clone())?;
        let home = RunFiles::make(project, record, handle.clone())?;

        let observability = settings.observability.clone();
        let recorder = Recorder::start(&run.id, &run.run_root, observability, hub.clone());
        let run_settings = RunSettings {
            run_id: run.id,
            run_root: run.run_root,
            storage_root: project.storage.path().to_owned(),
            persist: settings.persist.clone(),
            autostart: settings.autostart,
            recorder: recorder.clone(),
            foreground: settings.foreground.clone(),
        };
        let supervisor = Supervisor::start(run_settings, hub);
        let (folder, keeps_folder) = (home.owned.folder.clone(), settings.keeps_folder);
        let engine = Engine::new(
            settings,
            handle.clone(),
            home,
            supervisor,
            recorder,
            reloader,
        );
        let inbox = Inbox {
            commands: command_inbox,
            leases: lease_inbox,
        };
        Ok(Self {
            handle,
            folder,
            keeps_folder,
            engine: tokio::spawn(engine.serve(inbox)),
        })
    }

    /// Waits until nothing is left, and tidies up. The run holds its lock until the result is dropped.
    pub async fn stop(self) -> Option<OwnedFolder> {
        let _ = self.handle.commands.send(Command::Quit { force: false });
        let owned = self.engine.await.ok();
        let tidied = if self.keeps_folder {
            self.folder.mark_stopped()
        } else {
            (self.folder.mark_stopped()).and_then(|()| self.folder.remove())
        };
        if let Err(error) = tidied {
            tracing::warn!("cannot tidy {}: {error}", self.folder.root().display());
        }
        owned
    }
}

fn record(settings: &Settings) -> Record {
    let (project, started) = (&settings.project, SystemTime::now());
    let since_epoch = started.duration_since(UNIX_EPOCH).unwrap_or_default();
    // One process may start several runs within a millisecond.
    static LAST_MILLIS: Mutex<u128> = Mutex::new(0);
    let mut millis = lock(&LAST_MILLIS);
    *millis = since_epoch.as_millis().max(*millis + 1);
    let id = format!("run-{:x}-{:x}", *millis, std::process::id());
    Record {
        run: RunInfo {
            name: project.name(),
            run_root: project.storage.run(&id).root().to_owned(),
            manifest: project.manifest.clone(),
            started,
            id,
        },
        target: project.target.clone(),
        persist: settings.persist.clone(),
        scope: String::new(),
        sites: BTreeMap::new(),
    }
}
