//! `amber proxy`: ties chosen exports and external slots to chosen host addresses.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use amber_compiler::harmless;
use anyhow::{Context, Result, bail, ensure};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::console::print;
use super::headless::{RunArgument, Signals, block_on, remark, require_alive};
use super::run::compiled_output;
use crate::engine::{Binding, Connection, Lease, RunFolder, Visit};

const BAD_GATEWAY: &[u8] = b"HTTP/1.1 502 Bad Gateway\r\nContent-Type: text/plain\r\n\
    Content-Length: 18\r\nConnection: close\r\n\r\nthe run has ended\n";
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

    /// For compiled outputs; a run does not need it
    #[arg(long = "project-name", value_name = "NAME")]
    _project_name: Option<String>,

    /// For compiled outputs; a run does not need it
    #[arg(long = "mesh-addr", value_name = "HOST:PORT")]
    _mesh_addr: Option<String>,

    /// For compiled outputs; a run does not need it
    #[arg(long = "router-addr", value_name = "ADDR:PORT")]
    _router_addr: Option<String>,

    /// For compiled outputs; a run does not need it
    #[arg(long = "router-control-addr", value_name = "HOST:PORT")]
    _router_control_addr: Option<String>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let exports = bindings("--export", &args.exports, &args.site)?;
    let slots = bindings("--slot", &args.slots, &args.site)?;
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
    let run = args.run.find();
    if let (Err(_), Some(output)) = (&run, compiled_output(args.run.name())) {
        bail!(
            "this amber can proxy only a run, and {} is {output}",
            args.run.name()
        );
    }
    let run = run?;
    require_alive(&run)?;
    block_on(async {
        let mut signals = Signals::catch()?;
        tokio::select! {
            () = signals.next() => {}
            served = serve(&run, exports, slots) => served?,
        }
        Ok(ExitCode::SUCCESS)
    })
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

/// Returns only on an error.
async fn serve(run: &RunFolder, exports: Vec<Binding>, slots: Vec<Binding>) -> Result<()> {
    let leases = exports.iter().cloned().map(Lease::Export);
    let leases = leases.chain(slots.into_iter().map(Lease::Slot)).collect();
    let (mut connection, opened) = Connection::open(
        run,
        Visit {
            follow: false,
            leases,
        },
    )
    .await?;
    let lines = opened.iter().enumerate().map(|(index, opened)| {
        let kind = if index < exports.len() {
            "export"
        } else {
            "slot"
        };
        format!("{kind} {} -> {}\n", harmless(&opened.name), opened.url)
    });
    print(lines.collect::<String>())?;
    for Binding { name, address, .. } in exports.iter().filter(|e| !e.address.ip().is_loopback()) {
        remark(&format!(
            "warning: anyone who can reach {address} can call `{name}`"
        ));
    }
    connection.events.recv().await;
    remark(&format!(
        "warning: {} has ended; callers now get 502",
        run.id()
    ));
    for (export, opened) in exports.iter().zip(&opened) {
        tokio::spawn(turn_away(export.address, opened.protocol != "tcp"));
    }
    std::future::pending().await
}

/// Takes the address over from the run, so that a script that polls it keeps getting answers.
async fn turn_away(address: SocketAddr, is_http: bool) {
    loop {
        if let Ok(listener) = TcpListener::bind(address).await {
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
