//! How components, holdings, handles and refs are spelt.

use amber_plan::saved::Selector;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use sha2::{Digest, Sha256};

pub const REF_PREFIX: &str = "amber://ref/";
const SEAL_BYTES: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Held {
    Root(Selector),
    Grant(u64),
}

pub fn component_id(moniker: &str) -> String {
    format!("components.{moniker}")
}

pub fn moniker_of(component_id: &str) -> Option<&str> {
    let moniker = component_id.strip_prefix("components.")?;
    moniker.starts_with('/').then_some(moniker)
}

pub fn grant_id(number: u64) -> String {
    format!("g_{number:016x}")
}

pub fn handle_id(number: u64) -> String {
    format!("hdl_{number:016x}")
}

/// The number in an id such as `hdl_000000000000002a`.
pub fn numbered(id: &str, prefix: &str) -> Option<u64> {
    let digits = id.strip_prefix(prefix)?;
    let number = u64::from_str_radix(digits, 16).ok()?;
    (format!("{number:016x}") == digits).then_some(number)
}

/// The moniker of the component that holds a root authority.
pub fn holder_of(selector: &Selector) -> &str {
    let (Selector::SelfProvide {
        component_id: id, ..
    }
    | Selector::Binding {
        consumer_component_id: id,
        ..
    }
    | Selector::ExternalSlotBinding {
        consumer_component_id: id,
        ..
    }) = selector;
    moniker_of(id).unwrap_or_default()
}

impl Held {
    pub fn id(&self) -> String {
        match self {
            Self::Grant(number) => format!("held_grant_{}", grant_id(*number)),
            Self::Root(selector) => {
                let json = serde_json::to_vec(selector).unwrap_or_default();
                format!("held_root_{}", BASE64.encode(json))
            }
        }
    }

    pub fn parse(id: &str) -> Option<Self> {
        match id.strip_prefix("held_root_") {
            Some(encoded) => serde_json::from_slice(&BASE64.decode(encoded).ok()?)
                .ok()
                .map(Self::Root),
            None => numbered(id, "held_grant_g_").map(Self::Grant),
        }
    }
}

/// Makes refs that cannot be forged, and that no other run accepts.
pub struct RefKey([u8; 32]);

impl RefKey {
    pub fn new() -> Self {
        let mut key = [0; 32];
        // A guessed ref is still of use only to the grant's holder.
        if let Err(error) = getrandom::fill(&mut key) {
            tracing::warn!("refs can be guessed, since the system gives no randomness: {error}");
        }
        Self(key)
    }

    pub fn reference(&self, grant: u64) -> String {
        format!("{REF_PREFIX}{}/", self.token(grant))
    }

    fn token(&self, grant: u64) -> String {
        let number = grant.to_be_bytes();
        let digest = Sha256::new_with_prefix(self.0)
            .chain_update(number)
            .finalize();
        BASE64.encode([&number, &digest[..SEAL_BYTES]].concat())
    }

    /// The grant, and the path, query and fragment that a sender has appended.
    pub fn open<'a>(&self, reference: &'a str) -> Option<(u64, &'a str)> {
        let rest = reference.strip_prefix(REF_PREFIX)?;
        let (token, appended) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let grant = u64::from_be_bytes(*BASE64.decode(token).ok()?.first_chunk()?);
        let appended = if appended == "/" { "" } else { appended };
        (self.token(grant) == token).then_some((grant, appended))
    }
}
