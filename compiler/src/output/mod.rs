//! The stored forms of a scenario.

pub(crate) mod bundle;
mod dot;
mod ir;

use std::collections::BTreeMap;

use crate::{Scenario, json};

impl Scenario {
    /// The Scenario IR.
    pub fn to_ir(&self) -> String {
        json::pretty(self)
    }

    /// A JSON object from moniker to `metadata`, for the components that have any.
    pub fn to_metadata(&self) -> String {
        let entries = self
            .components
            .iter()
            .filter_map(|c| Some((&c.moniker, c.metadata.as_ref()?)));
        json::pretty(&entries.collect::<BTreeMap<_, _>>())
    }
}
