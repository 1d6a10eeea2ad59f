//! One program's companion in a compiled output. It plans as a run would, from the inputs that
//! this program uses, and carries the program's connections.

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;

use amber_links::mesh::{
    Identity, IncomingRequest, MeshRequest, Peer, Remote, RemoteProgram, TlsListener, tunnel,
};
use amber_links::traffic::Observability;
use amber_links::{Link, LinkRegistry};
use amber_plan::{Framework, LINK_PORT, Plan, Program, Target};
use amber_sandbox::Exemption;
use amber_supervisor::Environment;
use tokio::net::TcpListener;

use super::docker::Relay;
use super::handover;
use super::start::Start;
use super::{COLLECTOR, RUN_ID, describe_errors, during, environment, own_blueprint, own_identity};
use crate::outputs::{Blueprint, Layout, recorder};

struct Sidecar {
    blueprint: Blueprint,
    plan: Plan,
    program: Arc<Program>,
    identity: Identity,
    exemption: Exemption,
}

pub(super) async fn run(moniker: &str) -> io::Result<()> {
    let (stop, environment) = (super::stop_request()?, environment());
    let blueprint = own_blueprint()?;
    let layout = blueprint.lay_out(environment.clone());
    let Layout { plan, problems, .. } =
        layout.map_err(|e| io::Error::other(describe_errors(&e)))?;
    let program = plan.programs.get(moniker).cloned();
    let program = program.ok_or_else(|| io::Error::other(format!("{moniker} is no program")))?;
    let sidecar = Arc::new(Sidecar {
        exemption: restrict(&plan, &program)?,
        identity: own_identity()?,
        blueprint,
        plan,
        program,
    });

    let observability = if environment.contains_key(COLLECTOR) {
        sidecar.relay_telemetry().await?
    } else {
        Observability::Off
    };
    let run_id = environment.get(RUN_ID).map_or("", String::as_str);
    let link_registry = LinkRegistry::new(recorder(run_id, observability));
    link_registry.update(&sidecar.plan);
    if sidecar.program.uses_docker() {
        link_registry.offer(Framework::Docker.name(), Arc::new(Relay::connect().await?));
    }
    let mut links = sidecar.open_slots(&link_registry).await?;
    let (plan, program) = (&sidecar.plan, &sidecar.program);
    let program_environment = Environment::of(program, run_id, plan, link_registry.recorder());
    if let Some(port) = program_environment.telemetry_port {
        links.push(link_registry.serve_telemetry(listen(port).await?, moniker));
    }
    let start = if problems.is_empty() {
        Start::of(program, program_environment.env)
    } else {
        Err(describe_errors(&problems))
    };

    let (identity, exemption) = (sidecar.identity.clone(), Some(sidecar.exemption));
    let tls_listener = TlsListener::open(program.link_port(), identity, exemption)?;
    tokio::spawn(tls_listener.serve(move |incoming| sidecar.clone().receive(incoming)));
    handover::serve(async { start }, stop).await?;
    link_registry.recorder().flush().await;
    Ok(())
}

fn restrict(plan: &Plan, program: &Program) -> io::Result<Exemption> {
    let endpoints = Vec::from_iter(program.endpoints.iter().map(|endpoint| endpoint.port));
    let mut link_ports = Vec::from_iter(plan.programs.values().map(|p| p.link_port()));
    link_ports.push(LINK_PORT);
    link_ports.sort_unstable();
    link_ports.dedup();
    Exemption::restrict_others(&endpoints, &link_ports)
}

pub(super) async fn listen(port: u16) -> io::Result<TcpListener> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    listener.map_err(during(format!("cannot open port {port}")))
}

impl Sidecar {
    fn router(&self) -> Arc<Remote> {
        Arc::new(Remote {
            own: self.identity.clone(),
            peer: Peer::router(),
            address: format!("{}:{LINK_PORT}", Peer::router()),
            exemption: Some(self.exemption),
        })
    }

    /// The collector may be on a private address, which only the router can call.
    async fn relay_telemetry(&self) -> io::Result<Observability> {
        let listener = listen(0).await?;
        let url = format!("http://{}", listener.local_addr()?);
        tokio::spawn(tunnel(listener, self.router(), MeshRequest::Telemetry));
        url.parse().map_err(io::Error::other)
    }

    async fn open_slots(&self, link_registry: &LinkRegistry) -> io::Result<Vec<Link>> {
        let mut links = Vec::new();
        for slot in &self.program.slots {
            let (listener, port) = (listen(slot.port).await?, slot.port);
            match &slot.route.target {
                Target::Program(provide) => {
                    let provider = &self.plan.programs[&provide.moniker];
                    let (own, exemption) = (self.identity.clone(), Some(self.exemption));
                    let connector = Arc::new(self.blueprint.remote(provider, own, exemption));
                    let moniker = provide.moniker.clone();
                    (link_registry.provider(&moniker))
                        .up(Arc::new(RemoteProgram { connector, moniker }));
                    links.push(link_registry.serve(listener, slot.route.clone()));
                }
                Target::External { .. } => {
                    let moniker = self.program.moniker.clone();
                    let request = MeshRequest::Slot { moniker, port };
                    tokio::spawn(tunnel(listener, self.router(), request));
                }
                Target::Framework(_) => {
                    links.push(link_registry.serve(listener, slot.route.clone()))
                }
            }
        }
        Ok(links)
    }

    async fn receive(self: Arc<Self>, incoming: IncomingRequest) -> io::Result<()> {
        match &incoming.request {
            &MeshRequest::Endpoint { ref moniker, port }
                if *moniker == self.program.moniker
                    && callers(&self.plan, moniker, port).any(|peer| incoming.is_from(&peer)) =>
            {
                incoming.forward_to_port(port).await
            }
            _ => incoming.refuse_as_unbound().await,
        }
    }
}

/// Who is bound to an endpoint. The router stands for the exports.
pub(super) fn callers(plan: &Plan, moniker: &str, port: u16) -> impl Iterator<Item = Peer> {
    let is_it = move |target: &Target| matches!(target, Target::Program(p) if p.moniker == moniker && p.port == port);
    let programs = plan.programs.values();
    let consumers = programs.filter(move |p| p.slots.iter().any(|s| is_it(&s.route.target)));
    let is_exported = plan.exports.values().any(|route| is_it(&route.target));
    let consumers = consumers.map(|program| Peer::companion_of(&program.moniker));
    consumers.chain(is_exported.then(Peer::router))
}
