//! `amber proxy`: ties chosen exports and external slots to chosen host addresses.

mod containers;
mod native;
mod run;

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;

use amber_compiler::harmless;
use amber_control::SiteKind;
use amber_engine::Binding;
use amber_engine::loader::SiteOutput;
use amber_engine::runtime::until_signalled;
use amber_sites::outputs::RouterAddress;
use anyhow::{Context, Result, bail, ensure};

use super::console::print;
use super::headless::{RunArgument, print_status, require_alive};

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

struct Bindings {
    exports: Vec<Binding>,
    slots: Vec<Binding>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    connect(args).map(|()| ExitCode::SUCCESS)
}

fn connect(args: Args) -> Result<()> {
    let requested = args.requested()?;
    let Some(output) = SiteOutput::at(args.run.name()) else {
        let run = args.run.find()?;
        require_alive(&run)?;
        return until_signalled(run::serve(&run, &requested));
    };
    if let Some(Binding { name, address, .. }) = requested.slots.iter().find(|s| !is_local(s)) {
        bail!(
            "--slot {name} names {address}, but an output's slot is served only from loopback\n\
             for any other address, set the slot's AMBER_EXTERNAL_SLOT_*_URL"
        );
    }
    if matches!(output.site, SiteKind::Direct | SiteKind::Vm) {
        return until_signalled(native::serve(&output, &requested));
    }
    let address = RouterAddress {
        project: args.project_name.filter(|name| !name.is_empty()),
        data: args.router_addr,
        control: args.router_control_addr,
    };
    until_signalled(containers::serve(&output, address, &requested))
}

impl Args {
    fn requested(&self) -> Result<Bindings> {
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
        Ok(Bindings { exports, slots })
    }
}

fn is_local(binding: &Binding) -> bool {
    binding.address.ip().is_loopback()
}

/// `urls` has one for each export, and then one for each slot.
fn announce(requested: &Bindings, urls: impl IntoIterator<Item = String>) -> io::Result<()> {
    let exports = requested.exports.iter().map(|binding| ("export", binding));
    let all = exports.chain(requested.slots.iter().map(|binding| ("slot", binding)));
    let line = |((kind, binding), url): ((_, &Binding), _)| {
        format!("{kind} {} -> {url}\n", harmless(&binding.name))
    };
    print(all.zip(urls).map(line).collect::<String>())?;
    for Binding { name, address, .. } in requested.exports.iter().filter(|e| !is_local(e)) {
        print_status(&format!(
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
