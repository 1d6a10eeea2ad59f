//! One process in a sandbox, with its terminal and its way out.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};

use amber_control::{Exit, lock};
use amber_sandbox::{Command, Egress, EgressError, Options, Policy, Pty, Sandbox, Shim};
use amber_supervisor::site::{
    Announcer, Console, FIRST_UNPRIVILEGED_PORT, QUEUED_INPUTS, SiteError, TerminalSize, open_slots,
};
use bytes::Bytes;
use futures_util::future::join_all;
use futures_util::{FutureExt, Stream, StreamExt, stream};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_util::task::AbortOnDropHandle;

const READ_BYTES: usize = 32 << 10;

type Filter = Arc<dyn Fn(Bytes) -> Bytes + Send + Sync>;
type Observer = Arc<dyn Fn(&[u8]) + Send + Sync>;

/// A sandbox that has no program yet.
pub(crate) struct EmptySandbox {
    sandbox: Sandbox,
    egress: Option<Egress>,
    filter: Filter,
    observer: Observer,
}

impl EmptySandbox {
    pub async fn create(
        policy: Policy,
        options: Options,
        announcer: &Announcer,
    ) -> Result<Self, SiteError> {
        let internet = policy.internet;
        let has_low_port = (policy.endpoints.iter()).any(|&port| port < FIRST_UNPRIVILEGED_PORT);
        let sandbox = Sandbox::create_with(policy, options).await;
        let mut sandbox = Self {
            sandbox: sandbox.map_err(|error| SiteError::unavailable(error.to_string()))?,
            egress: None,
            filter: Arc::new(|output| output),
            observer: Arc::new(|_| {}),
        };
        if internet {
            sandbox.open_egress(announcer).await?;
        }
        if has_low_port {
            let allowed = sandbox.sandbox.allow_low_ports().await;
            allowed.map_err(|error| {
                SiteError::program(error.to_string()).with_help("use a port from 1024 up")
            })?;
        }
        Ok(sandbox)
    }

    /// `filter` sees the program's output first, and returns what is to be shown.
    pub fn filtering_output(self, filter: impl Fn(Bytes) -> Bytes + Send + Sync + 'static) -> Self {
        let filter = Arc::new(filter);
        Self { filter, ..self }
    }

    /// `observer` sees each piece of the program's output after it has been shown.
    pub fn observing_output(self, observer: impl Fn(&[u8]) + Send + Sync + 'static) -> Self {
        let observer = Arc::new(observer);
        Self { observer, ..self }
    }

    async fn open_egress(&mut self, announcer: &Announcer) -> Result<(), SiteError> {
        match Egress::open(&self.sandbox).await {
            Ok(egress) => self.egress = Some(egress),
            Err(EgressError::Unavailable(cause)) => {
                announcer.warn_once(&format!("no internet for direct programs: {cause}"));
            }
            Err(error) => return Err(error.to_string().into()),
        }
        Ok(())
    }

    pub async fn listen(&self, ports: &[u16]) -> Result<Vec<TcpListener>, SiteError> {
        open_slots(self.sandbox.shim(), ports).await
    }

    /// The inner error is the system's reason for refusing to run the executable.
    pub async fn spawn(
        self,
        command: Command,
        size: TerminalSize,
        console: Console,
    ) -> Result<io::Result<Confined>, SiteError> {
        let (pty, programs_end) = open_terminal(size, command.interactive)?;
        if let Err(refusal) = self.sandbox.shim().spawn(command, programs_end).await {
            return Ok(Err(refusal));
        }
        let (input, typed) = mpsc::channel(QUEUED_INPUTS);
        let filter = self.filter.clone();
        let output = read(pty.clone(), self.observer.clone()).map(move |chunk| filter(chunk));
        let relay = tokio::spawn(relay(pty.clone(), typed, output, console));
        Ok(Ok(self.into_confined(vec![pty], input, relay)))
    }

