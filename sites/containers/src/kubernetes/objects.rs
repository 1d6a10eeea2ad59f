//! The objects that the site and the compiled output have in common.

use std::collections::BTreeSet;

use amber_plan::{Program, StorageMount};
use amber_supervisor::site::{FIRST_UNPRIVILEGED_PORT, dotted_moniker};
use serde_json::{Value, json};

use super::names;
use crate::companion::{PRIVATE, Role, TOOLS};

/// No registry is asked for it, so it must be on the nodes unless the user names another.
pub const DEFAULT_LINK_IMAGE: &str = concat!("localhost/amber-link:", env!("CARGO_PKG_VERSION"));
pub const LINK_IMAGE_VARIABLE: &str = "AMBER_LINK_IMAGE";
pub(crate) const MANAGED_BY: &str = "app.kubernetes.io/managed-by";
/// The program's container.
pub(crate) const MAIN: &str = "main";
pub(crate) const COMPANION: &str = "amber";
/// Setting a group, whichever it is, lets an image's own user write to a new claim.
const STORAGE_GROUP: u32 = 65_532;

pub(crate) fn object(api_version: &str, kind: &str, name: &str, mut body: Value) -> Value {
    body["apiVersion"] = json!(api_version);
    body["kind"] = json!(kind);
    body["metadata"]["name"] = json!(name);
    body["metadata"]["labels"][MANAGED_BY] = json!("amber");
    body
}

/// A program's pod: its own container, and the companion that shares its network.
pub(crate) struct Pod<'a> {
    pub program: &'a Program,
    pub image: &'a str,
    pub link_image: &'a str,
    pub launcher: &'a [String],
    pub companion_arguments: Vec<String>,
    pub companion_env: Vec<Value>,
    /// What the companion finds in its private folder, as sources of a projected volume.
    pub private: Vec<Value>,
}

impl Pod<'_> {
    pub fn describe(self) -> Value {
        let program = self.program;
        let mut install = container(
            "amber-install",
            self.link_image,
            Role::Install.arguments(&[]),
        );
        install["volumeMounts"] = json!([mount("amber-tools", TOOLS, false)]);
        let mut companion = container(COMPANION, self.link_image, self.companion_arguments);
        companion["securityContext"]["capabilities"]["add"] = json!(["NET_ADMIN"]);
        companion["env"] = self.companion_env.into();
        companion["volumeMounts"] = json!([mount("amber-private", PRIVATE, true)]);
        let storage = program.storage.iter();
        let storage = storage.map(|s| mount(&names::of_claim(s), &s.path, false));
        let mut main = json!({
            "name": MAIN,
            "image": self.image,
            "command": self.launcher,
            "securityContext": restricted(),
            "volumeMounts": Value::from_iter(storage.chain([mount("amber-tools", TOOLS, true)])),
        });
        if let Some(cwd) = &program.settings.cwd {
            main["workingDir"] = json!(cwd.to_string_lossy());
        }
        let claims = BTreeSet::from_iter(program.storage.iter().map(names::of_claim));
        let claims = claims.iter();
        let volumes =
            claims.map(|c| json!({ "name": c, "persistentVolumeClaim": { "claimName": c } }));
        let volumes = volumes.chain([
            json!({ "name": "amber-tools", "emptyDir": {} }),
            json!({ "name": "amber-private", "projected": { "sources": self.private } }),
        ]);
        let mut spec = pod_spec(vec![install], vec![main, companion], volumes.collect());
        if let Some(seconds) = program.settings.stop.whole_seconds() {
            spec["terminationGracePeriodSeconds"] = json!(seconds);
        }
        if !program.storage.is_empty() {
            spec["securityContext"]["fsGroup"] = json!(STORAGE_GROUP);
        }
        // Clusters older than 1.22 refuse this, so it is set only where it is needed.
        if (program.endpoints.iter()).any(|endpoint| endpoint.port < FIRST_UNPRIVILEGED_PORT) {
            let low_ports = json!({ "name": "net.ipv4.ip_unprivileged_port_start", "value": "0" });
            spec["securityContext"]["sysctls"] = json!([low_ports]);
        }
        let service = format!("amber.{}", dotted_moniker(&program.moniker));
        let annotations = json!({
            "amber.io/component-moniker": program.moniker,
            "kubectl.kubernetes.io/default-container": MAIN,
            "resource.opentelemetry.io/service.name": service,
        });
        json!({ "metadata": { "annotations": annotations }, "spec": spec })
    }
}

pub(crate) fn pod_spec(first: Vec<Value>, containers: Vec<Value>, volumes: Vec<Value>) -> Value {
    json!({
        "automountServiceAccountToken": false,
        "enableServiceLinks": false,
        "securityContext": { "seccompProfile": { "type": "RuntimeDefault" } },
        "initContainers": first,
        "containers": containers,
        "volumes": volumes,
    })
}

/// A container that runs amber in a role.
pub(crate) fn container(name: &str, image: &str, arguments: Vec<String>) -> Value {
    // The kubelet would expand `$(NAME)`.
    let arguments = Value::from_iter(arguments.iter().map(|word| word.replace('$', "$$")));
    let mut security = restricted();
    security["readOnlyRootFilesystem"] = json!(true);
    json!({
        "name": name,
        "image": image,
        "args": arguments,
        "securityContext": security,
        "terminationMessagePolicy": "FallbackToLogsOnError",
    })
}

fn restricted() -> Value {
    json!({ "allowPrivilegeEscalation": false, "capabilities": { "drop": ["ALL"] } })
}

pub(crate) fn mount(volume: &str, path: &str, read_only: bool) -> Value {
    json!({ "name": volume, "mountPath": path, "readOnly": read_only })
}

pub(crate) fn claim(mount: &StorageMount) -> Value {
    let size = mount.size.as_deref().unwrap_or("1Gi");
    let spec = json!({
        "accessModes": ["ReadWriteOnce"],
        "resources": { "requests": { "storage": size } },
    });
    let name = names::of_claim(mount);
    object(
        "v1",
        "PersistentVolumeClaim",
        &name,
        json!({ "spec": spec }),
    )
}

/// Lets the chosen pods reach DNS and public addresses, and nothing else but what is listed.
pub(crate) fn policy(
    name: &str,
    pods: Value,
    ingress: Vec<Value>,
    mut egress: Vec<Value>,
) -> Value {
    let private = |is_v4| {
        let ranges = amber_sandbox::PRIVATE_RANGES
            .iter()
            .filter(|(first, _)| first.is_ipv4() == is_v4);
        Vec::from_iter(ranges.map(|(first, bits)| format!("{first}/{bits}")))
    };
    egress.extend([
        json!({ "ports": [{ "protocol": "UDP", "port": 53 }, { "protocol": "TCP", "port": 53 }] }),
        json!({ "to": [
            { "ipBlock": { "cidr": "0.0.0.0/0", "except": private(true) } },
            { "ipBlock": { "cidr": "::/0", "except": private(false) } },
        ] }),
    ]);
    let spec = json!({
        "podSelector": pods,
        "policyTypes": ["Ingress", "Egress"],
        "ingress": ingress,
        "egress": egress,
    });
    object(
        "networking.k8s.io/v1",
        "NetworkPolicy",
        name,
        json!({ "spec": spec }),
    )
}
