//! Adds components to a scenario, takes them out, and numbers them afresh.

use std::collections::BTreeMap;

use super::Fragment;
use crate::scenario::{Component, ComponentId, Edge, FileSource, Mount, MountPart, Origin};
use crate::{Scenario, link};

impl Scenario {
    /// Adds the fragment's components beneath `realm`, and returns the id of its top one.
    pub fn graft(&mut self, realm: ComponentId, fragment: &Fragment) -> ComponentId {
        let top = self.components.last().map_or(0, |last| last.id + 1);
        self.components
            .extend(fragment.components.iter().map(|component| {
                let mut component = component.clone();
                renumber(&mut component, &|id| id + top);
                component.parent.get_or_insert(realm);
                component
            }));
        if let Ok(index) = self.components.binary_search_by_key(&realm, |c| c.id) {
            self.components[index].children.push(top);
        }
        top
    }

    /// Adds the edges of a fragment that was grafted at `top`. `sources` gives the origins of one of
    /// its top component's slots, each with whether it is weak.
    pub fn join(
        &mut self,
        top: ComponentId,
        fragment: &Fragment,
        mut sources: impl FnMut(&str) -> Vec<(Origin, bool)>,
    ) {
        for edge in &fragment.edges {
            let mut own = edge.clone();
            renumber_edge(&mut own, &|id| id + top);
            let Some(slot) = link::stood_in_for(&edge.from) else {
                self.edges.push(own);
                continue;
            };
            self.edges
                .extend(sources(slot).into_iter().map(|(from, weak)| Edge {
                    from,
                    to: own.to.clone(),
                    weak: weak || own.weak,
                }));
        }
    }

    /// Keeps the components that are wanted, which must include their ancestors, and their edges.
    pub fn retain(&mut self, is_wanted: impl Fn(&Component) -> bool) {
        self.components.retain(is_wanted);
        let kept: Vec<ComponentId> = self.components.iter().map(|c| c.id).collect();
        let is_kept = |id: &ComponentId| kept.binary_search(id).is_ok();
        self.edges.retain(|edge| edge.ends().all(|id| is_kept(&id)));
        self.exports
            .retain(|export| is_kept(&export.from.component));
        for component in &mut self.components {
            component.children.retain(is_kept);
        }
    }

    /// Sorts and numbers everything by moniker, so that the order of grafting leaves no trace.
    pub fn normalise(&mut self) {
        self.retain(|_| true);
        self.components.sort_by(|a, b| a.moniker.cmp(&b.moniker));
        let ids: BTreeMap<_, _> = self.components.iter().map(|c| c.id).zip(0..).collect();
        let new = |id| ids.get(&id).copied().unwrap_or_default();
        self.root = new(self.root);
        for component in &mut self.components {
            renumber(component, &new);
            component.children.sort_unstable();
        }
        for export in &mut self.exports {
            export.from.component = new(export.from.component);
        }
        self.edges
            .iter_mut()
            .for_each(|edge| renumber_edge(edge, &new));
        (self.edges).sort_by(|a, b| (&a.to, &a.from).cmp(&(&b.to, &b.from)));
    }
}

type Numbering<'a> = &'a dyn Fn(ComponentId) -> ComponentId;

pub(crate) fn renumber(component: &mut Component, new: Numbering) {
    let ids = [&mut component.id].into_iter().chain(&mut component.parent);
    ids.chain(&mut component.children)
        .for_each(|id| *id = new(*id));
    for mount in component.program.iter_mut().flat_map(|p| &mut p.mounts) {
        if let Mount::File(file) = mount {
            let FileSource::Config { path } = &mut file.source;
            for part in file.path.iter_mut().chain(path) {
                if let MountPart::Slot { scope, .. } = part {
                    *scope = new(*scope);
                }
            }
        }
    }
}

pub(crate) fn renumber_edge(edge: &mut Edge, new: Numbering) {
    let from = match &mut edge.from {
        Origin::Component(provide) => &mut provide.component,
        Origin::External { slot } => &mut slot.component,
        Origin::Resource { component: id, .. }
        | Origin::Framework {
            authority_realm: id,
            ..
        } => id,
    };
    *from = new(*from);
    edge.to.component = new(edge.to.component);
}
