//! The host's end of a Compose or Kubernetes output: its exports, and the slots served from here.
//!
//! An export's link runs in this process, so A2A URLs are rewritten to the address that it has here.

mod router;

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use amber_compiler::Diagnostic;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use url::Url;

use super::{Blueprint, external_link, metadata, recorder};
use crate::control::SiteKind;
use crate::links::{Link, Switchboard};
use crate::mesh::{Through, connect_locally, offer};
use crate::plan::{Plan, Target};
use crate::traffic::Observability;
use router::Router;
pub use router::RouterAddress;

/// Dropping it closes all that it opened.
pub struct Proxy {
    plan: Plan,
    router: Arc<Router>,
    switchboard: Switchboard,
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
        let blueprint = Self::blueprint(metadata)?;
        let layout = blueprint.lay_out(Default::default());
        let plan = layout.map_err(|mut errors| errors.remove(0))?.plan;
        let switchboard = Switchboard::new(recorder("", Observability::Off));
        switchboard.update(&plan);
        let folder = metadata.parent().unwrap_or(metadata).to_owned();
        let is_compose = blueprint.site == SiteKind::Compose;
        Ok(Self {
            router: Arc::new(Router::new(is_compose.then_some(folder), address, report)),
            plan,
            switchboard,
            links: Vec::new(),
            offers: JoinSet::new(),
        })
    }

    fn blueprint(metadata: &Path) -> Result<Blueprint, Diagnostic> {
        metadata::blueprint_in(metadata).ok_or_else(|| {
            let folder = metadata.parent().unwrap_or(metadata).display();
            Diagnostic::error(format!("another amber wrote the output in {folder}"))
                .with_help("compile it again with this one")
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
        let route = self.plan.exports.get(name).ok_or_else(|| {
            let error = Diagnostic::error(format!("the output has no export `{name}`"));
            error.suggest(name, "exports", self.plan.exports.keys())
        })?;
        let listener = TcpListener::bind(address).await;
        let listener =
            listener.map_err(|e| Diagnostic::error(format!("cannot listen on {address}: {e}")))?;
        if let Target::Program(provide) = &route.target {
            let (reach, moniker) = (self.router.clone(), provide.moniker.clone());
            (self.switchboard.provider(&moniker)).up(Arc::new(Through { reach, moniker }));
        }
        self.links
            .push(self.switchboard.serve(listener, route.clone()));
        Ok(format!("{}://{address}", route.scheme()))
    }

    /// Gives the URL that the slot's calls go to.
    pub async fn serve_slot(
        &mut self,
        name: &str,
        address: SocketAddr,
    ) -> Result<String, Diagnostic> {
        let slots = self
            .plan
            .programs
            .values()
            .flat_map(|program| &program.slots);
        let names = slots.filter_map(|slot| match &slot.route.target {
            Target::External { slot, .. } => Some(slot),
            _ => None,
        });
        let names = BTreeSet::from_iter(names);
        if !names.iter().any(|known| *known == name) {
            let error = Diagnostic::error(format!("the output has no external slot `{name}`"));
            return Err(error.suggest(name, "external slots", names));
        }
        let url = format!("http://{address}");
        let link = async { external_link(name, Url::parse(&url).map_err(io::Error::other)?).await };
        let (port, link) = link.await.map_err(|e| Diagnostic::error(e.to_string()))?;
        self.links.push(link);
        let (router, slot) = (self.router.clone(), name.to_owned());
        let report = move |error| router.report(format!("slot {slot} is not served: {error}"));
        let connect = move || connect_locally(port);
        (self.offers).spawn(offer(self.router.clone(), name.to_owned(), connect, report));
        Ok(url)
    }
}
