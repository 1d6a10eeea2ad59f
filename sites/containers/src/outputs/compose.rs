//! The Compose output.
//!
//! Each program has its own service, and a companion whose network it joins. `amber-init` writes
//! their keys, and `amber-router` is the way in and out.

mod host_resources;

use std::collections::BTreeSet;

use amber_compiler::Diagnostic;
use amber_compiler::scenario::Component;
use amber_links::mesh::Peer;
use amber_plan::inputs::{Input, Wanted, example};
use amber_plan::{LINK_PORT, Plan, Program, Settings, Target};
use amber_supervisor::site::{dotted_moniker, volume_name};
use serde_json::{Map, Value, json};

use super::blueprint::{config_of, external_slots};
use super::folder::IMAGE_FOLDER;
use super::image_name::{self, Part};
use super::{Blueprint, Folder, Layout, metadata, yaml};
use crate::companion::{AUTHORITY, COLLECTOR, ISSUED, PRIVATE, RUN_ID, Role, TOOLS};

pub(super) const FILE: &str = "compose.yaml";
const INIT: &str = "amber-init";
const TOOLS_VOLUME: &str = "amber-tools";
const AUTHORITY_VOLUME: &str = "amber-authority";
/// Compose 1.29 knows this only if the user has set it.
const PROJECT: &str = "${COMPOSE_PROJECT_NAME:-default}";

struct Project<'a> {
    blueprint: &'a Blueprint,
    plan: &'a Plan,
    wanted: &'a Wanted<'a>,
    launcher: Vec<String>,
}

pub(super) fn render(blueprint: &Blueprint, layout: &Layout) -> Result<Folder, Diagnostic> {
    let (wanted, mut folder) = (Wanted::of(&blueprint.scenario)?, Folder::default());
    let project = Project {
        blueprint,
        plan: &layout.plan,
        wanted: &wanted,
        launcher: folder.add_own_image()?,
    };
    let metadata = metadata::describe(&layout.plan, &wanted);
    folder.add(FILE, yaml::document(&project.document(&metadata)?));
    folder.add(
        "env.example",
        example(&wanted) + &host_resources::example(&layout.plan),
    );
    folder.add("README.md", include_str!("readme/compose.md"));
    metadata::add(&mut folder, metadata, blueprint);
    Ok(folder)
}

