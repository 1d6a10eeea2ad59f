//! The objects of each program.

use std::collections::BTreeSet;

use amber_compiler::Diagnostic;
use amber_compiler::scenario::Component;
use amber_links::mesh::Peer;
use amber_plan::{LINK_PORT, Program, Route, Target};
use serde_json::{Value, json};

use super::{LINK_IMAGE, Objects, environment, link_rule, selector};
use crate::companion::{OWNER, Role};
use crate::kubernetes::names;
use crate::kubernetes::objects::{Pod, claim, policy};
use crate::outputs::blueprint::config_of;
use crate::outputs::image_name::{self, Part};

impl Objects<'_> {
    pub(super) fn add_program(&mut self, component: &Component) -> Result<(), Diagnostic> {
        let plan = self.plan;
        let program = &*plan.programs[&component.moniker];
        let name = names::of_program(program);
        let image = self.image(component, &name)?;
        let key = Peer::companion_of(&program.moniker).key_name();
        let pod = Pod {
            program,
            image: &image,
            link_image: LINK_IMAGE,
            launcher: &self.launcher,
            companion_arguments: Role::Links.arguments(&[&program.moniker]),
            companion_env: environment(config_of(self.wanted, component)),
            private: vec![
                json!({ "secret": { "name": key } }),
                json!({ "configMap": { "name": OWNER } }),
            ],
        };
        let (pod, labels) = (
            pod.describe(),
            json!({ "amber.io/component-id": format!("c{}", component.id) }),
        );
        self.add_workload(
            &name,
            labels,
            pod,
            program.link_port(),
            !program.storage.is_empty(),
        );
        let mut policy = self.policy(program, &name);
        let service = &self.by_path[&format!("04-services/{name}.yaml")];
        policy["metadata"]["labels"] = service["metadata"]["labels"].clone();
        self.add("05-networkpolicies", policy);
        for mount in &program.storage {
            self.add("03-persistentvolumeclaims", claim(mount));
        }
        Ok(())
    }

    /// kustomize can copy a whole value into a field, and no more.
    fn image(&mut self, component: &Component, name: &str) -> Result<String, Diagnostic> {
        let parts = image_name::parts(self.wanted, component)?;
        if let [Part::Input(input, _)] = parts[..]
            && !input.secret
        {
            self.image_inputs.push((name.to_owned(), input));
            return Ok("set-by-kustomization".to_owned());
        }
        let texts = parts.into_iter().map(|part| match part {
            Part::Text(text) => Some(text),
            Part::Input(..) => None,
        });
        texts.collect::<Option<String>>().ok_or_else(|| {
            let moniker = &component.moniker;
            Diagnostic::error(format!(
                "the `image` of {moniker} cannot be set on Kubernetes"
            ))
            .with_help("make it fixed text, or exactly one root config value that is not secret")
        })
    }

    fn policy(&self, program: &Program, name: &str) -> Value {
        let is_it = |route: &Route| matches!(&route.target, Target::Program(p) if p.moniker == program.moniker);
        let others = self.plan.programs.values();
        let consumers = others.filter(|other| other.slots.iter().any(|slot| is_it(&slot.route)));
        let router = self
            .plan
            .exports
            .values()
            .any(is_it)
            .then(|| Peer::router().to_string());
        let callers = consumers
            .map(|consumer| names::of_program(consumer))
            .chain(router);
        let ingress = callers.map(|caller| link_rule("from", &caller, program.link_port()));
        let called = program.slots.iter().map(|slot| match &slot.route.target {
            Target::Program(provide) => {
                let provider = &self.plan.programs[&provide.moniker];
                (names::of_program(provider), provider.link_port())
            }
            _ => (Peer::router().to_string(), LINK_PORT),
        });
        let egress = BTreeSet::from_iter(called).into_iter();
        let egress = egress.map(|(provider, port)| link_rule("to", &provider, port));
        policy(
            &format!("{name}-netpol"),
            selector(name),
            ingress.collect(),
            egress.collect(),
        )
    }
}
