//! The record of every holding, and how it follows the plan.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use amber_links::{DynamicRoute, LinkRegistry};
use amber_plan::saved::{Descriptor, Selector};
use bytes::Bytes;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::names::{Held, RefKey, grant_id, holder_of};
use super::roots::{Root, RootAuthorities};
use crate::dynamic::api::{Code, Fault};

/// Of an older one, only its number says that it has been revoked.
const REVOKED_REMEMBERED: usize = 10_000;

pub struct GrantTable {
    pub link_registry: LinkRegistry,
    pub ref_key: RefKey,
    /// By moniker.
    pub parties: BTreeMap<String, Party>,
    /// A parent's number is lower than its children's.
    pub grants: BTreeMap<u64, Grant>,
    pub next_grant: u64,
    /// The live grants that were made from each holding.
    pub offspring: BTreeMap<Held, BTreeSet<u64>>,
    /// The live grants that were made with an idempotency key.
    pub by_key: BTreeMap<(Held, String), u64>,
    revoked: VecDeque<u64>,
}

#[derive(Default)]
pub struct Party {
    pub authorities: RootAuthorities,
    /// The live ones that it holds.
    pub grants: BTreeSet<u64>,
    pub handles: BTreeMap<u64, Handle>,
    pub handle_of: BTreeMap<Held, u64>,
    pub next_handle: u64,
    pub watchers: VecDeque<mpsc::Sender<Bytes>>,
    /// The live grants that it has made, and the bytes of their keys and options.
    pub shared: (usize, usize),
}

pub struct Handle {
    pub held: Held,
    /// Gone once revoked, which closes every call on it.
    pub dynamic_route: Option<DynamicRoute>,
}

pub struct Grant {
    pub parent: Held,
    pub root: Selector,
    pub sharer: String,
    pub holder: String,
    pub descriptor: Descriptor,
    pub key: Option<String>,
    pub options: Value,
    pub bytes: usize,
    pub revoked: Option<Reason>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    SelfRevoked,
    AncestorRevoked,
    HolderUnavailable,
    OriginUnavailable,
}

impl GrantTable {
    pub fn new(link_registry: LinkRegistry) -> Self {
        Self {
            link_registry,
            ref_key: RefKey::new(),
            parties: BTreeMap::new(),
            grants: BTreeMap::new(),
            next_grant: 0,
            offspring: BTreeMap::new(),
            by_key: BTreeMap::new(),
            revoked: VecDeque::new(),
        }
    }

    pub fn party(&self, moniker: &str) -> Result<&Party, Fault> {
        let gone = || Code::Unauthorized.because("this component is no longer part of the run");
        self.parties.get(moniker).ok_or_else(gone)
    }

    pub fn root(&self, selector: &Selector) -> Option<&Root> {
        self.parties
            .get(holder_of(selector))?
            .authorities
            .roots
            .get(selector)
    }

    /// The root at the top of a holding's tree, while that is still there.
    pub fn root_of(&self, held: &Held) -> Option<&Root> {
        match held {
            Held::Root(selector) => self.root(selector),
            Held::Grant(number) => self.root(&self.grants.get(number)?.root),
        }
    }

    pub fn follow(&mut self, all_authorities: BTreeMap<String, RootAuthorities>) {
        let roots = self
            .parties
            .values()
            .flat_map(|p| p.authorities.roots.keys());
        let is_kept = |s: &Selector| {
            all_authorities
                .get(holder_of(s))
                .is_some_and(|e| e.roots.contains_key(s))
        };
        for selector in Vec::from_iter(roots.filter(|s| !is_kept(s)).cloned()) {
            self.lose_root(selector);
        }
        let leavers = self
            .parties
            .iter()
            .filter(|(m, _)| !all_authorities.contains_key(*m));
        for number in Vec::from_iter(leavers.flat_map(|(_, party)| party.grants.iter().copied())) {
            self.revoke_tree(number, Reason::HolderUnavailable);
        }
        self.parties
            .retain(|moniker, _| all_authorities.contains_key(moniker));
        for (moniker, authorities) in all_authorities {
            let party = self.parties.entry(moniker).or_default();
            let before = std::mem::replace(&mut party.authorities, authorities).roots;
            let new = party
                .authorities
                .roots
                .iter()
                .filter(|(s, _)| !before.contains_key(s));
            let new = new.filter(|_| !party.watchers.is_empty());
            for event in Vec::from_iter(
                new.map(|(s, root)| available(&Held::Root(s.clone()), &root.descriptor)),
            ) {
                party.tell(&event);
            }
        }
        // A save may have moved a provider's port, or an external slot's URL.
        for handle in self
            .parties
            .values()
            .flat_map(|party| party.handles.values())
        {
            if let (Some(dynamic_route), Some(root)) =
                (&handle.dynamic_route, self.root_of(&handle.held))
            {
                dynamic_route.retarget(&root.target);
            }
        }
    }

