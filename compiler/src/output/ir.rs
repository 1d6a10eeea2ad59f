//! Reads Scenario IR, which anything may have written, and checks that it holds together.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;

use crate::limits::MAX_DEPTH;
use crate::manifest::hash_of;
use crate::scenario::{
    Capability, CapabilityKind, Component, ComponentId, Edge, IR_VERSION, Mount, Origin,
    ProvideRef, SlotRef,
};
use crate::{Diagnostic, Scenario, link, passes};

type Checked<T = ()> = Result<T, String>;

fn ensure(holds: bool, problem: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(problem()) }
}

impl Scenario {
    /// Reads and validates Scenario IR.
    pub fn from_ir(text: &str) -> Result<Self, Diagnostic> {
        read(text).map_err(|problem| {
            Diagnostic::error(format!("invalid Scenario IR: {problem}"))
                .with_help("compile it again from its manifests with `amber compile --output`")
        })
    }

    fn find(&self, id: ComponentId) -> Checked<&Component> {
        self.component(id)
            .ok_or_else(|| format!("there is no component {id}"))
    }

    fn slot_type(&self, slot: &SlotRef) -> Checked<Capability> {
        let component = self.find(slot.component)?;
        let found = component
            .slots
            .get(&slot.slot)
            .map(|slot| slot.capability());
        found.ok_or_else(|| format!("{} has no slot `{}`", component.moniker, slot.slot))
    }

    fn provide_type(&self, from: &ProvideRef) -> Checked<Capability> {
        let component = self.find(from.component)?;
        let found = component
            .provides
            .get(&from.provide)
            .map(|provide| provide.capability());
        found.ok_or_else(|| format!("{} has no provide `{}`", component.moniker, from.provide))
    }

    fn check_tree(&self) -> Checked {
        for pair in self.components.windows(2) {
            ensure(pair[0].id != pair[1].id, || {
                format!("the id {} is repeated", pair[0].id)
            })?;
        }
        let mut monikers = HashSet::new();
        let mut pending = vec![(self.root, None, 0)];
        while let Some((id, parent, depth)) = pending.pop() {
            let component = self.find(id)?;
            let moniker = &component.moniker;
            ensure(component.parent == parent, || {
                format!("the `parent` of {moniker} does not match its place in `children`")
            })?;
            ensure(monikers.insert(moniker), || {
                format!("{moniker} is in the tree twice")
            })?;

            ensure(depth <= MAX_DEPTH, || {
                format!("components are nested more than {MAX_DEPTH} deep")
            })?;
            pending.extend(
                component
                    .children
                    .iter()
                    .map(|&child| (child, Some(id), depth + 1)),
            );
        }
        ensure(monikers.len() == self.components.len(), || {
            "some components are not under `root`".to_owned()
        })
    }

    fn check_component(
        &self,
        component: &Component,
        into: &HashMap<&SlotRef, Vec<&Edge>>,
    ) -> Checked {
        let names = component
            .slots
            .keys()
            .chain(component.provides.keys())
            .chain(component.resources.keys());
        names
            .chain(component.exports.keys())
            .chain(component.child_templates.keys())
            .try_for_each(|name| check_name(name))?;
        ensure(hash_of(&component.digest).is_some(), || {
            "its digest is malformed".to_owned()
        })?;
        if let Some(name) = passes::dangling_exports(component, |id| self.component(id)).next() {
            return Err(format!("its export `{name}` leads nowhere"));
        }
        for (name, template) in &component.child_templates {
            let urls = template.manifests.as_deref();
            ensure(urls != Some(&[]), || {
                format!("template `{name}` has an empty `manifests` list")
            })?;
            for url in urls.unwrap_or_default() {
                ensure(self.manifest_catalog.contains_key(url), || {
                    format!("{url} is not in the catalog")
                })?;
            }
        }
        for mount in component.program.iter().flat_map(|program| &program.mounts) {
            match mount {
                Mount::File(_) => {}
                Mount::Resource { resource, .. } => check_resource(component, resource)?,
                Mount::Framework { capability, .. } => check_framework(*capability)?,
                Mount::Slot { slot: name, .. } => {
                    let slot = SlotRef {
                        component: component.id,
                        slot: name.clone(),
                    };
                    let edges = into.get(&slot).map_or(&[][..], Vec::as_slice);
                    let from_resource = matches!(
                        edges,
                        [Edge {
                            from: Origin::Resource { .. },
                            ..
                        }]
                    );
                    ensure(from_resource, || {
                        format!("its mounted slot `{name}` needs exactly one edge, from a resource")
                    })?;
                }
            }
        }
        Ok(())
    }

