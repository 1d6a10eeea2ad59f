//! One start of a program in a container.

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::{Exit, Severity, lock};
use amber_links::{BoxStream, Dial};
use amber_sandbox::{DeathHook, Resolver, Shim, Totals};
use amber_supervisor::site::{Console, Instance, Launch, QUEUED_INPUTS, SiteError, TerminalSize};
use async_trait::async_trait;
use bollard::errors::Error;
use bollard::query_parameters::{KillContainerOptions, ResizeContainerTTYOptions};
use bytes::Bytes;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::description::{Mounts, describe};
use super::docker_context::{Container, DockerContext, RETRY_INTERVAL};
use super::engine::{Engine, QUICK_CALL_TIMEOUT, cause, is_not_found, is_unreachable};
use super::images::Image;
use super::launcher::instructions;
use super::names::Service;
use super::shim_container::{CALL_TIMEOUT, ShimContainer};
use super::terminal::Terminal;
use crate::companion::handover;

/// How long the engine gets to report the end of a program whose shim container is gone.
const EXIT_REPORT_TIMEOUT: Duration = Duration::from_secs(3);
const DNS_PORT: u16 = 53;

pub(super) struct RunningContainer {
    engine: Engine,
    container: String,
    shim: Shim,
    console: Console,
    input: mpsc::Sender<Bytes>,
    pub ended: CancellationToken,
    thaw: Mutex<Option<DeathHook>>,
    resources: Mutex<Option<Resources>>,
}

/// Dropped when the program ends.
struct Resources {
    terminal: AbortOnDropHandle<()>,
    _launcher: Option<UnixStream>,
    _resolver: Option<Resolver>,
    _containers: [Container; 2],
}

impl RunningContainer {
    pub async fn start(
        docker_context: &Arc<DockerContext>,
        launch: &Launch,
        image: Image,
        shim_container: ShimContainer,
    ) -> Result<Self, SiteError> {
        let (engine, program) = (&docker_context.engine, &launch.program);
        let is_resolver_itself = program.endpoints.iter().any(|e| e.port == DNS_PORT);
        let resolver = Some(shim_container.resolver).filter(|_| !is_resolver_itself);
        let mounts = Mounts::stage(program, docker_context).await?;
        let holder = &shim_container.container.name;
        let body = describe(
            launch,
            &image,
            &docker_context.launcher().await?.command,
            holder,
            &mounts,
        );
        let start = instructions(launch, &image)?;
        let listener = shim_container.shim.listen_abstract(handover::SOCKET).await;
        let listener = listener.map_err(|e| format!("cannot listen for the launcher: {e}"))?;
        let container = docker_context.create(&Service::of(program), body).await;
        let container = container.map_err(|error| engine.error("create the container", &error))?;
        let attachment = engine.attach(&container.name, program.terminal).await;
        let attachment = attachment.map_err(|e| format!("cannot attach to the container: {e}"))?;
        let started = engine.api.start_container(&container.name, None).await;
        started.map_err(|error| explain_refusal(docker_context, &error))?;
        let launcher = tokio::select! {
            biased;
            called = listener.accept() => {
                let (launcher, _) = called.map_err(|e| format!("cannot meet the launcher: {e}"))?;
                Some(handover::start_one(launcher, start).await?)
            }
            // The container ended before its launcher connected. Its output has the reason.
            Ok(_) = engine.exit_code(&container.name) => None,
            () = sleep(CALL_TIMEOUT) => return Err("the launcher does not call".into()),
        };

        let (input, typed) = mpsc::channel(QUEUED_INPUTS);
        let ended = CancellationToken::new();
        let terminal = Terminal {
            engine: engine.clone(),
            container: container.name.clone(),
            interactive: program.terminal,
            console: launch.console.clone(),
            typed,
            ended: ended.clone(),
        };
        let running = Self {
            engine: engine.clone(),
            container: container.name.clone(),
            shim: shim_container.shim,
            console: launch.console.clone(),
            input,
            ended,
            thaw: Mutex::default(),
            resources: Mutex::new(Some(Resources {
                terminal: AbortOnDropHandle::new(tokio::spawn(terminal.follow(attachment))),
                _launcher: launcher,
                _resolver: resolver,
                _containers: [container, shim_container.container],
            })),
        };
        // Before API 1.42, a terminal starts out with no size.
        running.resize(launch.size).await;
        Ok(running)
    }

