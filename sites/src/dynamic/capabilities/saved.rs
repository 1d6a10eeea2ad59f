//! Grants as a snapshot has them.

use std::collections::BTreeMap;

use amber_plan::saved::SavedGrant;

use super::names::{Held, component_id, moniker_of};
use super::table::GrantTable;

impl GrantTable {
    /// The live grants, parents first.
    pub fn save(&self) -> Vec<SavedGrant> {
        let live = || {
            self.grants
                .iter()
                .filter(|(_, grant)| grant.revoked.is_none())
        };
        let ids = live().zip(0u64..);
        let ids = BTreeMap::from_iter(
            ids.map(|((n, _), index)| (Held::Grant(*n), format!("sg_{index:016x}"))),
        );
        let saved = live().zip(ids.values()).map(|((_, grant), id)| SavedGrant {
            snapshot_grant_id: id.clone(),
            parent_snapshot_grant_id: ids.get(&grant.parent).cloned(),
            root_authority_selector: grant.root.clone(),
            sharer_component_id: component_id(&grant.sharer),
            holder_component_id: component_id(&grant.holder),
            descriptor: grant.descriptor.clone(),
            share_options: grant.options.clone(),
        });
        saved.collect()
    }

    /// Brings back each grant whose sharer, holder and source are still there.
    pub fn restore(&mut self, saved: &[SavedGrant]) {
        let mut restored = BTreeMap::new();
        for grant in saved {
            let source = match &grant.parent_snapshot_grant_id {
                Some(parent) => restored.get(parent).copied().map(Held::Grant),
                None => Some(Held::Root(grant.root_authority_selector.clone())),
            };
            let number = self.restore_one(grant, source);
            restored.extend(number.map(|number| (&grant.snapshot_grant_id, number)));
        }
    }

    fn restore_one(&mut self, grant: &SavedGrant, source: Option<Held>) -> Option<u64> {
        let sharer = moniker_of(&grant.sharer_component_id)?;
        let holder =
            moniker_of(&grant.holder_component_id).filter(|m| self.parties.contains_key(*m))?;
        let source = self.own(sharer, source).ok()?;
        self.grant(sharer, &source, holder, None, grant.share_options.clone())
            .ok()
    }
}
