//! The host ports at which a run's exports are open.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use amber_sites::control::ExportUrl;
use amber_sites::plan::Plan;
use amber_sites::supervisor::{OpenExport, Supervisor};
use tokio::net::TcpListener;

const FIRST_WORKBENCH_PORT: u16 = 18080;

/// Who an export is open for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    /// Shared by every workbench on the run.
    Workbench,
    Lease(u64),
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

    /// Gives the workbench exactly the plan's exports, each at its port in `ports` if that is free.
    pub async fn follow(
        &mut self,
        plan: &Plan,
        ports: &mut BTreeMap<String, u16>,
    ) -> io::Result<()> {
        let is_wanted = |name: &String| plan.exports.contains_key(name);
        (self.open).retain(|(name, holder), _| *holder != Holder::Workbench || is_wanted(name));
        // A newcomer must not take the port that another export is known by.
        let known = ports.iter().filter(|(name, _)| is_wanted(name));
        let known: BTreeSet<u16> = known.map(|(_, port)| *port).collect();
        let mut spare = (FIRST_WORKBENCH_PORT..=u16::MAX).filter(|port| !known.contains(port));
        for name in plan.exports.keys() {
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
