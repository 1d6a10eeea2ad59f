//! The router's objects. Its first container makes the keys, and alone may use the cluster's API.

use amber_links::mesh::Peer;
use amber_plan::{LINK_PORT, Slot, Target};
use serde_json::{Value, json};

use super::{LINK_IMAGE, Objects, environment, link_rule, selector};
use crate::companion::{
    AUTHORITY_SECRET, CLUSTER_ROOTS, CONTROL_PORT, ISSUED, OWNER, PRIVATE, Role, TOKEN,
};
use crate::kubernetes::names;
use crate::kubernetes::objects::{container, mount, object, pod_spec};
use crate::outputs::blueprint::external_slots;

const RBAC: &str = "rbac.authorization.k8s.io";
/// The shortest that a cluster allows.
const TOKEN_SECONDS: u32 = 600;
/// It needs no privilege, so it is not root.
const USER: u32 = 65_532;

impl Objects<'_> {
    pub(super) fn add_router(&mut self) {
        let name = Peer::router().to_string();
        let pod = json!({ "spec": self.router_pod(&name) });
        self.add_workload(&name, json!({}), pod, LINK_PORT, false);

        let is_external = |slot: &Slot| matches!(slot.route.target, Target::External { .. });
        let callers = self
            .plan
            .programs
            .values()
            .filter(|p| p.slots.iter().any(is_external));
        let ingress =
            callers.map(|caller| link_rule("from", &names::of_program(caller), LINK_PORT));
        let spec = json!({
            "podSelector": selector(&name),
            "policyTypes": ["Ingress"],
            "ingress": Value::from_iter(ingress),
        });
        let (policy, body) = (format!("{name}-netpol"), json!({ "spec": spec }));
        self.add(
            "05-networkpolicies",
            object("networking.k8s.io/v1", "NetworkPolicy", &policy, body),
        );
        self.add_permissions(&name);
    }

    fn router_pod(&self, name: &str) -> Value {
        let mut keys = container("amber-keys", LINK_IMAGE, Role::Keys.arguments(&[]));
        keys["env"] = environment([]).into();
        keys["volumeMounts"] = json!([
            mount("cluster", PRIVATE, true),
            mount("keys", ISSUED, false)
        ]);
        let mut router = container("router", LINK_IMAGE, Role::Router.arguments(&[]));
        router["env"] = environment(external_slots(self.wanted)).into();
        router["volumeMounts"] = json!([mount("keys", PRIVATE, true)]);
        router["ports"] = [LINK_PORT, CONTROL_PORT]
            .map(|port| json!({ "containerPort": port }))
            .into();
        router["readinessProbe"] =
            json!({ "tcpSocket": { "port": LINK_PORT }, "periodSeconds": 2 });
        let roots = json!([{ "key": "ca.crt", "path": CLUSTER_ROOTS }]);
        let sources = json!([
            { "serviceAccountToken": { "path": TOKEN, "expirationSeconds": TOKEN_SECONDS } },
            { "configMap": { "name": "kube-root-ca.crt", "items": roots } },
            { "configMap": { "name": OWNER } },
        ]);
        let volumes = vec![
            json!({ "name": "cluster", "projected": { "sources": sources } }),
            json!({ "name": "keys", "emptyDir": { "medium": "Memory" } }),
        ];
        let mut spec = pod_spec(vec![keys], vec![router], volumes);
        spec["serviceAccountName"] = json!(name);
        spec["securityContext"]["runAsUser"] = json!(USER);
        spec["securityContext"]["fsGroup"] = json!(USER);
        spec
    }

    fn add_permissions(&mut self, account: &str) {
        let rule = |resource, verb, names: Value| json!({ "apiGroups": [""], "resources": [resource], "verbs": [verb], "resourceNames": names });
        let keys = self.blueprint.companions().map(|peer| peer.key_name());
        let rules = json!([
            rule("configmaps", "get", json!([OWNER])),
            // Creation cannot be limited to names.
            rule("secrets", "create", json!([])),
            rule("secrets", "get", json!([AUTHORITY_SECRET])),
            rule("secrets", "update", keys.collect()),
        ]);
        let binding = json!({
            "roleRef": { "apiGroup": RBAC, "kind": "Role", "name": "amber-keys" },
            "subjects": [{ "kind": "ServiceAccount", "name": account }],
        });
        let version = format!("{RBAC}/v1");
        self.add(
            "02-rbac",
            object("v1", "ServiceAccount", account, json!({})),
        );
        self.add(
            "02-rbac",
            object(&version, "Role", "amber-keys", json!({ "rules": rules })),
        );
        self.add(
            "02-rbac",
            object(&version, "RoleBinding", "amber-router-keys", binding),
        );
    }
}