    fn check_edge(&self, edge: &Edge) -> Checked {
        let given = match &edge.from {
            Origin::Component(from) => self.provide_type(from)?,
            Origin::Resource {
                component,
                resource,
            } => {
                check_resource(self.find(*component)?, resource)?;
                CapabilityKind::Storage.into()
            }
            Origin::Framework {
                capability,
                authority_realm,
            } => {
                self.find(*authority_realm)?;
                check_framework(*capability)?;
                (*capability).into()
            }
            Origin::External { slot } => {
                let sound = edge.weak && slot.component == self.root;
                ensure(sound, || {
                    "an external edge must be weak, and come from a slot of the root".to_owned()
                })?;
                self.slot_type(slot)?
            }
        };
        let wanted = self.slot_type(&edge.to)?;
        ensure(given == wanted, || {
            format!(
                "an edge joins {given} to slot `{}`, which takes {wanted}",
                edge.to.slot
            )
        })
    }

    pub(crate) fn check(&self) -> Checked {
        self.check_tree()?;
        let mut into: HashMap<_, Vec<_>> = HashMap::new();
        for edge in &self.edges {
            self.check_edge(edge)?;
            into.entry(&edge.to).or_default().push(edge);
        }
        if let Some(cycle) = link::cycle_in(&self.edges) {
            let moniker = |id| self.component(id).map_or("", |c| c.moniker.as_str());
            return Err(link::describe_cycle(&cycle, moniker));
        }
        for component in &self.components {
            self.check_component(component, &into)
                .map_err(|problem| format!("in {}: {problem}", component.moniker))?;
        }
        let mut names = HashSet::new();
        for export in &self.exports {
            let name = &export.name;
            check_name(name)?;
            ensure(names.insert(name), || {
                format!("the export `{name}` is repeated")
            })?;
            let same = self.provide_type(&export.from)? == export.capability;
            ensure(same, || {
                format!("the export `{name}` differs in type from its provide")
            })?;
        }
        self.manifest_catalog.iter().try_for_each(|(url, entry)| {
            ensure(entry.digest == entry.manifest.0.digest, || {
                format!("the catalog's digest of {url} does not match its manifest")
            })
        })
    }
}

fn read(text: &str) -> Checked<Scenario> {
    #[derive(Deserialize)]
    struct Header {
        schema: String,
        version: u32,
    }
    let Header { schema, version } =
        serde_json::from_str(text).map_err(|error| error.to_string())?;
    ensure(schema == "amber.scenario.ir", || {
        format!("its `schema` is `{schema}`")
    })?;
    ensure(version == IR_VERSION, || {
        format!("it is version {version}, and this amber reads version {IR_VERSION}")
    })?;
    let mut scenario: Scenario = serde_json::from_str(text).map_err(|error| error.to_string())?;
    scenario.components.sort_by_key(|component| component.id);
    scenario.exports.sort_by(|a, b| a.name.cmp(&b.name));
    scenario.check()?;
    Ok(scenario)
}

fn check_name(name: &str) -> Checked {
    ensure(!name.contains('.'), || {
        format!("the name `{name}` has a dot")
    })
}

fn check_resource(owner: &Component, name: &str) -> Checked {
    ensure(owner.resources.contains_key(name), || {
        format!("{} has no resource `{name}`", owner.moniker)
    })
}

fn check_framework(kind: CapabilityKind) -> Checked {
    ensure(CapabilityKind::FRAMEWORK.contains(&kind), || {
        format!("the framework has no capability `{kind}`")
    })
}
