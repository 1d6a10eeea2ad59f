//! Dynamic capabilities: a program hands a link that it holds to another, and takes it back.

mod entries;
mod grants;
mod names;
mod roots;
mod routes;
mod saved;
mod table;
mod tools;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use amber_compiler::Scenario;
use amber_control::lock;
use amber_links::LinkRegistry;
use amber_plan::Plan;
use amber_plan::saved::SavedGrant;

use self::table::GrantTable;
use super::api::Sessions;

/// Who holds what, in one run.
#[derive(Clone)]
pub(super) struct Holdings {
    table: Arc<Mutex<GrantTable>>,
    sessions: Arc<Mutex<BTreeMap<String, Arc<Sessions>>>>,
}

impl Holdings {
    pub fn new(link_registry: LinkRegistry) -> Self {
        Self {
            table: Arc::new(Mutex::new(GrantTable::new(link_registry))),
            sessions: Arc::default(),
        }
    }

    /// Call it before the plan is applied, so that a program holds its roots as it starts.
    pub fn follow(&self, scenario: &Scenario, plan: &Plan) {
        lock(&self.table).follow(roots::of_plan(scenario, plan));
        lock(&self.sessions).retain(|moniker, _| plan.programs.contains_key(moniker));
    }

    pub fn knows(&self, moniker: &str) -> bool {
        lock(&self.table).parties.contains_key(moniker)
    }

    pub fn save(&self) -> Vec<SavedGrant> {
        lock(&self.table).save()
    }

    pub fn restore(&self, grants: &[SavedGrant]) {
        lock(&self.table).restore(grants);
    }
}
