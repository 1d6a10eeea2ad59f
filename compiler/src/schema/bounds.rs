//! Refuses the schemas that would take for ever to walk or to validate against.

use std::collections::{BTreeMap, HashSet};

use serde_json::{Map, Value};

use super::{Breach, list, members, referenced, restrict};
use crate::limits::{MAX_NESTING, MAX_SUBSCHEMAS};

pub(super) fn check(root: &Value) -> Result<(), Breach> {
    let mut walk = Walk {
        root,
        visited: 0,
        item_schemas: HashSet::new(),
        rebased: HashSet::new(),
    };
    inner_values(root).for_each(|inner| walk.note_rebased(inner, false));
    walk.visit(root, &mut Vec::new(), 0, 0)?;
    applications(root).ok_or_else(too_large)
}

fn too_large() -> Breach {
    Breach::new(
        "",
        format!(
            "with each `$ref` followed, this schema is more than {MAX_NESTING} deep or has more than {MAX_SUBSCHEMAS} parts"
        ),
    )
}

/// The subschemas that apply to the same value. The validator still honours the old `dependencies`.
fn alongside(schema: &Value) -> impl Iterator<Item = &Value> {
    let dependent = members(schema, "dependencies").map(|(_, inner)| inner);
    list(schema, "allOf").iter().chain(dependent)
}

fn inner_values(value: &Value) -> impl Iterator<Item = &Value> {
    let members = value.as_object().into_iter().flat_map(Map::values);
    members.chain(value.as_array().into_iter().flatten())
}

/// Follows every `$ref` in use, to refuse loops and schemas that multiply.
struct Walk<'a> {
    root: &'a Value,
    visited: usize,
    /// A schema may reach itself through the items of a list, so each of these is entered once.
    item_schemas: HashSet<*const Value>,
    /// Each has a `$ref` that the validator would read from an inner `$id`, and not from the root.
    rebased: HashSet<*const Value>,
}

impl<'a> Walk<'a> {
    fn note_rebased(&mut self, value: &Value, is_beneath_id: bool) {
        let is_rebased = is_beneath_id || value.get("$id").is_some();
        if is_rebased && value.get("$ref").is_some() {
            self.rebased.insert(value);
        }
        inner_values(value).for_each(|inner| self.note_rebased(inner, is_rebased));
    }

    fn visit(
        &mut self,
        schema: &'a Value,
        above: &mut Vec<&'a Value>,
        depth: usize,
        path_bytes: usize,
    ) -> Result<(), Breach> {
        // Long names cost as much as many short ones.
        let path_bytes = path_bytes
            + schema
                .get("$ref")
                .and_then(Value::as_str)
                .map_or(0, str::len);
        self.visited += 1 + path_bytes / 256;
        if above.iter().any(|outer| std::ptr::eq(*outer, schema)) {
            return Err(
                Breach::new("", "a `$ref` in this schema leads back to itself").with_help(
                    "a config has a fixed set of paths; only the `items` of a list may recurse",
                ),
            );
        } else if depth > MAX_NESTING || self.visited > MAX_SUBSCHEMAS {
            return Err(too_large());
        } else if let Some(breach) = restrict::uncounted_keyword(schema) {
            return Err(breach);
        } else if self.rebased.contains(&std::ptr::from_ref(schema)) {
            let breach = Breach::new("", "this schema has a `$ref` beneath an inner `$id`");
            return Err(breach.with_help("remove the `$id`; a `$ref` starts from the top"));
        }
        let target = referenced(self.root, schema).map(|(_, target)| target);
        if let (Some(reference), None) = (schema.get("$ref"), target) {
            return Err(Breach::new(
                "",
                format!("the `$ref` {reference} leads nowhere"),
            ));
        }
        above.push(schema);
        let properties =
            members(schema, "properties").map(|(name, property)| (name.len(), property));
        let branches = target.into_iter().chain(alongside(schema));
        for (name_bytes, inner) in branches.map(|branch| (0, branch)).chain(properties) {
            self.visit(inner, above, depth + 1, path_bytes + name_bytes)?;
        }
        above.pop();
        let items = ["items", "contains"]
            .into_iter()
            .filter_map(|keyword| schema.get(keyword));
        for inner in items.chain(list(schema, "prefixItems")) {
            if self.item_schemas.insert(inner) {
                self.visit(inner, &mut Vec::new(), depth + 1, 0)?;
            }
        }
        Ok(())
    }
}

/// Visits each group of subschemas that can apply to one value. A list that recurses comes back
/// to a group that was seen, unless every level multiplies the subschemas of the one above.
fn applications(root: &Value) -> Option<()> {
    let (mut pending, mut seen, mut left) = (vec![vec![root]], HashSet::new(), MAX_SUBSCHEMAS);
    while let Some(mut group) = pending.pop() {
        let mut next = 0;
        while let Some(&schema) = group.get(next) {
            let target = referenced(root, schema).map(|(_, target)| target);
            group.extend(target.into_iter().chain(alongside(schema)));
            left = left.checked_sub(1)?;
            next += 1;
        }
        let mut identity: Vec<_> = group
            .iter()
            .map(|schema| std::ptr::from_ref(*schema))
            .collect();
        identity.sort();
        if !seen.insert(identity) {
            continue;
        }
        let mut properties: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (name, property) in group
            .iter()
            .flat_map(|schema| members(schema, "properties"))
        {
            properties.entry(name).or_default().push(property);
        }
        pending.extend(properties.into_values());
        let positions = group
            .iter()
            .map(|schema| list(schema, "prefixItems").len())
            .max()
            .unwrap_or(0);
        left = left.checked_sub(positions * group.len())?;
        for position in 0..=positions {
            let applied = group.iter().flat_map(|schema| {
                let item = list(schema, "prefixItems")
                    .get(position)
                    .or(schema.get("items"));
                item.into_iter().chain(schema.get("contains"))
            });
            pending.push(applied.collect());
        }
    }
    Some(())
}