    /// The program and its links go on while the engine is away.
    async fn reported_exit(&self) -> Exit {
        loop {
            match self.engine.exit_code(&self.container).await {
                Ok(code) => return Exit::Code(code.try_into().unwrap_or(i32::MAX)),
                Err(error) if is_not_found(&error) => return Exit::KILLED,
                Err(error) if is_unreachable(&error) => self.await_engine().await,
                Err(_) => sleep(RETRY_INTERVAL).await,
            }
        }
    }

    async fn await_engine(&self) {
        let lost = "lost its connection to Docker; its output is missed until that is back";
        self.console.announce(Severity::Warning, lost);
        sleep(RETRY_INTERVAL).await;
        while self.engine.api.ping().await.is_err() {
            sleep(RETRY_INTERVAL).await;
        }
        (self.console).announce(Severity::Info, "is connected to Docker again");
    }

    async fn with_timeout(
        &self,
        call: impl Future<Output = Result<(), Error>>,
    ) -> Result<(), SiteError> {
        let result = timeout(QUICK_CALL_TIMEOUT, call).await;
        match result.unwrap_or(Err(Error::RequestTimeoutError)) {
            Err(error) if is_unreachable(&error) => Err("Docker does not answer".into()),
            result => Ok(result.map_err(|error| cause(&error))?),
        }
    }

    /// Under cgroup v1 even SIGKILL waits for a thaw, so a paused program would outlive amber.
    fn thaw_if_amber_dies(&self) -> Option<DeathHook> {
        let request = format!(
            "POST /containers/{}/unpause HTTP/1.0\r\n\r\n",
            self.container
        );
        let left = DeathHook::leave(&self.engine.socket, &request);
        left.inspect_err(|e| tracing::warn!("nothing will thaw {}: {e}", self.container))
            .ok()
    }
}

#[async_trait]
impl Dial for RunningContainer {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        Ok(Box::new(self.shim.dial(port).await?))
    }
}

#[async_trait]
impl Instance for RunningContainer {
    async fn wait(&self) -> Exit {
        let unreported = async {
            self.shim.ended().await;
            sleep(EXIT_REPORT_TIMEOUT).await;
        };
        let exit = tokio::select! {
            exit = self.reported_exit() => exit,
            () = unreported => Exit::KILLED,
        };
        self.shim.hang_up();
        self.ended.cancel();
        let resources = lock(&self.resources).take();
        if let Some(mut resources) = resources {
            let _ = (&mut resources.terminal).await;
        }
        exit
    }

    async fn terminate(&self) {
        // The launcher turns it into the program's own.
        let signal = "SIGTERM".to_owned();
        let api = &self.engine.api;
        let sent = api.kill_container(&self.container, Some(KillContainerOptions { signal }));
        // With no engine to pass the signal on, there is nothing to wait for.
        if let Ok(Err(error)) = timeout(QUICK_CALL_TIMEOUT, sent).await
            && is_unreachable(&error)
        {
            self.kill().await;
        }
    }

    async fn kill(&self) {
        self.shim.hang_up();
    }

    async fn set_paused(&self, paused: bool) -> Result<(), SiteError> {
        let api = &self.engine.api;
        let thaw = paused.then(|| self.thaw_if_amber_dies()).flatten();
        let result = if paused {
            self.with_timeout(api.pause_container(&self.container))
                .await
        } else {
            self.with_timeout(api.unpause_container(&self.container))
                .await
        };
        // The user may have done it first, with `docker`.
        let is_so = |cause: &str| cause.contains("already paused") || cause.contains("not paused");
        result.or_else(|cause| {
            if is_so(&cause.message) {
                Ok(())
            } else {
                Err(cause)
            }
        })?;
        *lock(&self.thaw) = thaw;
        Ok(())
    }

    async fn totals(&self) -> Option<Totals> {
        self.shim.totals().await.ok()
    }

    fn input(&self, bytes: Bytes) {
        let _ = self.input.try_send(bytes);
    }

    async fn resize(&self, size: TerminalSize) {
        let (h, w) = (size.rows.into(), size.columns.into());
        let (api, size) = (&self.engine.api, ResizeContainerTTYOptions { h, w });
        // A terminal that cannot be resized keeps its size, and still works.
        let _ = (self.with_timeout(api.resize_container_tty(&self.container, size))).await;
    }
}

/// The engine's message starts with a long chain of errors from its runtime.
fn explain_refusal(docker_context: &DockerContext, error: &Error) -> SiteError {
    match cause(error).split_once("exec: ") {
        Some((_, reason)) if reason.contains("permission denied") => {
            SiteError::unavailable(format!(
                "a container cannot run amber's launcher from {}",
                docker_context.private.display()
            ))
            .with_help("if that is mounted `noexec`, choose another place with --storage-root")
        }
        _ => docker_context.engine.error("start the container", error),
    }
}
