//! An output's one container with an unrestricted network and no program. It connects `amber proxy`
//! to the exports, and holds the URLs of the external slots.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use amber_control::SiteKind;
use amber_links::accept::accept_each;
use amber_links::mesh::{
    Callbacks, Connector, Identity, IncomingRequest, MeshRequest, Peer, TlsListener,
};
use amber_links::traffic::Observability;
use amber_links::{Link, LinkRegistry};
use amber_plan::{LINK_PORT, Plan, Target};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::sidecar::{callers, listen};
use super::{
    COLLECTOR, CONTROL_PORT, HOST_CREDENTIALS, RUN_ID, describe_errors, environment, own_blueprint,
    own_identity, read_private,
};
use crate::outputs::{Blueprint, Layout, external_link, recorder};

struct Router {
    blueprint: Blueprint,
    plan: Plan,
    identity: Identity,
    /// By the consumer's moniker and port.
    slots: BTreeMap<(String, u16), ExternalLink>,
    collector: Option<(u16, Link)>,
    callbacks: Callbacks,
}

/// The link for one binding to an external slot, on the router's own loopback.
struct ExternalLink {
    slot: String,
    port: u16,
    _link: Link,
}

pub(super) async fn run() -> io::Result<()> {
    let (stop, environment) = (super::stop_request()?, environment());
    let blueprint = own_blueprint()?;
    let layout = blueprint.lay_out(environment.clone());
    let Layout { plan, problems, .. } =
        layout.map_err(|e| io::Error::other(describe_errors(&e)))?;
    if !problems.is_empty() {
        eprintln!("warning: {}", describe_errors(&problems));
    }
    let (observability, collector) = match environment.get(COLLECTOR).map(|url| url.parse()) {
        Some(Ok(Observability::Otlp(url))) => {
            let link = external_link("collector", url.clone()).await?;
            (Observability::Otlp(url), Some(link))
        }
        Some(_) => {
            eprintln!("warning: {COLLECTOR} is no http:// or https:// URL, so nothing is sent");
            (Observability::Off, None)
        }
        None => (Observability::Off, None),
    };
    let run_id = environment.get(RUN_ID).map_or("", String::as_str);
    let link_registry = LinkRegistry::new(recorder(run_id, observability));
    link_registry.update(&plan);
    let slots = open_externals(&plan, &link_registry).await?;
    if blueprint.site == SiteKind::Kubernetes {
        hand_out_host_key().await?;
    }
    let router = Arc::new(Router {
        callbacks: Callbacks::new(slots.values().map(|external| external.slot.clone())),
        identity: own_identity()?,
        blueprint,
        plan,
        slots,
        collector,
    });
    let tls_listener = TlsListener::open(LINK_PORT, router.identity.clone(), None)?;
    tokio::spawn(tls_listener.serve(move |incoming| router.clone().receive(incoming)));
    stop.await;
    link_registry.recorder().flush().await;
    Ok(())
}

async fn open_externals(
    plan: &Plan,
    link_registry: &LinkRegistry,
) -> io::Result<BTreeMap<(String, u16), ExternalLink>> {
    let mut externals = BTreeMap::new();
    for (moniker, program) in &plan.programs {
        for bound in &program.slots {
            if let Target::External { slot, .. } = &bound.route.target {
                let listener = listen(0).await?;
                let external = ExternalLink {
                    slot: slot.clone(),
                    port: listener.local_addr()?.port(),
                    _link: link_registry.serve(listener, bound.route.clone()),
                };
                externals.insert((moniker.clone(), bound.port), external);
            }
        }
    }
    Ok(externals)
}

/// Whoever may forward a port of this pod may use the exports.
async fn hand_out_host_key() -> io::Result<()> {
    let hand_out = |mut caller: TcpStream| async move {
        caller.write_all(&read_private(HOST_CREDENTIALS)?).await?;
        caller.shutdown().await
    };
    tokio::spawn(accept_each(listen(CONTROL_PORT).await?, hand_out));
    Ok(())
}

impl Router {
    async fn receive(self: Arc<Self>, incoming: IncomingRequest) -> io::Result<()> {
        let is_host = incoming.is_from(&Peer::host());
        match incoming.request.clone() {
            MeshRequest::Endpoint { moniker, port } if is_host && self.exports(&moniker, port) => {
                let provider = &self.plan.programs[&moniker];
                let companion = self.blueprint.remote(provider, self.identity.clone(), None);
                let onward = companion.call(&incoming.request).await;
                incoming.forward_to(onward).await
            }
            MeshRequest::Slot { moniker, port }
                if incoming.is_from(&Peer::companion_of(&moniker))
                    && let Some(external) = self.slots.get(&(moniker.clone(), port)) =>
            {
                self.forward_external(incoming, external).await
            }
            MeshRequest::Telemetry if let Some((port, _)) = self.collector => {
                incoming.forward_to_port(port).await
            }
            MeshRequest::Offer { .. } | MeshRequest::Answer { .. } if is_host => {
                self.callbacks.receive(incoming).await
            }
            _ => incoming.refuse_as_unbound().await,
        }
    }

    fn exports(&self, moniker: &str, port: u16) -> bool {
        callers(&self.plan, moniker, port).any(|peer| peer == Peer::router())
    }

    /// `amber proxy --slot` wins over the URL. When it comes or goes, open connections are closed,
    /// or one that is kept alive would never learn of it.
    async fn forward_external(
        &self,
        incoming: IncomingRequest,
        external: &ExternalLink,
    ) -> io::Result<()> {
        let mut offer = self.callbacks.watch(&external.slot);
        let is_offered = offer.borrow_and_update().is_some();
        let forward = async {
            if is_offered {
                incoming
                    .forward_to(self.callbacks.call(&external.slot).await)
                    .await
            } else {
                incoming.forward_to_port(external.port).await
            }
        };
        tokio::select! {
            forwarded = forward => forwarded,
            _ = offer.changed() => Ok(()),
        }
    }
}