impl Project<'_> {
    fn document(&self, metadata: &Value) -> Result<Value, Diagnostic> {
        let mut services = Map::new();
        services.insert(INIT.to_owned(), self.init());
        services.insert(Peer::router().to_string(), self.router(metadata));
        for component in self.blueprint.programs() {
            let program = &self.plan.programs[&component.moniker];
            services.insert(program.name.clone(), self.program(component, program)?);
            services.insert(companion_name(program), self.companion(component, program));
        }
        host_resources::provide(self.plan, &mut services);
        let mounts = services
            .values()
            .filter_map(|s| s["volumes"].as_array())
            .flatten();
        let named = mounts.filter(|mount| mount["type"] == "volume");
        let volumes = named.filter_map(|mount| Some((mount["source"].as_str()?.into(), json!({}))));
        Ok(json!({
            "volumes": Map::from_iter(volumes),
            "services": services,
            "x-amber": as_written(metadata.clone()),
        }))
    }

    fn init(&self) -> Value {
        let peers = self.blueprint.companions().chain([Peer::router()]);
        let issued = peers.map(|peer| volume(&peer.key_name(), &format!("{ISSUED}/{peer}")));
        let own = [
            volume(TOOLS_VOLUME, TOOLS),
            volume(AUTHORITY_VOLUME, AUTHORITY),
        ];
        let mut service = support(Role::Provision.arguments(&[]));
        service["network_mode"] = json!("none");
        service["environment"] = json!(self.blueprint.split_into_variables());
        service["volumes"] = own.into_iter().chain(issued).collect();
        service
    }

    fn router(&self, metadata: &Value) -> Value {
        let inputs = external_slots(self.wanted).map(|slot| (slot, optional(&slot.variable)));
        let mut service = self.linking(Role::Router.arguments(&[]), &Peer::router(), inputs);
        let exports = metadata.get("exports").unwrap_or(&json!({})).to_string();
        service["labels"] = json!({ "amber.exports": literal(&exports) });
        service["ports"] = json!([format!("127.0.0.1::{LINK_PORT}")]);
        service["extra_hosts"] = json!(["host.docker.internal:host-gateway"]);
        service
    }

    fn companion(&self, component: &Component, program: &Program) -> Value {
        let peer = Peer::companion_of(&program.moniker);
        let config = config_of(self.wanted, component).into_iter();
        let inputs = config.map(|input| (input, substitution(input, None)));
        let mut service = self.linking(Role::Links.arguments(&[&program.moniker]), &peer, inputs);
        service["cap_add"] = json!(["NET_ADMIN"]);
        service["hostname"] = json!(program.name.chars().take(63).collect::<String>());
        service["networks"] = json!({ "default": { "aliases": [peer.to_string()] } });
        service["sysctls"] = json!({ "net.ipv4.ip_unprivileged_port_start": "0" });
        service
    }

    /// A support service that has a key.
    fn linking<'a>(
        &self,
        command: Vec<String>,
        peer: &Peer,
        inputs: impl Iterator<Item = (&'a Input, String)>,
    ) -> Value {
        let mut service = support(command);
        service["depends_on"] = json!({ INIT: { "condition": "service_completed_successfully" } });
        service["volumes"] = json!([read_only(volume(&peer.key_name(), PRIVATE))]);
        service["environment"] = json!({
            RUN_ID: PROJECT,
            COLLECTOR: optional(COLLECTOR),
            // It makes Compose replace the container when the scenario has changed.
            "AMBER_SCENARIO_SCOPE": self.plan.scope,
        });
        for (input, value) in inputs {
            service["environment"][&input.variable] = value.into();
        }
        service
    }

    fn program(&self, component: &Component, program: &Program) -> Result<Value, Diagnostic> {
        let image = image_name::parts(self.wanted, component)?.into_iter();
        let image = image.map(|part| match part {
            Part::Text(text) => literal(&text),
            Part::Input(input, default) => substitution(input, default.as_deref()),
        });
        let storage = program
            .storage
            .iter()
            .map(|s| volume(&volume_name(s), &s.path));
        let tools = read_only(volume(TOOLS_VOLUME, TOOLS));
        let started = |name| (name, json!({ "condition": "service_started" }));
        let dotted = literal(&dotted_moniker(&program.moniker));
        let mut service = hardened(json!({
            "image": image.collect::<String>(),
            "entrypoint": self.launcher,
            "network_mode": format!("service:{}", companion_name(program)),
            "depends_on": Map::from_iter(self.needed_by(program).into_iter().map(started)),
            "healthcheck": { "disable": true },
            "volumes": Value::from_iter(storage.chain([tools])),
            "labels": {
                "amber_component_moniker": literal(&program.moniker),
                "amber_service_name": format!("amber.{PROJECT}.{dotted}"),
            },
        }));
        let Settings { cwd, stop, .. } = &program.settings;
        if let Some(cwd) = cwd {
            service["working_dir"] = literal(&cwd.to_string_lossy()).into();
        }
        if let Some(signal) = &stop.signal {
            service["stop_signal"] = literal(signal).into();
        }
        if let Some(seconds) = stop.whole_seconds() {
            service["stop_grace_period"] = format!("{seconds}s").into();
        }
        Ok(service)
    }

    /// The companions of weak providers too, or Docker would ask the outside for their names.
    fn needed_by(&self, program: &Program) -> BTreeSet<String> {
        let mut needed = BTreeSet::from([companion_name(program), Peer::router().to_string()]);
        for slot in &program.slots {
            if let Target::Program(provide) = &slot.route.target {
                let provider = &self.plan.programs[&provide.moniker];
                needed.insert(companion_name(provider));
                let is_awaited = !slot.weak && provider.moniker != program.moniker;
                needed.extend(is_awaited.then(|| provider.name.clone()));
            }
        }
        needed
    }
}

/// It has no `image`, so no name is ever looked up in a registry.
fn support(command: Vec<String>) -> Value {
    hardened(json!({
        "build": format!("./{IMAGE_FOLDER}"),
        "pull_policy": "build",
        "command": as_written(command.into()),
        "read_only": true,
        // A companion must be the first process, whatever the engine's default.
        "init": false,
    }))
}

fn hardened(mut service: Value) -> Value {
    service["cap_drop"] = json!(["ALL"]);
    service["security_opt"] = json!(["no-new-privileges:true"]);
    service
}

fn companion_name(program: &Program) -> String {
    format!("{}-net", program.name)
}

fn volume(name: &str, target: &str) -> Value {
    json!({ "type": "volume", "source": name, "target": literal(target) })
}

fn read_only(mut mount: Value) -> Value {
    mount["read_only"] = json!(true);
    mount
}

fn substitution(input: &Input, default: Option<&str>) -> String {
    let variable = &input.variable;
    match default {
        _ if input.required => format!("${{{variable}?{} is required}}", input.name()),
        Some(default) => format!("${{{variable}:-{}}}", literal(default)),
        None => optional(variable),
    }
}

fn optional(variable: &str) -> String {
    format!("${{{variable}:-}}")
}

fn literal(text: &str) -> String {
    text.replace('$', "$$")
}

/// Compose expands values, but not keys.
fn as_written(value: Value) -> Value {
    match value {
        Value::String(text) => literal(&text).into(),
        Value::Array(items) => items.into_iter().map(as_written).collect(),
        Value::Object(members) => members
            .into_iter()
            .map(|(k, v)| (k, as_written(v)))
            .collect(),
        other => other,
    }
}
