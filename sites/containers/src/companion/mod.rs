//! What amber does inside containers: it launches each program, and is the companion in a Compose or
//! Kubernetes output, and in the pods of a Kubernetes site.

pub(crate) mod docker;
mod files;
pub(crate) mod handover;
mod image;
mod launcher;
mod managed;
mod provision;
mod router;
mod secrets;
mod sidecar;
mod start;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use amber_compiler::Diagnostic;
use tokio::signal::unix::{SignalKind, signal};

pub(crate) use image::{OwnImage, TOOLS};
pub(crate) use managed::{SLOTS, StartRequest};
pub(crate) use provision::{AUTHORITY, ISSUED};
pub(crate) use secrets::{AUTHORITY_SECRET, CLUSTER_ROOTS, OWNER, TOKEN};
pub(crate) use start::Start;

use crate::outputs::Blueprint;
use amber_links::mesh::Identity;

/// The subcommand that runs a [`Role`].
pub const SUBCOMMAND: &str = "companion";
/// Where a companion finds its own files. No program's container has it.
pub(crate) const PRIVATE: &str = "/private";
pub(crate) const CREDENTIALS: &str = "credentials.json";
/// The router holds these for `amber proxy`.
pub(crate) const HOST_CREDENTIALS: &str = "host.json";
pub(crate) const BLUEPRINT: &str = "blueprint";
pub(crate) const RUN_ID: &str = "AMBER_SCENARIO_RUN_ID";
pub(crate) const COLLECTOR: &str = "AMBER_OTEL_UPSTREAM_OTLP_HTTP_ENDPOINT";
/// On the router's loopback, where only `kubectl port-forward` reaches.
pub(crate) const CONTROL_PORT: u16 = 24_100;

#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// Installs amber and writes each companion's files, into volumes.
    Provision,
    /// Carries one program's connections. Its argument is the moniker.
    Links,
    /// Accepts `amber proxy`, and calls the external slots.
    Router,
    /// The first process of a program's container.
    Launch,
    /// Serves `framework.docker`. Its arguments are the monikers of those that use it.
    Docker,
    /// Installs amber for the launcher of one pod.
    Install,
    /// Makes the keys of a Kubernetes output.
    Keys,
    /// Connects a pod to the amber that runs it. Its argument is the port to listen on.
    Serve,
}

impl Role {
    const ALL: [Self; 8] = [
        Self::Provision,
        Self::Links,
        Self::Router,
        Self::Launch,
        Self::Docker,
        Self::Install,
        Self::Keys,
        Self::Serve,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Provision => "provision",
            Self::Links => "links",
            Self::Router => "router",
            Self::Launch => "launch",
            Self::Docker => "docker",
            Self::Install => "install",
            Self::Keys => "keys",
            Self::Serve => "serve",
        }
    }

    /// The arguments that run amber in this role.
    pub fn arguments(self, rest: &[&str]) -> Vec<String> {
        let words = [SUBCOMMAND, self.name()]
            .into_iter()
            .chain(rest.iter().copied());
        words.map(str::to_owned).collect()
    }
}

/// Runs the role that `arguments` name.
pub fn run_role(arguments: &[String]) -> io::Result<ExitCode> {
    let named = |name: &String| Role::ALL.into_iter().find(|role| role.name() == name);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(async {
        match (arguments.first().and_then(named), arguments.get(1)) {
            (Some(Role::Launch), None) => return launcher::run().await,
            (Some(Role::Provision), None) => provision::into_volumes()?,
            (Some(Role::Links), Some(moniker)) => sidecar::run(moniker).await?,
            (Some(Role::Docker), _) => docker::run(&arguments[1..]).await?,
            (Some(Role::Router), None) => router::run().await?,
            (Some(Role::Install), None) => OwnImage::find()?.install(TOOLS.as_ref())?,
            (Some(Role::Keys), None) => secrets::provide().await?,
            (Some(Role::Serve), Some(port)) => managed::run(port).await?,
            _ => {
                return Err(io::Error::other(
                    "this image holds another amber; build it again",
                ));
            }
        }
        Ok(ExitCode::SUCCESS)
    });
    runtime.shutdown_background();
    outcome
}

fn read_private(name: &str) -> io::Result<Vec<u8>> {
    let path = Path::new(PRIVATE).join(name);
    std::fs::read(&path).map_err(during(format!("cannot read {}", path.display())))
}

fn own_identity() -> io::Result<Identity> {
    Identity::read(&read_private(CREDENTIALS)?)
}

fn own_blueprint() -> io::Result<Blueprint> {
    Blueprint::unpack(&read_private(BLUEPRINT)?).map_err(io::Error::other)
}

/// A blank variable counts as unset.
fn environment() -> BTreeMap<String, String> {
    let variables = std::env::vars_os().filter(|(_, value)| !value.is_empty());
    let text = variables.map(|(name, value)| (name.into_string(), value.into_string()));
    text.filter_map(|(name, value)| name.ok().zip(value.ok()))
        .collect()
}

fn describe_errors(diagnostics: &[Diagnostic]) -> String {
    let errors = diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error());
    let parts = errors.flat_map(|error| [&error.message].into_iter().chain(&error.help));
    Vec::from_iter(parts.map(String::as_str)).join("; ")
}

fn during(step: impl std::fmt::Display) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{step}: {error}"))
}

/// A container's first process ends on no signal unless it asks for it.
fn stop_request() -> io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
