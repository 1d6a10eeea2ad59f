//! `framework.docker` and `framework.kvm`, added to the services of the programs that use them.

use amber_links::mesh::Peer;
use amber_plan::{Plan, Program};
use amber_supervisor::kvm;
use serde_json::{Map, Value, json};

use super::{companion_name, literal, optional, read_only, support, volume};
use crate::companion::{RUN_ID, Role, docker};
use crate::gateway::{HOST_ACCESS_VARIABLE, SOCKET_VARIABLE};

const GATEWAYS: &str = "amber-docker";

pub(super) fn provide(plan: &Plan, services: &mut Map<String, Value>) {
    let programs = || plan.programs.values().map(|program| &**program);
    let users = Vec::from_iter(programs().filter(|program| program.uses_docker()));
    if !users.is_empty() {
        services.insert(GATEWAYS.to_owned(), gateways(&users));
    }
    for program in users {
        for name in [program.name.clone(), companion_name(program)] {
            let service = &mut services[&name];
            service["depends_on"][GATEWAYS] = json!({ "condition": "service_started" });
            if let Some(volumes) = service["volumes"].as_array_mut() {
                volumes.push(read_only(volume(&socket_volume(program), docker::FOLDER)));
            }
        }
    }
    for program in programs().filter(|program| !program.kvm_devices.is_empty()) {
        let (service, paths) = (&mut services[&program.name], program.kvm_devices.iter());
        service["devices"] = paths
            .map(|path| format!("{}:{}", kvm::DEVICE, literal(path)))
            .collect();
        service["group_add"] = json!([format!("${{{}}}", kvm::GROUP_VARIABLE)]);
    }
}

fn gateways(users: &[&Program]) -> Value {
    let monikers = Vec::from_iter(users.iter().map(|program| &*program.moniker));
    let sockets = users
        .iter()
        .map(|p| volume(&socket_volume(p), &docker::folder_of(&p.moniker)));
    let engine = json!({
        "type": "bind",
        "source": format!("${{{SOCKET_VARIABLE}:-/var/run/docker.sock}}"),
        "target": docker::ENGINE,
    });
    let mut service = support(Role::Docker.arguments(&monikers));
    service["network_mode"] = json!("none");
    service["volumes"] = sockets.chain([engine]).collect();
    service["environment"] = json!({
        RUN_ID: optional("COMPOSE_PROJECT_NAME"),
        HOST_ACCESS_VARIABLE: optional(HOST_ACCESS_VARIABLE),
    });
    // It removes the components' containers before it exits.
    service["stop_grace_period"] = json!("2m");
    service
}

fn socket_volume(program: &Program) -> String {
    format!("{}-docker", Peer::companion_of(&program.moniker))
}

/// The end of `env.example`.
pub(super) fn example(plan: &Plan) -> String {
    let (device, variable) = (kvm::DEVICE, kvm::GROUP_VARIABLE);
    if plan
        .programs
        .values()
        .all(|program| program.kvm_devices.is_empty())
    {
        String::new()
    } else {
        format!(
            "\n# Required: the number of the group that owns {device}; `stat -c %g {device}` prints it.\n{variable}=\n"
        )
    }
}
