//! Gives components their ids and their places in the tree.

use super::{Component, ComponentId, Edge, FileSource, Mount, MountPart, Origin, Scenario};

impl Scenario {
    /// An id above every one in use.
    pub(crate) fn next_id(&self) -> ComponentId {
        self.components.last().map_or(0, |last| last.id + 1)
    }

    /// Adds a tree of components, its top one first, whose ids are above those in use.
    pub(crate) fn adopt(&mut self, parent: Option<ComponentId>, mut tree: Vec<Component>) {
        tree[0].parent = parent;
        let index = |id| self.components.binary_search_by_key(&id, |c| c.id).ok();
        if let Some(index) = parent.and_then(index) {
            self.components[index].children.push(tree[0].id);
        }
        self.components.append(&mut tree);
    }

    pub(crate) fn sort_children(&mut self) {
        for index in 0..self.components.len() {
            let mut children = std::mem::take(&mut self.components[index].children);
            children.sort_by_key(|&id| self.component(id).map(|child| &child.moniker));
            self.components[index].children = children;
        }
    }
}

impl Component {
    pub(crate) fn renumber(&mut self, new: impl Fn(ComponentId) -> ComponentId) {
        let ids = [&mut self.id].into_iter().chain(&mut self.parent);
        ids.chain(&mut self.children).for_each(|id| *id = new(*id));
        for mount in self.program.iter_mut().flat_map(|p| &mut p.mounts) {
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
}

impl Edge {
    pub(crate) fn renumber(&mut self, new: impl Fn(ComponentId) -> ComponentId) {
        let from = match &mut self.from {
            Origin::Component(provide) => &mut provide.component,
            Origin::External { slot } => &mut slot.component,
            Origin::Resource { component: id, .. }
            | Origin::Framework {
                authority_realm: id,
                ..
            } => id,
        };
        *from = new(*from);
        self.to.component = new(self.to.component);
    }
}
