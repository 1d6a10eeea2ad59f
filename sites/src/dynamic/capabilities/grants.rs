//! Sharing and revoking.

use serde_json::{Value, json};

use super::names::{Held, grant_id, holder_of, moniker_of};
use super::table::{Grant, GrantTable, Reason, available};
use crate::dynamic::api::{Code, Fault};

/// The live grants that one component may have made, and what their keys and options may weigh.
const MOST_GRANTS: usize = 10_000;
const MOST_BYTES: usize = 16 << 20;

pub struct Terms {
    pub recipient: String,
    pub key: Option<String>,
    pub options: Value,
}

impl GrantTable {
    /// `source` is a holding of the caller's.
    pub fn share(&mut self, caller: &str, source: &Held, terms: Terms) -> Result<Value, Fault> {
        if self.is_revoked(source) {
            return Err(Code::RevokedSource.because("the grant to share has been revoked"));
        }
        let spelling = "a recipient is `components.` and a moniker, as in `components./team/a`";
        let recipient = moniker_of(&terms.recipient)
            .ok_or_else(|| Code::UnknownRecipientIdentity.because(spelling))?;
        if !self.parties.contains_key(recipient) {
            return Err(
                Code::RecipientNotLive.because(format!("the run has no program {recipient}"))
            );
        }
        if self.holders_from(source).any(|holder| holder == recipient) {
            return Ok(json!({ "outcome": "noop", "reason": "recipient_already_has_authority" }));
        }
        let earlier = terms
            .key
            .clone()
            .and_then(|key| self.by_key.get(&(source.clone(), key)));
        let (outcome, number) = match earlier.and_then(|n| self.grants.get_key_value(n)) {
            Some((number, grant))
                if grant.holder == recipient && grant.options == terms.options =>
            {
                ("deduplicated", *number)
            }
            Some(_) => {
                let why = "this key was used for another recipient or other options";
                return Err(Code::IdempotencyConflict.because(why));
            }
            None => (
                "created",
                self.grant(
                    caller,
                    source,
                    recipient,
                    terms.key.clone(),
                    terms.options.clone(),
                )?,
            ),
        };
        Ok(
            json!({ "outcome": outcome, "grant_id": grant_id(number), "ref": self.ref_key.reference(number) }),
        )
    }

    pub fn grant(
        &mut self,
        sharer: &str,
        source: &Held,
        holder: &str,
        key: Option<String>,
        options: Value,
    ) -> Result<u64, Fault> {
        let unknown = || Code::UnknownSource.because("there is no such source");
        let descriptor = self.root_of(source).ok_or_else(unknown)?.descriptor.clone();
        let root = match source {
            Held::Root(selector) => selector.clone(),
            Held::Grant(number) => self.grants.get(number).ok_or_else(unknown)?.root.clone(),
        };
        let bytes = options.to_string().len() + key.as_ref().map_or(0, String::len);
        let (count, weight) = &mut self.parties.get_mut(sharer).ok_or_else(unknown)?.shared;
        if *count >= MOST_GRANTS || *weight + bytes > MOST_BYTES {
            return Err(Code::AuthorityPathUnavailable.because(format!(
                "a component may have {MOST_GRANTS} live grants, with 16 MiB of options; revoke some"
            )));
        }
        (*count, *weight) = (*count + 1, *weight + bytes);
        let number = self.next_grant;
        self.next_grant += 1;
        self.offspring
            .entry(source.clone())
            .or_default()
            .insert(number);
        self.by_key
            .extend(key.clone().map(|key| ((source.clone(), key), number)));
        if let Some(party) = self.parties.get_mut(holder) {
            party.grants.insert(number);
            party.tell(&available(&Held::Grant(number), &descriptor));
        }
        let grant = Grant {
            parent: source.clone(),
            root,
            sharer: sharer.to_owned(),
            holder: holder.to_owned(),
            descriptor,
            key,
            options,
            bytes,
            revoked: None,
        };
        self.grants.insert(number, grant);
        Ok(number)
    }

    /// A caller that holds neither `target` nor anything above it gets `refusal`.
    pub fn revoke(&mut self, caller: &str, target: &Held, refusal: Code) -> Result<Value, Fault> {
        self.check_exists(target, Code::AlreadyRevoked)?;
        let Some(distance) = self
            .holders_from(target)
            .position(|holder| holder == caller)
        else {
            return Err(refusal.because("this component holds neither that nor anything above it"));
        };
        let (numbers, reason) = match target {
            Held::Root(_) => (
                self.offspring.get(target).cloned().unwrap_or_default(),
                Reason::AncestorRevoked,
            ),
            Held::Grant(_) if self.is_revoked(target) => ([].into(), Reason::SelfRevoked),
            Held::Grant(number) if distance == 0 => ([*number].into(), Reason::SelfRevoked),
            Held::Grant(number) => ([*number].into(), Reason::AncestorRevoked),
        };
        if numbers.is_empty() {
            return Err(Code::AlreadyRevoked.because("there is no live grant to revoke"));
        }
        numbers
            .into_iter()
            .for_each(|number| self.revoke_tree(number, reason));
        Ok(json!({ "outcome": "revoked" }))
    }

    /// `forgotten` is the code for a grant that was revoked long ago.
    pub fn check_exists(&self, held: &Held, forgotten: Code) -> Result<(), Fault> {
        match held {
            Held::Root(selector) if self.root(selector).is_none() => {
                Err(Code::UnknownHandle.because("there is no such root authority"))
            }
            Held::Grant(number) if *number >= self.next_grant => {
                Err(Code::UnknownRef.because("there is no such grant"))
            }
            Held::Grant(number) if !self.grants.contains_key(number) => {
                Err(forgotten.because("the grant was revoked long ago"))
            }
            _ => Ok(()),
        }
    }

    pub fn is_revoked(&self, held: &Held) -> bool {
        matches!(held, Held::Grant(number) if self.grants.get(number).is_none_or(|g| g.revoked.is_some()))
    }

    /// Who holds `held`, then who holds each thing above it.
    pub fn holders_from<'a>(&'a self, held: &'a Held) -> impl Iterator<Item = &'a str> {
        let grant = |held: &Held| match held {
            Held::Grant(number) => self.grants.get(number),
            Held::Root(_) => None,
        };
        let chain = std::iter::successors(Some(held), move |held| Some(&grant(held)?.parent));
        chain.filter_map(move |held| match held {
            Held::Root(selector) => Some(holder_of(selector)),
            Held::Grant(_) => Some(&grant(held)?.holder),
        })
    }
}