    /// Like [`Self::spawn`], but with a terminal for each of standard output and error.
    pub async fn spawn_apart(
        self,
        command: Command,
        size: TerminalSize,
        consoles: [Console; 2],
    ) -> Result<io::Result<Confined>, SiteError> {
        // Given pipes, most programs would hold their lines back.
        let (from_output, output) = open_terminal(size, false)?;
        let (from_errors, errors) = open_terminal(size, false)?;
        let shim = self.sandbox.shim();
        if let Err(refusal) = shim.spawn_writing_to(command, output, errors).await {
            return Ok(Err(refusal));
        }
        let ptys = vec![from_output, from_errors];
        let outputs = (ptys.iter()).map(|pty| read(pty.clone(), self.observer.clone()));
        let relays = consoles.into_iter().zip(outputs);
        let relays = relays.map(|(console, output)| async move { console.relay(output).await });
        let relay = tokio::spawn(join_all(relays).map(drop));
        let (no_input, _) = mpsc::channel(1);
        Ok(Ok(self.into_confined(ptys, no_input, relay)))
    }

    fn into_confined(
        self,
        ptys: Vec<Arc<Pty>>,
        input: mpsc::Sender<Bytes>,
        relay: JoinHandle<()>,
    ) -> Confined {
        Confined {
            sandbox: self.sandbox,
            ptys,
            input,
            resources: Mutex::new(Some((self.egress, AbortOnDropHandle::new(relay)))),
        }
    }
}

fn open_terminal(size: TerminalSize, interactive: bool) -> Result<(Arc<Pty>, OwnedFd), SiteError> {
    let opened = Pty::open(size.rows, size.columns, interactive);
    let (pty, programs_end) = opened.map_err(|e| format!("cannot open a terminal: {e}"))?;
    Ok((Arc::new(pty), programs_end))
}

pub(crate) struct Confined {
    sandbox: Sandbox,
    ptys: Vec<Arc<Pty>>,
    input: mpsc::Sender<Bytes>,
    /// Given up when the program ends.
    resources: Mutex<Option<(Option<Egress>, AbortOnDropHandle<()>)>>,
}

impl Confined {
    pub fn shim(&self) -> &Shim {
        self.sandbox.shim()
    }

    pub fn kill(&self) {
        self.sandbox.kill();
    }

    pub fn input(&self, bytes: Bytes) {
        let _ = self.input.try_send(bytes);
    }

    pub fn resize(&self, size: TerminalSize) {
        for pty in &self.ptys {
            // A terminal that cannot be resized keeps its size, and still works.
            let _ = pty.resize(size.rows, size.columns);
        }
    }

    /// Unlike [`Self::wait`], this is cancel safe, and the last output may still be on its way.
    pub async fn ended(&self) {
        self.sandbox.wait().await;
    }

    pub async fn wait(&self) -> Exit {
        let exit = self.sandbox.wait().await;
        let resources = lock(&self.resources).take();
        if let Some((egress, relay)) = resources {
            if let Some(egress) = egress {
                egress.close().await;
            }
            self.ptys.iter().for_each(|pty| pty.finish());
            let _ = relay.await;
        }
        match exit {
            amber_sandbox::Exit::Code(code) => Exit::Code(code),
            amber_sandbox::Exit::Signal(signal) => Exit::Signal(signal),
        }
    }
}

fn read(pty: Arc<Pty>, observer: Observer) -> impl Stream<Item = Bytes> + use<> {
    let start = (pty, observer, vec![0; READ_BYTES], 0);
    stream::unfold(start, |(pty, observer, mut buffer, shown)| async move {
        observer(&buffer[..shown]);
        let count = pty.read(&mut buffer).await;
        let chunk = Bytes::copy_from_slice(&buffer[..count]);
        (count > 0).then_some((chunk, (pty, observer, buffer, count)))
    })
}

async fn relay(
    pty: Arc<Pty>,
    mut typed: mpsc::Receiver<Bytes>,
    output: impl Stream<Item = Bytes>,
    console: Console,
) {
    let type_in = async {
        while let Some(bytes) = typed.recv().await {
            // A program that has closed its terminal takes no more keys.
            let _ = pty.write_all(&bytes).await;
        }
    };
    tokio::select! {
        () = console.relay(output) => {}
        () = type_in => {}
    }
}
