//! Checks each binding against the two things that it joins.

use std::collections::{HashMap, HashSet};
use std::fmt;

use super::{Instance, Source, Tree, exports};
use crate::Diagnostic;
use crate::manifest::{Binding, Owner, Place};
use crate::scenario::{Origin, Slot, SlotRef};

/// A binding that passed every test.
pub(super) struct Bound<'a> {
    pub source: Source,
    pub target: SlotRef,
    pub weak: bool,
    pub place: Place<'a>,
}

/// How many bindings a slot takes, or a source gives.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Range {
    optional: bool,
    multiple: bool,
}

const ONE: Range = Range {
    optional: false,
    multiple: false,
};

pub(super) fn check<'a>(tree: &Tree<'a>, errors: &mut Vec<Diagnostic>) -> Vec<Bound<'a>> {
    let mut checker = Checker {
        tree,
        narrowed: HashSet::new(),
        filled: HashMap::new(),
    };
    let mut bound = Vec::new();
    for instance in &tree.instances {
        for (index, binding) in instance.manifest().bindings.iter().enumerate() {
            match checker.check(instance, binding, instance.document().binding_place(index)) {
                Ok(passed) => bound.push(passed),
                Err(error) => errors.push(error),
            }
        }
        checker.narrow_children(instance);
    }
    bound
}

struct Checker<'t, 'a> {
    tree: &'t Tree<'a>,
    /// Slots that are sure to have exactly one origin, whatever they declare.
    narrowed: HashSet<SlotRef>,
    filled: HashMap<SlotRef, Place<'a>>,
}

impl<'a> Checker<'_, 'a> {
    fn check(
        &mut self,
        instance: &Instance,
        binding: &Binding,
        place: Place<'a>,
    ) -> Result<Bound<'a>, Diagnostic> {
        let tree = self.tree;
        let target = instance.target(binding);
        let child = &tree[target.component];
        let slots = &child.manifest().slots;
        let slot = slots.get(&target.slot).ok_or_else(|| {
            Diagnostic::coded(
                "linker::unknown_slot",
                format!("{} has no slot `{}`", child.moniker, target.slot),
            )
            .at(place.target())
            .with_related(child.document().top().get("slots").key(), "its manifest")
            .suggest(&target.slot, "its slots are", slots.keys())
        })?;
        if !slot.multiple
            && let Some(earlier) = self.filled.insert(target.clone(), place)
        {
            return Err(Diagnostic::coded(
                "linker::duplicate_binding_target",
                format!("{} is bound twice", tree.slot_name(&target)),
            )
            .at(place.value())
            .with_related(earlier.value(), "already bound here")
            .with_help("remove one, or declare the slot with `multiple: true`"));
        }
        let source = tree
            .source(instance.id, &binding.owner, &binding.capability)
            .map_err(|(lacking, name)| {
                exports::not_exported("linker::not_exported", lacking, &name).at(place.source())
            })?;
        let bound = Bound {
            source,
            target,
            weak: binding.weak,
            place,
        };
        self.check_type(&bound, binding)?;
        self.check_range(&bound, binding)?;
        Ok(bound)
    }

    fn check_type(&self, bound: &Bound, binding: &Binding) -> Result<(), Diagnostic> {
        let tree = self.tree;
        let (wanted, given) = (
            tree.slot(&bound.target).capability(),
            tree.capability(&bound.source),
        );
        if wanted == given {
            return Ok(());
        }
        let message = format!(
            "{} takes {wanted}, but `{}.{}` is {given}",
            tree.slot_name(&bound.target),
            binding.owner,
            binding.capability
        );
        let location = if binding.owner == Owner::Framework {
            bound.place.source()
        } else {
            bound.place.value()
        };
        let mut error = Diagnostic::coded("linker::type_mismatch", message)
            .at(location)
            .with_related(
                tree.slot_place(&bound.target).key(),
                format!("takes {wanted}"),
            );
        let declared = match &bound.source {
            Source::Slot(slot) => Some(tree.slot_place(slot)),
            Source::Origin(Origin::Component(from)) => Some(
                tree[from.component]
                    .document()
                    .place("provides", &from.provide),
            ),
            Source::Origin(_) => None,
        };
        if let Some(place) = declared {
            error = error.with_related(place.key(), format!("is {given}"));
        }
        Err(error.with_help("both `kind` and `profile` must be the same on the two sides"))
    }

    fn check_range(&self, bound: &Bound, binding: &Binding) -> Result<(), Diagnostic> {
        let mut takes = Range::of(self.tree.slot(&bound.target));
        takes.optional |= bound.weak;
        let Source::Slot(source) = &bound.source else {
            return Ok(());
        };
        let gives = match binding.owner {
            Owner::Slots => self.forwarded_range(source),
            _ => Range::of(self.tree.slot(source)),
        };
        let help = if gives.multiple && !takes.multiple {
            "add `multiple: true` to the target, or remove it from the source"
        } else if gives.optional && !takes.optional {
            "make the target `optional: true`, or add `weak: true` to this binding"
        } else {
            return Ok(());
        };
        let message = format!(
            "{} takes {takes}, but its source gives {gives}",
            self.tree.slot_name(&bound.target)
        );
        Err(Diagnostic::coded("linker::slot_range_mismatch", message)
            .at(bound.place.value())
            .with_related(self.tree.slot_place(&bound.target).key(), "the target")
            .with_related(self.tree.slot_place(source).key(), "the source")
            .with_help(help))
    }

    fn forwarded_range(&self, slot: &SlotRef) -> Range {
        if self.narrowed.contains(slot) {
            ONE
        } else {
            Range::of(self.tree.slot(slot))
        }
    }

    fn narrow_children(&mut self, instance: &Instance) {
        let mut sole = HashMap::new();
        for binding in &instance.manifest().bindings {
            let gives_one = match &binding.owner {
                Owner::Child(_) => false,
                Owner::Slots => {
                    self.forwarded_range(&SlotRef {
                        component: instance.id,
                        slot: binding.capability.clone(),
                    }) == ONE
                }
                _ => true,
            };
            let entry = sole.entry(instance.target(binding));
            entry
                .and_modify(|narrows| *narrows = false)
                .or_insert(gives_one && !binding.weak);
        }
        self.narrowed.extend(
            sole.into_iter()
                .filter_map(|(slot, narrows)| narrows.then_some(slot)),
        );
    }
}

impl Range {
    fn of(slot: &Slot) -> Self {
        Self {
            optional: slot.optional,
            multiple: slot.multiple,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match (self.optional, self.multiple) {
            (false, false) => "exactly one",
            (true, false) => "at most one",
            (false, true) => "at least one",
            (true, true) => "any number",
        })
    }
}
