//! A site whose programs are only timers, and which notes all that is done to them.

use std::collections::BTreeMap;
use std::future::pending;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::{Exit, lock};
use amber_links::{BoxStream, Dial};
use amber_plan::{Endpoint, Program};
use amber_sandbox::Totals;
use async_trait::async_trait;
use bytes::Bytes;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use crate::site::{Console, Instance, Launch, Launched, Site, SiteError, TerminalSize};

/// How long each of preparing, launching, becoming ready and shutting down takes.
pub const STEP: Duration = Duration::from_secs(1);

/// A program's `VERSION` variable names it in the log. Its `FAULT` makes it misbehave.
#[derive(Default)]
pub struct FakeSite {
    log: Arc<Mutex<Vec<String>>>,
    latest: Mutex<BTreeMap<String, Arc<FakeInstance>>>,
}

impl FakeSite {
    /// What has happened since the last call, such as `launch a1`.
    pub fn take_log(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.log))
    }

    /// The name of the program's instance, if that is alive.
    pub fn alive(&self, moniker: &str) -> Option<String> {
        let instance = lock(&self.latest).get(moniker).cloned()?;
        let is_alive = instance.exit.borrow().is_none();
        is_alive.then(|| instance.name.clone())
    }

    pub fn crash(&self, moniker: &str) {
        if let Some(instance) = lock(&self.latest).get(moniker) {
            instance.end("crash", Exit::Code(1));
        }
    }
}

fn has_fault(program: &Program, fault: &str) -> bool {
    program.env.get("FAULT").is_some_and(|has| has == fault)
}

#[async_trait]
impl Site for FakeSite {
    async fn check(&self) -> Result<String, SiteError> {
        Ok("fake".to_owned())
    }

    async fn prepare(
        &self,
        program: &Program,
        _: &[PathBuf],
        _: &Console,
    ) -> Result<(), SiteError> {
        sleep(STEP).await;
        if has_fault(program, "prepare") {
            Err("cannot prepare".into())
        } else {
            Ok(())
        }
    }

    async fn launch(&self, Launch { program, .. }: Launch) -> Result<Launched, SiteError> {
        if let Some(earlier) = self.alive(&program.moniker) {
            lock(&self.log).push(format!("overlap {earlier}"));
        }
        sleep(STEP).await;
        if has_fault(&program, "launch") {
            return Err(SiteError::unavailable("cannot launch").with_help("wait"));
        }
        let instance = Arc::new(FakeInstance {
            name: format!("{}{}", &program.moniker[1..], program.env["VERSION"]),
            ready_at: Instant::now() + STEP,
            exit: watch::Sender::default(),
            is_asked_to_end: watch::Sender::default(),
            log: self.log.clone(),
            program,
        });
        instance.note("launch");
        lock(&self.latest).insert(instance.program.moniker.clone(), instance.clone());
        let listeners = Vec::new();
        Ok(Launched {
            instance,
            listeners,
        })
    }
}

struct FakeInstance {
    name: String,
    program: Arc<Program>,
    ready_at: Instant,
    exit: watch::Sender<Option<Exit>>,
    is_asked_to_end: watch::Sender<bool>,
    log: Arc<Mutex<Vec<String>>>,
}

impl FakeInstance {
    fn note(&self, what: &str) {
        if self.exit.borrow().is_none() {
            lock(&self.log).push(format!("{what} {}", self.name));
        }
    }

    fn end(&self, how: &str, exit: Exit) {
        self.note(how);
        self.exit.send_modify(|first| *first = first.or(Some(exit)));
    }
}

#[async_trait]
impl Dial for FakeInstance {
    async fn dial(&self, _port: u16) -> io::Result<BoxStream> {
        Err(io::ErrorKind::ConnectionRefused.into())
    }
}

#[async_trait]
impl Instance for FakeInstance {
    async fn wait(&self) -> Exit {
        let (mut exit, mut asked) = (self.exit.subscribe(), self.is_asked_to_end.subscribe());
        let shut_down = async {
            drop(asked.wait_for(|&asked| asked).await);
            if has_fault(&self.program, "ignore stop") {
                pending::<()>().await;
            }
            sleep(STEP).await;
            self.end("exit", Exit::Code(0));
        };
        tokio::select! {
            biased;
            _ = exit.wait_for(Option::is_some) => {}
            () = shut_down => {}
        }
        self.exit.borrow().unwrap()
    }

    async fn terminate(&self) {
        self.note("terminate");
        self.is_asked_to_end.send_replace(true);
    }

    async fn kill(&self) {
        self.end("kill", Exit::KILLED);
    }

    async fn set_paused(&self, paused: bool) -> Result<(), SiteError> {
        self.note(if paused { "pause" } else { "resume" });
        Ok(())
    }

    async fn totals(&self) -> Option<Totals> {
        None
    }

    fn input(&self, _bytes: Bytes) {}

    async fn resize(&self, _size: TerminalSize) {}

    async fn answers(&self, _endpoint: &Endpoint) -> bool {
        Instant::now() >= self.ready_at && !has_fault(&self.program, "silent")
    }
}
