//! The direct site: a program from the host, in a sandbox.

mod access;
mod advice;
mod caches;
mod confined;
mod files;
mod preparation;
mod toolchain;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use amber_control::{Exit, lock};
use amber_links::{BoxStream, Dial};
use amber_plan::Program;
use amber_sandbox::{Egress, Policy, SHARES_HOST, Sandbox, Signal, Totals};
use amber_supervisor::site::{
    Announcer, Console, Instance, Launch, Launched, RunSettings, Site, SiteError, TerminalSize,
};
use async_trait::async_trait;
use bytes::Bytes;
use tempfile::TempPath;
use tokio::task::spawn_blocking;

use advice::{Adviser, Given};
pub(crate) use confined::{Confined, EmptySandbox};
pub(crate) use files::RESOLV_CONF;
use preparation::Preparation;

const WEAKER: &str = "macOS has no namespaces, so direct programs can read your files and reach \
    private networks, and other processes can call them";

pub struct Direct {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    /// The toolchains that each program's log has last named.
    toolchains: Mutex<BTreeMap<String, Vec<PathBuf>>>,
}

impl Direct {
    pub fn new(settings: Arc<RunSettings>, announcer: Announcer) -> Self {
        Self {
            settings,
            announcer,
            toolchains: Mutex::default(),
        }
    }

    fn name_toolchains(&self, moniker: &str, toolchains: Vec<PathBuf>, console: &Console) {
        let names = Vec::from_iter(toolchains.iter().map(|path| advice::from_home(path)));
        let before = lock(&self.toolchains).insert(moniker.to_owned(), toolchains.clone());
        if before.unwrap_or_default() != toolchains && !names.is_empty() {
            console.mark(&format!("toolchains: {}", names.join(", ")));
        }
    }
}

#[async_trait]
impl Site for Direct {
    async fn check(&self) -> Result<String, SiteError> {
        let sandbox = Sandbox::create(Policy::default()).await;
        let sandbox = sandbox.map_err(|error| error.to_string())?;
        let egress = Egress::open(&sandbox).await;
        sandbox.kill();
        sandbox.wait().await;
        let backend = sandbox.backend();
        Ok(match egress {
            Ok(_) if SHARES_HOST => format!("{backend}; {WEAKER}"),
            Ok(_) => format!("{backend}, with egress through slirp4netns"),
            Err(cause) => format!("{backend}; programs reach only their slots, as {cause}"),
        })
    }

    async fn check_program(&self, program: &Program) -> Result<(), SiteError> {
        // What is wrong with a `path` shows when it is launched.
        match program.settings.command {
            Some(_) => preparation::check(program).map(drop),
            None => Ok(()),
        }
    }

    async fn launch(&self, launch: Launch) -> Result<Launched, SiteError> {
        if SHARES_HOST {
            self.announcer.warn_once(WEAKER);
        }
        let settings = self.settings.clone();
        let prepared = spawn_blocking(move || (Preparation::of(&launch, &settings), launch));
        let (prepared, launch) = prepared.await.map_err(|error| error.to_string())?;
        let Preparation {
            policy,
            options,
            command,
            mut files,
            given,
            toolchains,
        } = prepared?;
        self.name_toolchains(&launch.program.moniker, toolchains, &launch.console);
        let adviser = Arc::new(Adviser::new(given.clone(), launch.console.clone()));
        let reader = adviser.clone();
        let sandbox = EmptySandbox::create(policy, options, &self.announcer).await?;
        let sandbox = sandbox.observing_output(move |chunk| reader.read(chunk));
        if !SHARES_HOST {
            files.clear();
        }
        let listeners = sandbox.listen(&launch.ports).await?;
        let confined = match launch.console.for_errors() {
            Some(errors) => {
                sandbox
                    .spawn_apart(command, launch.size, [launch.console, errors])
                    .await?
            }
            None => sandbox.spawn(command, launch.size, launch.console).await?,
        };
        Ok(Launched {
            instance: Arc::new(Process {
                confined: confined
                    .map_err(|error| SiteError::program(advice::for_refusal(&given, &error)))?,
                given,
                adviser,
                stop_signal: launch.program.settings.stop.signal.clone(),
                files: Mutex::new(files),
            }),
            listeners,
        })
    }

    async fn forget(&self, moniker: &str) {
        lock(&self.toolchains).remove(moniker);
    }
}

struct Process {
    confined: Confined,
    given: Arc<Given>,
    adviser: Arc<Adviser>,
    stop_signal: Option<String>,
    /// Config files that are not mounted, and so must stay for as long as the program does.
    files: Mutex<Vec<TempPath>>,
}

#[async_trait]
impl Dial for Process {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        Ok(Box::new(self.confined.shim().dial(port).await?))
    }
}

#[async_trait]
impl Instance for Process {
    async fn wait(&self) -> Exit {
        let exit = self.confined.wait().await;
        lock(&self.files).clear();
        exit
    }

    async fn terminate(&self) {
        let signal = self.stop_signal.as_deref().unwrap_or("SIGTERM");
        // It fails only if the program has ended already.
        let _ = self.confined.shim().stop(signal).await;
    }

    async fn kill(&self) {
        self.confined.kill();
    }

    async fn set_paused(&self, paused: bool) -> Result<(), SiteError> {
        let signal = if paused { Signal::Freeze } else { Signal::Thaw };
        let sent = self.confined.shim().signal(signal).await;
        Ok(sent.map_err(|error| error.to_string())?)
    }

    async fn totals(&self) -> Option<Totals> {
        self.confined.shim().totals().await.ok()
    }

    fn input(&self, bytes: Bytes) {
        self.confined.input(bytes);
    }

    async fn resize(&self, size: TerminalSize) {
        self.confined.resize(size);
    }

    fn advice(&self, _exit: Exit) -> Option<String> {
        advice::for_early_exit(&self.given)
    }

    fn last_hint(&self) -> Option<String> {
        self.adviser.last_hint()
    }
}
