//! One instance for each declaration, numbered depth first.

use std::collections::{BTreeMap, BTreeSet};

use crate::manifest::{Binding, Declaration, Document, Manifest, Owner, Place};
use crate::resolve::Unit;
use crate::scenario::{Capability, CapabilityKind, ComponentId, Origin, ProvideRef, Slot, SlotRef};

pub(crate) struct Tree<'a> {
    pub instances: Vec<Instance<'a>>,
    /// The slots of a dynamic child that its realm will fill.
    pub(super) given: Vec<SlotRef>,
}

pub(crate) struct Instance<'a> {
    pub id: ComponentId,
    pub moniker: String,
    pub parent: Option<ComponentId>,
    pub children: BTreeMap<&'a str, ComponentId>,
    pub unit: &'a Unit,
    /// How another manifest includes it. Only the scenario's root has none.
    pub declared: Option<(&'a Declaration, Place<'a>)>,
}

/// What a binding or an export draws from, once child exports are followed.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Origin(Origin),
    Slot(SlotRef),
}

impl<'a> Tree<'a> {
    pub fn new(root: &'a Unit) -> Self {
        Self::with_top(root, "/".to_owned(), None)
    }

    /// The separate scenario of one of `owner`'s uses.
    pub(super) fn of_use(owner: &Instance<'a>, name: &str) -> Self {
        let (declaration, place) = (
            &owner.manifest().uses[name],
            owner.document().place("use", name),
        );
        Self::with_top(
            &owner.unit.uses[name],
            child_moniker(&owner.moniker, name),
            Some((declaration, place)),
        )
    }

    /// A dynamic child, of whose slots those in `bound` will be filled.
    pub fn of_child(
        unit: &'a Unit,
        realm: &str,
        name: &str,
        declaration: &'a Declaration,
        bound: &BTreeSet<String>,
    ) -> Self {
        // No file declares it, so this is a place where nothing is written.
        let declared = (declaration, unit.document.top().get(""));
        let mut tree = Self::with_top(unit, child_moniker(realm, name), Some(declared));
        let slots = bound.iter().cloned();
        tree.given = slots.map(|slot| SlotRef { component: 0, slot }).collect();
        tree
    }

    fn with_top(
        unit: &'a Unit,
        moniker: String,
        declared: Option<(&'a Declaration, Place<'a>)>,
    ) -> Self {
        let mut tree = Self {
            instances: Vec::new(),
            given: Vec::new(),
        };
        tree.add(unit, moniker, None, declared);
        tree
    }

    fn add(
        &mut self,
        unit: &'a Unit,
        moniker: String,
        parent: Option<ComponentId>,
        declared: Option<(&'a Declaration, Place<'a>)>,
    ) -> ComponentId {
        let id = self.instances.len();
        let children = BTreeMap::new();
        self.instances.push(Instance {
            id,
            moniker,
            parent,
            children,
            unit,
            declared,
        });
        for (name, declaration) in &unit.document.manifest.components {
            let moniker = child_moniker(&self[id].moniker, name);
            let declared = (declaration, unit.document.place("components", name));
            let child = self.add(&unit.children[name], moniker, Some(id), Some(declared));
            self.instances[id].children.insert(name, child);
        }
        id
    }

    /// Follows `owner.name`, as component `id` writes it. The error is the instance that lacks an
    /// export, and that export's name.
    pub fn source(
        &self,
        id: ComponentId,
        owner: &Owner,
        name: &str,
    ) -> Result<Source, (&Instance<'a>, String)> {
        let (component, name) = (id, name.to_owned());
        Ok(match owner {
            Owner::Child(child) => {
                let child = &self[self[id].children[child.as_str()]];
                let export = child.manifest().exports.get(&name).ok_or((child, name))?;
                return self.source(child.id, &export.owner, &export.name);
            }
            Owner::Slots => Source::Slot(SlotRef {
                component,
                slot: name,
            }),
            Owner::Provides => Source::Origin(Origin::Component(ProvideRef {
                component,
                provide: name,
            })),
            Owner::Resources => Source::Origin(Origin::Resource {
                component,
                resource: name,
            }),
            Owner::Framework | Owner::Unresolved => Source::Origin(Origin::Framework {
                capability: CapabilityKind::framework(&name).ok_or((&self[id], name))?,
                authority_realm: id,
            }),
        })
    }

    pub fn slot(&self, slot: &SlotRef) -> &'a Slot {
        &self[slot.component].manifest().slots[&slot.slot]
    }

    pub fn slot_place(&self, slot: &SlotRef) -> Place<'a> {
        self[slot.component].document().place("slots", &slot.slot)
    }

    /// Such as "slot `db` of /app", for messages.
    pub fn slot_name(&self, slot: &SlotRef) -> String {
        format!("slot `{}` of {}", slot.slot, self[slot.component].moniker)
    }

    pub fn capability(&self, source: &Source) -> Capability {
        match source {
            Source::Slot(slot) | Source::Origin(Origin::External { slot }) => {
                self.slot(slot).capability()
            }
            Source::Origin(Origin::Component(from)) => {
                self[from.component].manifest().provides[&from.provide].capability()
            }
            Source::Origin(Origin::Resource { .. }) => CapabilityKind::Storage.into(),
            Source::Origin(Origin::Framework { capability, .. }) => (*capability).into(),
        }
    }
}

impl<'a> std::ops::Index<ComponentId> for Tree<'a> {
    type Output = Instance<'a>;

    fn index(&self, id: ComponentId) -> &Instance<'a> {
        &self.instances[id]
    }
}

impl<'a> Instance<'a> {
    pub fn document(&self) -> &'a Document {
        &self.unit.document
    }

    pub fn manifest(&self) -> &'a Manifest {
        &self.unit.document.manifest
    }

    /// The slot that one of its bindings fills.
    pub fn target(&self, binding: &Binding) -> SlotRef {
        SlotRef {
            component: self.children[binding.child.as_str()],
            slot: binding.slot.clone(),
        }
    }

    /// Whether its slots are filled from outside the scenario.
    pub fn is_root(&self) -> bool {
        self.declared.is_none()
    }

    /// The name that its parent gives it.
    pub fn name(&self) -> &str {
        self.moniker.rsplit('/').next().unwrap_or_default()
    }
}

fn child_moniker(parent: &str, name: &str) -> String {
    format!("{}/{name}", parent.trim_end_matches('/'))
}