    fn lose_root(&mut self, selector: Selector) {
        let descriptor = self.root(&selector).map(|root| root.descriptor.clone());
        let (holder, held) = (holder_of(&selector).to_owned(), Held::Root(selector));
        for number in self.offspring.get(&held).cloned().unwrap_or_default() {
            self.revoke_tree(number, Reason::OriginUnavailable);
        }
        if let (Some(party), Some(descriptor)) = (self.parties.get_mut(&holder), descriptor) {
            party.drop_handle(&held);
            party.tell(&revoked(&held, &descriptor, Reason::OriginUnavailable));
        }
    }

    /// Revokes a grant and all below it, parents first.
    pub fn revoke_tree(&mut self, top: u64, reason: Reason) {
        let inherited = match reason {
            Reason::OriginUnavailable => reason,
            _ => Reason::AncestorRevoked,
        };
        let mut pending = VecDeque::from([(top, reason)]);
        while let Some((number, reason)) = pending.pop_front() {
            let below = self
                .offspring
                .remove(&Held::Grant(number))
                .unwrap_or_default();
            pending.extend(below.into_iter().map(|child| (child, inherited)));
            self.revoke_one(number, reason);
        }
        while self.revoked.len() > REVOKED_REMEMBERED
            && let Some(number) = self.revoked.pop_front()
        {
            let holder = self.grants.remove(&number).map(|grant| grant.holder);
            if let Some(party) = holder.and_then(|holder| self.parties.get_mut(&holder)) {
                party.drop_handle(&Held::Grant(number));
            }
        }
    }

    fn revoke_one(&mut self, number: u64, reason: Reason) {
        let Some(grant) = self.grants.get_mut(&number).filter(|g| g.revoked.is_none()) else {
            return;
        };
        grant.revoked = Some(reason);
        grant.options = Value::Null;
        self.revoked.push_back(number);
        if let Some(key) = grant.key.take() {
            self.by_key.remove(&(grant.parent.clone(), key));
        }
        if let Some(siblings) = self.offspring.get_mut(&grant.parent)
            && siblings.remove(&number)
            && siblings.is_empty()
        {
            self.offspring.remove(&grant.parent);
        }
        if let Some(Party {
            shared: (count, bytes),
            ..
        }) = self.parties.get_mut(&grant.sharer)
        {
            (*count, *bytes) = (count.saturating_sub(1), bytes.saturating_sub(grant.bytes));
        }
        if let Some(holder) = self.parties.get_mut(&grant.holder) {
            let held = Held::Grant(number);
            holder.grants.remove(&number);
            let handle = holder.handle_of.get(&held);
            if let Some(handle) = handle.and_then(|n| holder.handles.get_mut(n)) {
                handle.dynamic_route = None;
            }
            holder.tell(&revoked(&held, &grant.descriptor, reason));
        }
    }
}

impl Party {
    /// A watcher that has fallen far behind is cut off, so that none ever misses a change unawares.
    pub fn tell(&mut self, event: &Value) {
        if !self.watchers.is_empty() {
            let line = Bytes::from(format!("{event}\n"));
            self.watchers
                .retain(|watcher| watcher.try_send(line.clone()).is_ok());
        }
    }

    fn drop_handle(&mut self, held: &Held) {
        if let Some(number) = self.handle_of.remove(held) {
            self.handles.remove(&number);
        }
    }
}

/// `fields`, with the ids of the holding that they are about.
pub fn about(held: &Held, mut fields: Value) -> Value {
    fields["held_id"] = json!(held.id());
    if let Held::Grant(number) = held {
        fields["grant_id"] = json!(grant_id(*number));
    }
    fields
}

pub fn available(held: &Held, descriptor: &Descriptor) -> Value {
    about(
        held,
        json!({ "event": "grant_available", "descriptor": descriptor }),
    )
}

fn revoked(held: &Held, descriptor: &Descriptor, reason: Reason) -> Value {
    about(
        held,
        json!({ "event": "grant_revoked", "descriptor": descriptor, "reason": reason }),
    )
}
