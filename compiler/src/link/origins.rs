//! Follows a slot back through bindings to whatever really fills it.

use std::collections::HashMap;

use super::bindings::Bound;
use super::{Source, Tree};
use crate::Diagnostic;
use crate::limits::MAX_EDGES;
use crate::scenario::{Origin, SlotRef};

/// An origin, and whether any binding on the way to it is weak.
pub(super) type Route = (Origin, bool);

pub(super) struct Origins<'t, 'a> {
    pub tree: &'t Tree<'a>,
    pub bound: &'t [Bound<'a>],
    into: HashMap<&'t SlotRef, Vec<&'t Bound<'a>>>,
    resolved: HashMap<SlotRef, Vec<Route>>,
    /// How many routes have been made. Past the limit no more are.
    pub made: usize,
    pub errors: Vec<Diagnostic>,
}

/// A slot whose bindings are being followed.
struct Visit {
    slot: SlotRef,
    next: usize,
    routes: Vec<Route>,
    /// The depth of the nearest optional slot, this one included.
    optional_at: Option<usize>,
}

impl<'t, 'a> Origins<'t, 'a> {
    pub fn new(tree: &'t Tree<'a>, bound: &'t [Bound<'a>]) -> Self {
        let mut into: HashMap<_, Vec<_>> = HashMap::new();
        for binding in bound {
            into.entry(&binding.target).or_default().push(binding);
        }
        let outer = tree[0]
            .manifest()
            .slots
            .keys()
            .filter(|_| tree[0].is_root());
        let external = outer.map(|name| {
            let slot = SlotRef {
                component: 0,
                slot: name.clone(),
            };
            (slot.clone(), vec![(Origin::External { slot }, false)])
        });
        let given = tree.given.iter();
        let given = given.map(|slot| (slot.clone(), vec![(super::stand_in(&slot.slot), false)]));
        Self {
            tree,
            bound,
            into,
            resolved: external.chain(given).collect(),
            made: 0,
            errors: Vec::new(),
        }
    }

    pub fn first_binding_into(&self, slot: &SlotRef) -> Option<&'t Bound<'a>> {
        self.into.get(slot)?.first().copied()
    }

    pub fn of(&mut self, source: &Source) -> Vec<Route> {
        if let Source::Slot(slot) = source
            && !self.resolved.contains_key(slot)
        {
            self.resolve(slot);
        }
        self.known(source, false)
    }

    /// The routes through a source that needs no more resolving; none through one on a cycle.
    fn known(&mut self, source: &Source, weak: bool) -> Vec<Route> {
        let routes = match source {
            _ if self.made > 2 * MAX_EDGES => Vec::new(),
            Source::Origin(origin) => vec![(origin.clone(), false)],
            Source::Slot(slot) => self.resolved.get(slot).cloned().unwrap_or_default(),
        };
        self.made += routes.len();
        routes
            .into_iter()
            .map(|(origin, before)| (origin, before || weak))
            .collect()
    }

    /// A depth-first search with its own stack, since a chain may be as long as the scenario.
    fn resolve(&mut self, start: &SlotRef) {
        let mut stack = Vec::new();
        let mut depths = HashMap::new();
        self.enter(start, &mut stack, &mut depths);
        while let Some(visit) = stack.last_mut() {
            let Some(&binding) = self
                .into
                .get(&visit.slot)
                .and_then(|all| all.get(visit.next))
            else {
                self.resolved
                    .extend(stack.pop().map(|visit| (visit.slot, visit.routes)));
                continue;
            };
            if let Source::Slot(slot) = &binding.source
                && !self.resolved.contains_key(slot)
            {
                let Some(&depth) = depths.get(slot) else {
                    self.enter(slot, &mut stack, &mut depths);
                    continue;
                };
                if visit.optional_at.is_none_or(|optional| optional < depth) {
                    self.report_cycle(&visit.slot);
                }
            }
            visit
                .routes
                .extend(self.known(&binding.source, binding.weak));
            visit.next += 1;
        }
    }

    fn enter(&self, slot: &SlotRef, stack: &mut Vec<Visit>, depths: &mut HashMap<SlotRef, usize>) {
        let depth = stack.len();
        let above = stack.last().and_then(|visit| visit.optional_at);
        depths.insert(slot.clone(), depth);
        stack.push(Visit {
            slot: slot.clone(),
            next: 0,
            routes: Vec::new(),
            optional_at: self.tree.slot(slot).optional.then_some(depth).or(above),
        });
    }

    fn report_cycle(&mut self, slot: &SlotRef) {
        let message = format!("{} is filled from itself", self.tree.slot_name(slot));
        let error = Diagnostic::coded("linker::slot_cycle", message)
            .with_help("these slots only pass each other on; bind one of them to something that a program provides");
        let binding = self.first_binding_into(slot);
        self.errors
            .extend(binding.map(|binding| error.at(binding.place.value())));
    }
}
