//! The Kubernetes output: a kustomization.

mod env_files;
mod kustomization;
mod programs;
mod router;

use std::collections::BTreeMap;

use amber_compiler::Diagnostic;
use amber_plan::inputs::{Input, Wanted};
use amber_plan::{Plan, short_digest};
use serde_json::{Map, Value, json};

use super::{Blueprint, Folder, Layout, Output, metadata, yaml};
use crate::companion::{BLUEPRINT, OWNER, RUN_ID};
use crate::kubernetes::objects::object;
use env_files::EnvFile;
pub(super) use kustomization::FILE;

/// What the manifests call the companions' image. The kustomization gives it its real name.
const LINK_IMAGE: &str = "amber-link";
const COMPONENT: &str = "amber.io/component";

/// The objects of one output, as they are gathered.
struct Objects<'a> {
    blueprint: &'a Blueprint,
    plan: &'a Plan,
    wanted: &'a Wanted<'a>,
    launcher: Vec<String>,
    /// It changes when the scenario does, and so replaces the pods.
    revision: String,
    by_path: BTreeMap<String, Value>,
    /// The Deployments whose image is the value of an input.
    image_inputs: Vec<(String, &'a Input)>,
}

pub(super) fn render(
    blueprint: &Blueprint,
    layout: &Layout,
    output: &Output,
) -> Result<Folder, Diagnostic> {
    let (wanted, mut folder) = (Wanted::of(&blueprint.scenario)?, Folder::default());
    let mut objects = Objects {
        blueprint,
        plan: &layout.plan,
        wanted: &wanted,
        launcher: folder.add_own_image()?,
        revision: short_digest(&layout.plan.scope, ""),
        by_path: BTreeMap::new(),
        image_inputs: Vec::new(),
    };
    let metadata = metadata::describe(&layout.plan, &wanted);
    objects.add_config_maps(metadata.clone());
    objects.add_router();
    for component in blueprint.programs() {
        objects.add_program(component)?;
    }
    for (path, object) in &objects.by_path {
        folder.add(path, yaml::document(object));
    }
    let env_files = env_files::add(&mut folder, &objects, output.folder)?;
    folder.add(
        kustomization::FILE,
        kustomization::render(&objects, &env_files, output)?,
    );
    folder.add("README.md", include_str!("../readme/kubernetes.md"));
    metadata::add(&mut folder, metadata, blueprint);
    Ok(folder)
}

impl Objects<'_> {
    fn add(&mut self, folder: &str, object: Value) {
        let name = object["metadata"]["name"].as_str().unwrap_or_default();
        self.by_path.insert(format!("{folder}/{name}.yaml"), object);
    }

    fn add_config_maps(&mut self, mut metadata: Value) {
        let leaves = self.wanted.evaluator.leaves().iter();
        let inputs = leaves.map(|l| {
            (
                l.path.clone(),
                json!({ "required": l.required, "secret": l.secret }),
            )
        });
        metadata["inputs"] = Map::from_iter(inputs).into();
        metadata["digest"] = json!(self.plan.scope);
        let maps = [
            ("amber-metadata", "scenario.json", metadata.to_string()),
            (OWNER, BLUEPRINT, self.blueprint.pack()),
        ];
        for (name, key, content) in maps {
            let map = object("v1", "ConfigMap", name, json!({ "data": { key: content } }));
            self.add("01-configmaps", map);
        }
    }

    /// The Deployment of one pod, and the Service that leads to its link port.
    fn add_workload(
        &mut self,
        name: &str,
        mut labels: Value,
        mut pod: Value,
        port: u16,
        recreate: bool,
    ) {
        labels[COMPONENT] = json!(name);
        labels["amber.io/revision"] = json!(self.revision);
        let labelled = |spec| json!({ "metadata": { "labels": labels }, "spec": spec });
        let ports = json!([{ "name": "links", "port": port, "protocol": "TCP" }]);
        let service = labelled(json!({ "selector": { COMPONENT: name }, "ports": ports }));
        let service = object("v1", "Service", name, service);
        pod["metadata"]["labels"] = service["metadata"]["labels"].clone();
        let mut spec = json!({ "replicas": 1, "selector": selector(name), "template": pod });
        if recreate {
            spec["strategy"] = json!({ "type": "Recreate" });
        }
        self.add(
            "03-deployments",
            object("apps/v1", "Deployment", name, labelled(spec)),
        );
        self.add("04-services", service);
    }
}

fn selector(name: &str) -> Value {
    json!({ "matchLabels": { COMPONENT: name } })
}

/// A NetworkPolicy's rule for one other pod. `direction` is `from` or `to`.
fn link_rule(direction: &str, name: &str, port: u16) -> Value {
    json!({
        direction: [{ "podSelector": selector(name) }],
        "ports": [{ "protocol": "TCP", "port": port }],
    })
}

/// A container's `env`: the namespace, and single keys of the generated objects.
fn environment<'a>(inputs: impl IntoIterator<Item = &'a Input>) -> Vec<Value> {
    let namespace = json!({ "fieldRef": { "fieldPath": "metadata.namespace" } });
    let inputs = inputs.into_iter().map(|input| {
        let file = EnvFile::of(input);
        let kind = if file.is_secret {
            "secretKeyRef"
        } else {
            "configMapKeyRef"
        };
        (
            &*input.variable,
            json!({ kind: { "name": file.object, "key": input.variable } }),
        )
    });
    let all = [(RUN_ID, namespace)].into_iter().chain(inputs);
    all.map(|(name, source)| json!({ "name": name, "valueFrom": source }))
        .collect()
}
