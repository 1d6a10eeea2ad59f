//! What an output offers to `amber proxy`, and what it needs.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::path::Path;

use amber_compiler::Diagnostic;
use amber_control::SiteKind;
use amber_plan::{Plan, Target};

use super::metadata;

pub struct Interface {
    pub(super) site: SiteKind,
    pub(super) plan: Plan,
}

impl Interface {
    /// `metadata` is an output's `amber-proxy.json`.
    pub fn read(metadata: &Path) -> Result<Self, Diagnostic> {
        let blueprint = metadata::blueprint_in(metadata).ok_or_else(|| {
            let folder = metadata.parent().unwrap_or(metadata).display();
            Diagnostic::error(format!("{folder} holds no output of this amber"))
                .with_help("compile it again with this one")
        })?;
        let layout = blueprint.lay_out(Default::default());
        Ok(Self {
            site: blueprint.site,
            plan: layout.map_err(|mut errors| errors.remove(0))?.plan,
        })
    }

    /// The URL that an export would have at `address`.
    pub fn export_url(&self, name: &str, address: SocketAddr) -> Result<String, Diagnostic> {
        let route = self.plan.exports.get(name).ok_or_else(|| {
            let error = Diagnostic::error(format!("the output has no export `{name}`"));
            error.suggest(name, "exports", self.plan.exports.keys())
        })?;
        Ok(format!("{}://{address}", route.scheme()))
    }

    /// The URL that an external slot's calls would go to, if it were served at `address`.
    pub fn slot_url(&self, name: &str, address: SocketAddr) -> Result<String, Diagnostic> {
        let slots = self
            .plan
            .programs
            .values()
            .flat_map(|program| &program.slots);
        let names = BTreeSet::from_iter(slots.filter_map(|slot| match &slot.route.target {
            Target::External { slot, .. } => Some(slot.as_str()),
            _ => None,
        }));
        if names.contains(name) {
            Ok(format!("http://{address}"))
        } else {
            let error = Diagnostic::error(format!("the output has no external slot `{name}`"));
            Err(error.suggest(name, "external slots", names))
        }
    }
}
