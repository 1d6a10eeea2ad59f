//! One component's holdings: finding, describing, materialising and watching them.

use amber_links::RoutedCall;
use amber_plan::inputs::is_loopback;
use amber_plan::saved::Descriptor;
use amber_plan::{Caller, Route, Target};
use bytes::Bytes;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use url::Url;

use super::names::{Held, component_id, handle_id, numbered};
use super::table::{GrantTable, Handle, Party, about, available};
use crate::dynamic::api::{Code, Fault};

pub const HANDLES: &str = "/v1/handles/";
/// For one component. A further watch ends the oldest.
const MOST_WATCHERS: usize = 32;
/// Room for every grant of several sharers to be revoked at once.
const WATCH_BACKLOG: usize = 50_000;

impl GrantTable {
    /// One of the caller's own holdings, live or not.
    pub fn own(&self, caller: &str, held: Option<Held>) -> Result<Held, Fault> {
        let foreign =
            || Code::UnknownHandle.because("this component holds nothing by that `held_id`");
        let held = held.ok_or_else(foreign)?;
        self.check_exists(&held, Code::UnknownHandle)?;
        let is_own = self.holders_from(&held).next() == Some(caller);
        is_own.then_some(held).ok_or_else(foreign)
    }

    pub fn unseal<'a>(&self, reference: &'a str) -> Result<(Held, &'a str), Fault> {
        let malformed = || Code::MalformedRef.because("this is no ref of this run");
        let (number, appended) = self.ref_key.open(reference).ok_or_else(malformed)?;
        Ok((Held::Grant(number), appended))
    }

    /// The caller's live grant that a ref names, and what was appended to the ref.
    pub fn live_by_ref<'a>(
        &self,
        caller: &str,
        reference: &'a str,
    ) -> Result<(Held, &'a str), Fault> {
        let (held, appended) = self.unseal(reference)?;
        self.check_exists(&held, Code::RevokedRef)?;
        if self.holders_from(&held).next() != Some(caller) {
            return Err(Code::RecipientMismatch.because("this ref was made for another component"));
        }
        self.require_live(&held)?;
        Ok((held, appended))
    }

    fn require_live(&self, held: &Held) -> Result<(), Fault> {
        if self.is_revoked(held) {
            Err(Code::RevokedRef.because("the grant has been revoked"))
        } else {
            Ok(())
        }
    }

    /// The holding behind one of the caller's handle URLs or slot URLs.
    pub fn by_url(&self, caller: &str, url: &str) -> Result<Held, Fault> {
        let party = self.party(caller)?;
        let other = || {
            Code::HandleNotDynamic
                .because("this is neither a handle's URL nor that of a slot that can be shared")
        };
        let url = Url::parse(url).ok().filter(is_loopback).ok_or_else(other)?;
        let handle = url
            .path()
            .strip_prefix(HANDLES)
            .filter(|_| url.port() == party.authorities.api_port);
        let Some(rest) = handle else {
            let slot = url
                .port()
                .and_then(|port| party.authorities.slots.get(&port));
            return slot.cloned().map(Held::Root).ok_or_else(other);
        };
        let handle = party.handle(rest.split('/').next().unwrap_or_default());
        let unknown = || Code::UnknownHandle.because("this component has no such handle");
        Ok(handle.ok_or_else(unknown)?.held.clone())
    }

    pub fn descriptor(&self, held: &Held) -> Option<&Descriptor> {
        match held {
            Held::Root(selector) => Some(&self.root(selector)?.descriptor),
            Held::Grant(number) => Some(&self.grants.get(number)?.descriptor),
        }
    }

    /// Its ids, state and descriptor.
    pub fn summary(&self, held: &Held) -> Value {
        let state = if self.is_revoked(held) {
            "revoked"
        } else {
            "live"
        };
        about(
            held,
            json!({ "state": state, "descriptor": self.descriptor(held) }),
        )
    }

    fn entry(&self, party: &Party, held: &Held) -> Value {
        let mut entry = self.summary(held);
        entry["materializations"] = party.materialization(held).into_iter().collect();
        match held {
            Held::Root(selector) => {
                (entry["entry_kind"], entry["root_authority_selector"]) =
                    (json!("root_authority"), json!(selector));
            }
            Held::Grant(number) => {
                let sharer = self
                    .grants
                    .get(number)
                    .map(|grant| component_id(&grant.sharer));
                (entry["entry_kind"], entry["from_component"]) =
                    (json!("delegated_grant"), json!(sharer));
            }
        }
        entry
    }

    pub fn list(&self, caller: &str) -> Result<Value, Fault> {
        let party = self.party(caller)?;
        let entries = party
            .live()
            .into_iter()
            .map(|held| self.entry(party, &held));
        Ok(json!({ "held": Vec::from_iter(entries) }))
    }

    pub fn detail(&self, caller: &str, held: &Held) -> Result<Value, Fault> {
        let mut entry = self.entry(self.party(caller)?, held);
        entry["holder_component_id"] = json!(component_id(caller));
        if let Held::Grant(number) = held
            && let Some(grant) = self.grants.get(number)
        {
            entry["sharer_component_id"] = json!(component_id(&grant.sharer));
            if let Some(reason) = grant.revoked {
                entry["revocation_reason"] = json!(reason);
            }
        }
        Ok(entry)
    }

    /// `held` is a holding of the caller's.
    pub fn materialize(
        &mut self,
        caller: &str,
        held: &Held,
        appended: &str,
    ) -> Result<Value, Fault> {
        self.require_live(held)?;
        let gone = || Code::OriginUnavailable.because("the root of this grant is gone");
        let root = self.root_of(held).ok_or_else(gone)?;
        if let (Held::Root(_), Some(url)) = (held, &root.slot_url) {
            return Ok(
                json!({ "held_id": held.id(), "handle_id": format!("static-{}", held.id()), "url": url }),
            );
        }
        if let Target::External { slot, url: None } = &root.target {
            return Err(Code::OriginUnavailable
                .because(format!("the external slot `{slot}` was given no URL")));
        }
        let party = self.party(caller)?;
        if !party.handle_of.contains_key(held) {
            let route = Route {
                caller: Caller::Program {
                    moniker: caller.to_owned(),
                    slot: handle_id(party.next_handle),
                },
                target: root.target.clone(),
                kind: root.descriptor.kind.clone(),
                profile: root.descriptor.profile.clone(),
            };
            if route.scheme() != "http" || party.authorities.api_port.is_none() {
                let why = "a handle carries only HTTP, and only for a `path` or `image` program";
                return Err(Code::PathEstablishmentFailed.because(why));
            }
            self.open_handle(caller, held, route);
        }
        let mut made = self
            .party(caller)?
            .materialization(held)
            .unwrap_or_default();
        made["url"] = json!(format!(
            "{}{appended}",
            made["url"].as_str().unwrap_or_default()
        ));
        made["held_id"] = json!(held.id());
        Ok(made)
    }

    fn open_handle(&mut self, caller: &str, held: &Held, route: Route) {
        let Some(party) = self.parties.get_mut(caller) else {
            return;
        };
        let number = party.next_handle;
        party.next_handle += 1;
        let dynamic_route = Some(
            self.link_registry
                .dynamic_route(route, format!("{HANDLES}{}", handle_id(number))),
        );
        party.handles.insert(
            number,
            Handle {
                held: held.clone(),
                dynamic_route,
            },
        );
        party.handle_of.insert(held.clone(), number);
        party
            .materialized(held)
            .iter()
            .for_each(|event| party.tell(event));
    }

    /// The way to a handle's provider, if the handle is live.
    pub fn pass(&self, caller: &str, handle: &str) -> Option<RoutedCall> {
        Some(
            self.parties
                .get(caller)?
                .handle(handle)?
                .dynamic_route
                .as_ref()?
                .begin_call(),
        )
    }

    /// The lines that tell the present state, and then those of every change.
    pub fn watch(&mut self, caller: &str) -> Result<(Bytes, mpsc::Receiver<Bytes>), Fault> {
        let party = self.party(caller)?;
        let events = party.live().into_iter().flat_map(|held| {
            [
                self.descriptor(&held).map(|d| available(&held, d)),
                party.materialized(&held),
            ]
        });
        let opening: String = events.flatten().map(|event| format!("{event}\n")).collect();
        let (watcher, changes) = mpsc::channel(WATCH_BACKLOG);
        if let Some(Party { watchers, .. }) = self.parties.get_mut(caller) {
            watchers.retain(|watcher| !watcher.is_closed());
            watchers.push_front(watcher);
            watchers.truncate(MOST_WATCHERS);
        }
        Ok((opening.into(), changes))
    }
}

impl Party {
    /// Sorted by `held_id`.
    fn live(&self) -> Vec<Held> {
        let roots = self.authorities.roots.keys().cloned().map(Held::Root);
        let mut all = Vec::from_iter(roots.chain(self.grants.iter().copied().map(Held::Grant)));
        all.sort_by_cached_key(Held::id);
        all
    }

    fn handle(&self, id: &str) -> Option<&Handle> {
        self.handles.get(&numbered(id, "hdl_")?)
    }

    fn materialization(&self, held: &Held) -> Option<Value> {
        let (id, port) = (
            handle_id(*self.handle_of.get(held)?),
            self.authorities.api_port?,
        );
        Some(json!({ "url": format!("http://127.0.0.1:{port}{HANDLES}{id}"), "handle_id": id }))
    }

    fn materialized(&self, held: &Held) -> Option<Value> {
        let mut event = about(held, self.materialization(held)?);
        event["event"] = json!("grant_materialized");
        Some(event)
    }
}
