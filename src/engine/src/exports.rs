//! The host ports at which a run's exports are open.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use amber_compiler::{Diagnostic, Location};
use amber_control::ExportUrl;
use amber_plan::Plan;
use amber_sites::supervisor::{OpenExport, Supervisor};
use tokio::net::TcpListener;

const FIRST_WORKBENCH_PORT: u16 = 18080;
const PORT_UNAVAILABLE: &str = "workbench::port_unavailable";
/// A listener that amber has dropped closes when its task next runs.
const CLOSING: Duration = Duration::from_millis(10);
const CLOSING_TRIES: usize = 20;

/// Who an export is open for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    /// Shared by every workbench on the run.
    Workbench,
    Lease(u64),
    /// `workbench.json5` gives it a port, at which it is open for the whole run.
    Fixed,
}

pub type FixedPorts = BTreeMap<String, (u16, Location)>;

/// Why some fixed ports could not be opened.
pub fn port_errors(diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    let all = diagnostics.iter();
    let errors = all.filter(|problem| problem.code.as_deref() == Some(PORT_UNAVAILABLE));
    errors.cloned().collect()
}

pub struct Exports {
    supervisor: Supervisor,
    /// One holder may have an export open at several addresses.
    open: BTreeMap<(String, Holder), Vec<(SocketAddr, OpenExport)>>,
}

impl Exports {
    pub fn new(supervisor: Supervisor) -> Self {
        let open = BTreeMap::new();
        Self { supervisor, open }
    }

    pub async fn open(
        &mut self,
        name: &str,
        address: SocketAddr,
        holder: Holder,
    ) -> io::Result<SocketAddr> {
        let listener = TcpListener::bind(address).await?;
        let address = listener.local_addr()?;
        let export = self.supervisor.open_export(name, listener);
        let held = self.open.entry((name.to_owned(), holder)).or_default();
        held.push((address, export));
        Ok(address)
    }

    pub fn close(&mut self, holder: Holder) {
        self.open.retain(|(_, held_by), _| *held_by != holder);
    }

    pub fn fixed_address(&self, name: &str) -> Option<SocketAddr> {
        let held = self.open.get(&(name.to_owned(), Holder::Fixed))?;
        Some(held.first()?.0)
    }

    /// Opens exactly these fixed ports, and returns an error for each that it cannot.
    pub async fn fix(&mut self, fixed: &FixedPorts) -> Vec<Diagnostic> {
        let open_before = self.open.len();
        self.open.retain(|(name, holder), held| {
            let is_at = |(port, _): &(u16, _)| held.iter().any(|(at, _)| at.port() == *port);
            match holder {
                Holder::Fixed => fixed.get(name).is_some_and(is_at),
                Holder::Workbench => !fixed.contains_key(name) && !fixed.values().any(is_at),
                Holder::Lease(_) => true,
            }
        });
        let mut tries = if self.open.len() < open_before {
            CLOSING_TRIES
        } else {
            0
        };
        let mut errors = Vec::new();
        for (name, (port, location)) in fixed {
            let address = (Ipv4Addr::LOCALHOST, *port).into();
            while self.fixed_address(name).is_none() {
                match self.open(name, address, Holder::Fixed).await {
                    Ok(_) => {}
                    Err(_) if tries > 0 => {
                        tries -= 1;
                        tokio::time::sleep(CLOSING).await;
                    }
                    Err(cause) => {
                        errors.push(unavailable(name, *port, &cause).at(location.clone()));
                        break;
                    }
                }
            }
        }
        errors
    }

    /// Gives the workbench exactly the plan's other exports, each at its port in `ports` if that is free.
    pub async fn follow(
        &mut self,
        plan: &Plan,
        fixed: &FixedPorts,
        ports: &mut BTreeMap<String, u16>,
    ) -> io::Result<()> {
        let is_wanted =
            |name: &String| plan.exports.contains_key(name) && !fixed.contains_key(name);
        (self.open).retain(|(name, holder), _| *holder != Holder::Workbench || is_wanted(name));
        // A newcomer must not take the port that another export is known by.
        let known = ports.iter().filter(|(name, _)| is_wanted(name));
        let known: BTreeSet<u16> = known.map(|(_, port)| *port).collect();
        let mut spare = (FIRST_WORKBENCH_PORT..=u16::MAX).filter(|port| !known.contains(port));
        for name in plan.exports.keys().filter(|name| is_wanted(name)) {
            if !self.open.contains_key(&(name.clone(), Holder::Workbench)) {
                let candidates = ports.get(name).copied().into_iter().chain(&mut spare);
                let port = self.open_at_first_free(name, candidates).await?;
                ports.insert(name.clone(), port);
            }
        }
        Ok(())
    }

    async fn open_at_first_free(
        &mut self,
        name: &str,
        ports: impl Iterator<Item = u16>,
    ) -> io::Result<u16> {
        for port in ports {
            let address = (Ipv4Addr::LOCALHOST, port).into();
            match self.open(name, address, Holder::Workbench).await {
                Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
                opened => return opened.map(|address| address.port()),
            }
        }
        Err(io::ErrorKind::AddrInUse.into())
    }

    /// Sorted by name.
    pub fn urls(&self, plan: &Plan) -> Vec<ExportUrl> {
        let mut urls = Vec::new();
        for ((name, _), held) in &self.open {
            if let Some(route) = plan.exports.get(name) {
                urls.extend(held.iter().map(|(address, _)| ExportUrl {
                    name: name.clone(),
                    url: format!("{}://{address}", route.scheme()),
                }));
            }
        }
        urls
    }
}

fn unavailable(name: &str, port: u16, cause: &io::Error) -> Diagnostic {
    let (cause, help) = match cause.kind() {
        io::ErrorKind::AddrInUse => (
            "another program is listening there".to_owned(),
            "stop that program and try again, or choose another port",
        ),
        _ => (cause.to_string(), "choose another port, from 1024 up"),
    };
    let message = format!("cannot open the export `{name}` at port {port}: {cause}");
    let mut error = Diagnostic::error(message).with_help(help);
    error.code = Some(PORT_UNAVAILABLE.to_owned());
    error
}
