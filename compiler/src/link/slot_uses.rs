//! Checks how a program refers to its slots and to `item`.

use super::Tree;
use crate::Diagnostic;
use crate::limits::MAX_REPORTED;
use crate::manifest::{Entry, Role};
use crate::scenario::{CapabilityKind, Each, Guard, Part, Slot, When};

type Slots = std::collections::BTreeMap<String, Slot>;
type Checked = Result<(), Diagnostic>;

/// The mistakes in every image, path, cloud-init document, argument and environment value.
pub(crate) fn check_interpolations(tree: &Tree) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for instance in &tree.instances {
        let entries = instance.document().entries().into_iter();
        let checked =
            entries.filter(|entry| matches!(entry.role, Role::Fixed | Role::Argument | Role::Env));
        errors.extend(
            checked
                .flat_map(|entry| in_entry(&entry, &instance.manifest().slots))
                .take(MAX_REPORTED),
        );
    }
    let coded = |error: Diagnostic| error.with_code("compiler::invalid_slots_interpolation");
    errors.into_iter().map(coded).collect()
}

pub(crate) fn in_entry(entry: &Entry, slots: &Slots) -> Vec<Diagnostic> {
    let guard = entry.guard;
    let mut errors = Vec::new();
    for (field, checked) in [("when", when(guard, slots)), ("each", each(guard, slots))] {
        errors.extend(
            checked
                .err()
                .map(|error| error.at(entry.place.get(field).value())),
        );
    }
    for (text, place) in &entry.texts {
        let failed = text.parts().iter().filter_map(|part| match part {
            Part::Slots(query) => interpolation(query, slots).err(),
            Part::Item(query) => item(query, guard).err(),
            Part::Literal(_) | Part::Config(_) => None,
        });
        errors.extend(failed.map(|error| error.at(place.value())));
    }
    errors
}

fn declared<'a>(query: &str, slots: &'a Slots) -> Result<(&'a String, &'a Slot), Diagnostic> {
    let name = crate::scenario::slot_name(query);
    let found = slots.get_key_value(name).ok_or_else(|| {
        Diagnostic::error(format!("there is no slot `{name}`")).suggest(
            name,
            "the slots are",
            slots.keys(),
        )
    })?;
    match &query[name.len()..] {
        "" | ".url" => Ok(found),
        field => Err(Diagnostic::error(format!(
            "a slot has only a `url`, and no `{}`",
            &field[1..]
        ))
        .with_help(format!(
            "write `slots.{name}.url`; it has a scheme, host and port, and no final slash"
        ))),
    }
}

pub(super) fn when(guard: &Guard, slots: &Slots) -> Checked {
    match &guard.when {
        Some(When::Slot(query)) => declared(query, slots).map(drop),
        _ => Ok(()),
    }
}

pub(super) fn each(guard: &Guard, slots: &Slots) -> Checked {
    match &guard.each {
        Some(Each::Slot(name)) if !declared(name, slots)?.1.multiple => Err(Diagnostic::error(
            format!("`each` needs a `multiple` slot, and `{name}` takes one binding"),
        )
        .with_help(format!(
            "add `multiple: true` to the slot, or use \"${{slots.{name}.url}}\" without `each`"
        ))),
        _ => Ok(()),
    }
}

pub(super) fn interpolation(query: &str, slots: &Slots) -> Checked {
    let has_one_url = |(name, slot): (&String, &Slot)| {
        let written = Part::Slots(query.to_owned());
        if slot.kind == CapabilityKind::Storage {
            Err(Diagnostic::error(format!(
                "`{written}` cannot be used: slot `{name}` is storage, which has no URL"
            ))
            .with_help(format!(
                "mount it: `mounts: [{{ path: \"/data\", from: \"slots.{name}\" }}]`"
            )))
        } else if slot.multiple {
            Err(Diagnostic::error(format!(
                "`{written}` cannot be used: slot `{name}` is `multiple`, so it has many URLs"
            ))
            .with_help(format!(
                "repeat for each binding: `{{ each: \"slots.{name}\", arg: \"${{item.url}}\" }}`"
            )))
        } else {
            Ok(())
        }
    };
    match query {
        "" => slots.iter().try_for_each(has_one_url),
        _ => has_one_url(declared(query, slots)?),
    }
}

pub(super) fn item(query: &str, guard: &Guard) -> Checked {
    let written = Part::Item(query.to_owned());
    match &guard.each {
        None => Err(
            Diagnostic::error(format!("`{written}` is used outside an `each`")).with_help(
                "repeat the entry, as in `{ each: \"config.names\", arg: \"${item}\" }`",
            ),
        ),
        Some(Each::Slot(_)) if !matches!(query, "" | "url") => Err(Diagnostic::error(format!(
            "`{written}` does not exist: a slot's item has only a `url`"
        ))),
        Some(_) => Ok(()),
    }
}
