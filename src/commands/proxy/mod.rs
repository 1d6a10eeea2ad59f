//! `amber proxy`: ties chosen exports and external slots to chosen host addresses.

mod containers;
mod native;

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use amber_compiler::harmless;
use amber_sites::control::SiteKind;
use amber_sites::outputs::RouterAddress;
use anyhow::{Context, Result, bail, ensure};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::console::print;
use super::headless::{RunArgument, remark, require_alive};
use crate::engine::{Binding, Connection, Lease, Opened, RunFolder, Visit};
use crate::loader::SiteOutput;
use crate::runtime::until_signalled;

const BAD_GATEWAY: &[u8] = b"HTTP/1.1 502 Bad Gateway\r\nContent-Type: text/plain\r\n\
    Content-Length: 19\r\nConnection: close\r\n\r\nnothing is running\n";
const RETRY: Duration = Duration::from_millis(20);
const SLOW_CALLER: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunArgument,

    /// Listen at the address, and forward to the export
    #[arg(long = "export", value_name = "NAME=ADDR:PORT")]
    exports: Vec<String>,

    /// Serve the external slot from plain HTTP at the address
    #[arg(long = "slot", value_name = "NAME=ADDR:PORT")]
    slots: Vec<String>,

    /// Look only at one site of the run
    #[arg(long, value_name = "ID")]
    site: Option<String>,

    /// The Compose project that runs the output [default: the one started from its folder]
    #[arg(long, value_name = "NAME", env = "COMPOSE_PROJECT_NAME")]
    project_name: Option<String>,

    /// Accepted and unused: slots are served over the connection that this command makes
    #[arg(long = "mesh-addr", value_name = "HOST:PORT")]
    _mesh_addr: Option<String>,

    /// Where port 24000 of a Kubernetes output's router is forwarded [default: 127.0.0.1:24000]
    #[arg(long, value_name = "ADDR:PORT")]
    router_addr: Option<String>,

    /// Where its port 24100 is forwarded [default: 127.0.0.1:24100]
    #[arg(long, value_name = "HOST:PORT")]
    router_control_addr: Option<String>,
}

struct Wishes {
    exports: Vec<Binding>,
    slots: Vec<Binding>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    connect(args).map(|()| ExitCode::SUCCESS)
}

fn connect(args: Args) -> Result<()> {
    let wishes = args.wishes()?;
    let Some(output) = SiteOutput::at(args.run.name()) else {
        let run = args.run.find()?;
        require_alive(&run)?;
        return until_signalled(serve(&run, &wishes));
    };
    if let Some(Binding { name, address, .. }) = wishes.slots.iter().find(|s| !is_local(s)) {
        bail!(
            "--slot {name} names {address}, but an output's slot is served only from loopback\n\
             for any other address, set the slot's AMBER_EXTERNAL_SLOT_*_URL"
        );
    }
    if matches!(output.site, SiteKind::Direct | SiteKind::Vm) {
        return until_signalled(native::serve(&output, &wishes));
    }
    let address = RouterAddress {
        project: args.project_name.filter(|name| !name.is_empty()),
        data: args.router_addr,
        control: args.router_control_addr,
    };
    until_signalled(containers::serve(&output, address, &wishes))
}

impl Args {
    fn wishes(&self) -> Result<Wishes> {
        let exports = bindings("--export", &self.exports, &self.site)?;
        let slots = bindings("--slot", &self.slots, &self.site)?;
        ensure!(
            !exports.is_empty() || !slots.is_empty(),
            "nothing to connect; give --export NAME=ADDR:PORT or --slot NAME=ADDR:PORT"
        );
        let mut named = BTreeSet::new();
        if let Some(repeated) = slots.iter().find(|slot| !named.insert(&slot.name)) {
            bail!(
                "--slot names `{}` twice, but a slot has one address",
                repeated.name
            );
        }
        Ok(Wishes { exports, slots })
    }
}

fn is_local(binding: &Binding) -> bool {
    binding.address.ip().is_loopback()
}

/// `urls` has one for each export, and then one for each slot.
fn announce(wishes: &Wishes, urls: impl IntoIterator<Item = String>) -> io::Result<()> {
    let exports = wishes.exports.iter().map(|binding| ("export", binding));
    let all = exports.chain(wishes.slots.iter().map(|binding| ("slot", binding)));
    let line = |((kind, binding), url): ((_, &Binding), _)| {
        format!("{kind} {} -> {url}\n", harmless(&binding.name))
    };
    print(all.zip(urls).map(line).collect::<String>())?;
    for Binding { name, address, .. } in wishes.exports.iter().filter(|e| !is_local(e)) {
        remark(&format!(
            "warning: anyone who can reach {address} can call `{name}`"
        ));
    }
    Ok(())
}

fn bindings(flag: &str, values: &[String], site: &Option<String>) -> Result<Vec<Binding>> {
    let parse = |value: &String| {
        let (name, address) = value.rsplit_once('=')?;
        let address: SocketAddr = address.trim().parse().ok()?;
        let (name, site) = (name.trim().to_owned(), site.clone());
        (address.port() != 0 && !name.is_empty()).then_some(Binding {
            name,
            address,
            site,
        })
    };
    let bindings = values.iter().map(|value| {
        parse(value).with_context(|| {
            format!(
                "{flag} takes NAME=ADDR:PORT with an IP address and a port above 0, such as \
                 api=127.0.0.1:8080, not `{value}`"
            )
        })
    });
    bindings.collect()
}

async fn serve(run: &RunFolder, wishes: &Wishes) -> Result<Infallible> {
    let (mut connection, opened) = lease(run, wishes).await?;
    announce(wishes, opened.iter().map(|opened| opened.url.clone()))?;
    connection.events.recv().await;
    remark(&format!(
        "warning: {} has ended; callers now get 502",
        run.id()
    ));
    for (export, opened) in wishes.exports.iter().zip(&opened) {
        tokio::spawn(turn_away(None, export.address, opened.protocol != "tcp"));
    }
    std::future::pending().await
}

async fn lease(run: &RunFolder, wishes: &Wishes) -> Result<(Connection, Vec<Opened>)> {
    let exports = wishes.exports.iter().cloned().map(Lease::Export);
    let leases = exports.chain(wishes.slots.iter().cloned().map(Lease::Slot));
    let (follow, leases) = (false, leases.collect());
    Connection::open(run, Visit { follow, leases }).await
}

/// Takes the address over from the run, so that a script that polls it keeps getting answers.
async fn turn_away(mut bound: Option<TcpListener>, address: SocketAddr, is_http: bool) {
    loop {
        if bound.is_none() {
            bound = TcpListener::bind(address).await.ok();
        }
        if let Some(listener) = bound.take() {
            while let Ok((caller, _)) = listener.accept().await {
                if is_http {
                    tokio::spawn(tokio::time::timeout(SLOW_CALLER, refuse(caller)));
                }
            }
        }
        tokio::time::sleep(RETRY).await;
    }
}

async fn refuse(mut caller: TcpStream) -> io::Result<u64> {
    caller.read_u8().await?;
    caller.write_all(BAD_GATEWAY).await?;
    caller.shutdown().await?;
    // Closing with the request unread would reset the connection and lose the reply.
    io::copy(&mut caller, &mut io::sink()).await
}
