//! Adds components to a scenario, takes them out, and numbers them afresh.

use std::collections::BTreeMap;

use super::Fragment;
use crate::scenario::{Component, ComponentId, Edge, Origin};
use crate::{Scenario, link};

impl Scenario {
    /// Adds the fragment's components beneath `realm`, and returns the id of its top one.
    pub fn graft(&mut self, realm: ComponentId, fragment: &Fragment) -> ComponentId {
        let (top, mut components) = (self.next_id(), fragment.components.clone());
        for component in &mut components {
            component.renumber(|id| id + top);
        }
        self.adopt(Some(realm), components);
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
            own.renumber(|id| id + top);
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
            component.renumber(new);
            component.children.sort_unstable();
        }
        for export in &mut self.exports {
            export.from.component = new(export.from.component);
        }
        self.edges.iter_mut().for_each(|edge| edge.renumber(new));
        (self.edges).sort_by(|a, b| (&a.to, &a.from).cmp(&(&b.to, &b.from)));
    }
}
