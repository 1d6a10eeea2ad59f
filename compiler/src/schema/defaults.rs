//! Fills a value with a schema's defaults.

use serde_json::{Map, Value};

use super::{Breach, list, members, referenced};
use crate::json;
use crate::limits::{MAX_CONFIG_BYTES, MAX_NESTING};

pub(super) fn fill(
    root: &Value,
    schema: &Value,
    mut value: Option<Value>,
) -> Result<Option<Value>, Breach> {
    let mut filler = Filler {
        root,
        budget: MAX_CONFIG_BYTES,
    };
    filler.visit(schema, &mut value, 0).ok_or_else(|| {
        Breach::new(
            "",
            "the defaults of this schema are too large, or never end",
        )
        .with_help("look for a list whose `default` holds an item that has the same list again")
    })?;
    Ok(value)
}

struct Filler<'a> {
    root: &'a Value,
    budget: usize,
}

impl Filler<'_> {
    fn visit(&mut self, schema: &Value, value: &mut Option<Value>, depth: usize) -> Option<()> {
        let default = schema.get("default");
        let cost = default.map_or(1, |default| json::compact(default).len());
        self.budget = self
            .budget
            .checked_sub(cost)
            .filter(|_| depth <= 2 * MAX_NESTING)?;
        match (default, &mut *value) {
            (Some(default), Some(value)) => json::merge_missing(value, default),
            (Some(default), None) => *value = Some(default.clone()),
            (None, _) => {}
        }
        let target = referenced(self.root, schema).map(|(_, target)| target);
        for branch in target.into_iter().chain(list(schema, "allOf")) {
            self.visit(branch, value, depth + 1)?;
        }
        if let (Some(items), Some(Value::Array(elements))) = (schema.get("items"), &mut *value) {
            for element in elements {
                let mut filled = Some(element.take());
                self.visit(items, &mut filled, depth + 1)?;
                *element = filled?;
            }
        }
        for (name, property) in members(schema, "properties") {
            let mut member = match value {
                Some(Value::Object(object)) => object.remove(name),
                Some(_) => break,
                None => None,
            };
            self.visit(property, &mut member, depth + 1)?;
            if let Some(member) = member {
                let object = value.get_or_insert_with(|| Map::new().into());
                object.as_object_mut()?.insert(name.clone(), member);
            }
        }
        Some(())
    }
}
