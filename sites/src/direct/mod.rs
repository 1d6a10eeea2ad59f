//! The direct site: a program from the host, in a sandbox.

mod advice;
mod confined;
mod files;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use amber_sandbox::{Command, Egress, Policy, SHARES_HOST, Sandbox, Signal, Totals};
use async_trait::async_trait;
use bytes::Bytes;
use tempfile::TempPath;
use tokio::net::TcpStream;

use crate::control::Exit;
use crate::links::Dial;
use crate::lock;
use crate::plan::{Native, Workload};
use crate::site::{
    Announcer, Instance, Launch, Launched, RunSettings, Site, TerminalSize, Trouble,
};
pub(crate) use confined::{Cell, Confined};
pub(crate) use files::RESOLV_CONF;
use files::Staged;

const PATH: &str = "/opt/homebrew/bin:/opt/homebrew/sbin:/usr/local/bin:/usr/local/sbin:/usr/bin:/bin:/usr/sbin:/sbin";
const WEAKER: &str = "macOS has no namespaces, so direct programs can read your files and reach \
    private networks, and other processes can call them";

pub(crate) struct Direct {
    settings: Arc<RunSettings>,
    announcer: Announcer,
}

impl Direct {
    pub fn new(settings: Arc<RunSettings>, announcer: Announcer) -> Self {
        Self {
            settings,
            announcer,
        }
    }
}

#[async_trait]
impl Site for Direct {
    async fn check(&self) -> Result<String, Trouble> {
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

    async fn launch(&self, launch: Launch) -> Result<Launched, Trouble> {
        let program = &launch.program;
        let Ok(Workload::Native(native)) = &program.workload else {
            return Err("the direct site runs only programs that have a `path`".to_owned());
        };
        if SHARES_HOST {
            self.announcer.warn_once(WEAKER);
        }
        let mut staged = Staged::for_program(program, &self.settings)?;
        let folders = [native.folder.as_deref(), native.executable.parent()];
        let policy = Policy {
            readable: folders.into_iter().flatten().map(Path::to_owned).collect(),
            hidden: launch.hidden.clone(),
            mounts: staged.mounts,
            devices: Vec::new(),
            endpoints: program.endpoints.iter().map(|e| e.port).collect(),
            slots: launch.ports.clone(),
            internet: true,
        };
        let cell = Cell::create(policy.clone(), &self.announcer).await?;
        if !SHARES_HOST {
            staged.files.clear();
        }
        let command = command(native, &staged.home, &launch);
        let listeners = cell.listen(&launch.ports).await?;
        let confined = match launch.console.for_errors() {
            Some(errors) => {
                cell.spawn_apart(command, launch.size, [launch.console, errors])
                    .await?
            }
            None => cell.spawn(command, launch.size, launch.console).await?,
        };
        let confined = confined.map_err(|error| advice::for_refusal(native, &policy, &error))?;
        let native = native.clone();
        Ok(Launched {
            instance: Arc::new(Process {
                confined,
                native,
                policy,
                stop_signal: program.settings.stop.signal.clone(),
                files: Mutex::new(staged.files),
            }),
            listeners,
        })
    }
}

fn command(native: &Native, home: &Path, launch: &Launch) -> Command {
    let interactive = launch.program.terminal;
    let home_text = home.to_string_lossy();
    let base = [("HOME", &*home_text), ("TMPDIR", "/tmp"), ("PATH", PATH)];
    let terminal = [("TERM", "xterm-256color"), ("LANG", "C.UTF-8")];
    let mut env: BTreeMap<String, String> = (base.into_iter())
        .chain(terminal.into_iter().filter(|_| interactive))
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect();
    env.extend(launch.env.clone());
    Command {
        executable: native.executable.clone(),
        args: native.args.clone(),
        env,
        directory: home.to_owned(),
        interactive,
    }
}

struct Process {
    confined: Confined,
    native: Native,
    policy: Policy,
    stop_signal: Option<String>,
    /// Config files that are not mounted, and so must stay for as long as the program does.
    files: Mutex<Vec<TempPath>>,
}

#[async_trait]
impl Dial for Process {
    async fn dial(&self, port: u16) -> io::Result<TcpStream> {
        self.confined.shim().dial(port).await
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

    async fn set_paused(&self, paused: bool) -> Result<(), Trouble> {
        let signal = if paused { Signal::Freeze } else { Signal::Thaw };
        let sent = self.confined.shim().signal(signal).await;
        sent.map_err(|error| error.to_string())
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

    fn advice(&self, exit: Exit) -> Option<String> {
        advice::for_early_exit(&self.native, &self.policy, exit)
    }
}
