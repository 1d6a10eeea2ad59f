//! The host's end of a Compose or Kubernetes output: its exports, and the slots served from here.
//!
//! An export's link runs in this process, so A2A URLs are rewritten to the address that it has here.

mod router;

use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_control::SiteKind;
use amber_links::mesh::{RemoteProgram, forward_to_port, offer};
use amber_links::traffic::Observability;
use amber_links::{Link, LinkRegistry};
use amber_plan::Target;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use url::Url;

use super::{Interface, external_link, recorder};
use router::Router;
pub use router::RouterAddress;

/// Dropping it closes all that it opened.
pub struct Proxy {
    interface: Interface,
    router: Arc<Router>,
    link_registry: LinkRegistry,
    links: Vec<Link>,
    offers: JoinSet<()>,
}

impl Proxy {
    /// `metadata` is an output's `amber-proxy.json`. `report` hears when the scenario cannot be
    /// reached, once for each cause in a row. Call it inside a runtime.
    pub fn new(
        metadata: &Path,
        address: RouterAddress,
        report: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self, Diagnostic> {
        let interface = Interface::read(metadata)?;
        let link_registry = LinkRegistry::new(recorder("", Observability::Off));
        link_registry.update(&interface.plan);
        let folder = metadata.parent().unwrap_or(metadata).to_owned();
        let is_compose = interface.site == SiteKind::Compose;
        Ok(Self {
            router: Arc::new(Router::new(is_compose.then_some(folder), address, report)),
            interface,
            link_registry,
            links: Vec::new(),
            offers: JoinSet::new(),
        })
    }

    /// Fails if it is not clear which running scenario is meant. None may be running yet.
    pub async fn check(&self) -> Result<(), Diagnostic> {
        self.router.check().await.map_err(Diagnostic::error)
    }

    /// Gives the export's URL.
    pub async fn open_export(
        &mut self,
        name: &str,
        address: SocketAddr,
    ) -> Result<String, Diagnostic> {
        let url = self.interface.export_url(name, address)?;
        let route = &self.interface.plan.exports[name];
        let listener = TcpListener::bind(address).await;
        let listener =
            listener.map_err(|e| Diagnostic::error(format!("cannot listen on {address}: {e}")))?;
        if let Target::Program(provide) = &route.target {
            let (connector, moniker) = (self.router.clone(), provide.moniker.clone());
            (self.link_registry.provider(&moniker))
                .up(Arc::new(RemoteProgram { connector, moniker }));
        }
        self.links
            .push(self.link_registry.serve(listener, route.clone()));
        Ok(url)
    }

    /// Gives the URL that the slot's calls go to.
    pub async fn serve_slot(
        &mut self,
        name: &str,
        address: SocketAddr,
    ) -> Result<String, Diagnostic> {
        let url = self.interface.slot_url(name, address)?;
        let link = async { external_link(name, Url::parse(&url).map_err(io::Error::other)?).await };
        let (port, link) = link.await.map_err(|e| Diagnostic::error(e.to_string()))?;
        self.links.push(link);
        let (router, slot) = (self.router.clone(), name.to_owned());
        let report = move |error| router.report(format!("slot {slot} is not served: {error}"));
        let connect = move |call| forward_to_port(call, port);
        (self.offers).spawn(offer(self.router.clone(), name.to_owned(), connect, report));
        Ok(url)
    }
}
