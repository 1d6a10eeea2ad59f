//! A JSON object as the engine reads it into one of its structures: keys match in any case.

use std::collections::BTreeSet;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::refusal::Refusal;

#[derive(Default, Serialize)]
pub(super) struct Fields(Map<String, Value>);

impl Fields {
    pub fn parse(body: &[u8]) -> Result<Self, Refusal> {
        if body.is_empty() {
            return Ok(Self::default());
        }
        let value = serde_json::from_slice(body);
        let value = value.map_err(|e| Refusal::malformed(format!("the body is not JSON: {e}")))?;
        Self::of(value, "the body")
    }

    /// Null counts as empty.
    pub fn of(value: Value, what: &str) -> Result<Self, Refusal> {
        let members = match value {
            Value::Null => Map::new(),
            Value::Object(members) => members,
            _ => return Err(Refusal::malformed(format!("{what} must be an object"))),
        };
        let mut seen = BTreeSet::new();
        for key in members.keys() {
            // The engine takes the Kelvin sign for a K, and the long s for an S.
            let fault = if !key.is_ascii() {
                "is not ASCII"
            } else if !seen.insert(key.to_ascii_lowercase()) {
                "is there twice, in different case"
            } else {
                continue;
            };
            return Err(Refusal::malformed(format!(
                "the key {key:?} of {what} {fault}"
            )));
        }
        Ok(Self(members))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter()
    }

    pub fn get(&self, name: &str) -> &Value {
        let found = self.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map_or(&Value::Null, |(_, value)| value)
    }

    /// An absent or null field gives the default.
    pub fn read<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Refusal> {
        let value = <Option<T> as serde::Deserialize>::deserialize(self.get(name));
        let value = value.map_err(|error| Refusal::malformed(format!("{name}: {error}")))?;
        Ok(value.unwrap_or_default())
    }

    pub fn inner(&self, name: &str) -> Result<Self, Refusal> {
        Self::of(self.get(name).clone(), name)
    }

    pub fn set(&mut self, name: &str, value: impl Serialize) {
        self.0.retain(|key, _| !key.eq_ignore_ascii_case(name));
        self.0.insert(name.to_owned(), json!(value));
    }
}
