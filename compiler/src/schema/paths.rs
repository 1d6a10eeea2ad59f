//! The dotted paths that a schema declares, looking through `$ref` and `allOf`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use serde_json::Value;

use super::{ConfigSchema, has_type, is_property_name, list, members, referenced, step};
use crate::{Diagnostic, json};

/// What a schema says about one path.
#[derive(Debug)]
pub(crate) struct Property {
    /// The JSON pointer of its subschema, after following `$ref`.
    pub pointer: String,
    /// The pointers of the entries of `properties` that declare it; `allOf` can make several.
    pub declarations: Vec<String>,
    /// Whether no path lies beneath it.
    pub leaf: bool,
    /// Whether it and every path above it is listed in `required`.
    pub required: bool,
    /// Whether it or a path above it is marked `secret`.
    pub secret: bool,
    pub description: Option<String>,
    pub admits: Admits,
}

/// The sorts of value that a path may hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Admits {
    pub null: bool,
    pub object: bool,
    pub other: bool,
}

type Subschema<'a> = (String, &'a Value);

pub(super) fn collect(root: &Value) -> BTreeMap<String, Property> {
    let mut paths = BTreeMap::new();
    let mut pending = vec![(String::new(), vec![(String::new(), root)], true, false)];
    while let Some((path, declarations, required, inherited_secret)) = pending.pop() {
        let mut parts = Parts::default();
        for declaration in &declarations {
            parts.gather(root, declaration.clone());
        }
        let secret = inherited_secret || parts.secret;
        let admits = |sort: fn(&str) -> bool| {
            declarations
                .iter()
                .all(|(_, schema)| admits(root, schema, sort))
        };
        let property = Property {
            pointer: parts.pointer.unwrap_or_default(),
            declarations: declarations
                .iter()
                .map(|(pointer, _)| pointer.clone())
                .collect(),
            leaf: parts.properties.is_empty() && !path.is_empty(),
            required,
            secret,
            description: parts.description.map(str::to_owned),
            admits: Admits {
                null: admits(|sort| sort == "null"),
                object: admits(|sort| sort == "object"),
                other: admits(|sort| !matches!(sort, "null" | "object")),
            },
        };
        for (name, declarations) in parts.properties {
            let required = required && parts.required.contains(name);
            pending.push((json::join(&path, name), declarations, required, secret));
        }
        paths.insert(path, property);
    }
    paths
}

/// What the subschemas of one path say together.
#[derive(Default)]
struct Parts<'a> {
    pointer: Option<String>,
    properties: BTreeMap<&'a str, Vec<Subschema<'a>>>,
    required: BTreeSet<&'a str>,
    secret: bool,
    description: Option<&'a str>,
}

impl<'a> Parts<'a> {
    fn gather(&mut self, root: &'a Value, (pointer, schema): Subschema<'a>) {
        // These two count beside a `$ref` too: a secret must never be missed.
        self.secret |= schema.get("secret") == Some(&Value::Bool(true));
        self.description = self
            .description
            .or(schema.get("description").and_then(Value::as_str));
        if let Some(target) = referenced(root, schema) {
            return self.gather(root, target);
        }
        self.pointer.get_or_insert_with(|| pointer.clone());
        self.required
            .extend(list(schema, "required").iter().filter_map(Value::as_str));
        for (name, property) in
            members(schema, "properties").filter(|(name, _)| is_property_name(name))
        {
            let declaration = (step(&pointer, "properties", name), property);
            self.properties.entry(name).or_default().push(declaration);
        }
        for (index, branch) in list(schema, "allOf").iter().enumerate() {
            self.gather(root, (step(&pointer, "allOf", index), branch));
        }
    }
}

/// Whether `schema` admits a value of a type for which `sort` holds.
fn admits(root: &Value, schema: &Value, sort: fn(&str) -> bool) -> bool {
    let fits = |value: &Value| match value {
        Value::Null => sort("null"),
        Value::Object(_) => sort("object"),
        _ => sort("string"),
    };
    if let Some((_, target)) = referenced(root, schema) {
        admits(root, target, sort)
    } else if let Some(options) = schema.get("enum").and_then(Value::as_array) {
        options.iter().any(fits)
    } else if let Some(value) = schema.get("const") {
        fits(value)
    } else {
        *schema != Value::Bool(false)
            && has_type(schema, sort).unwrap_or(true)
            && list(schema, "allOf")
                .iter()
                .all(|branch| admits(root, branch, sort))
    }
}

impl ConfigSchema {
    pub fn has(&self, path: &str) -> bool {
        self.paths.contains_key(path)
    }

    /// The leaves at or beneath `path`, sorted.
    pub fn leaves_under<'a>(
        &'a self,
        path: &str,
    ) -> impl Iterator<Item = (&'a String, &'a Property)> + use<'a> {
        // `/` follows `.` in ASCII, and every character of a name comes after both.
        let end = match path {
            "" => Bound::Unbounded,
            _ => Bound::Excluded(format!("{path}/")),
        };
        let range = self.paths.range((Bound::Included(path.to_owned()), end));
        range.filter(|(_, property)| property.leaf)
    }

    /// The leaves that the value at `path` is made of, or is a part of.
    pub fn leaves_touching<'a>(
        &'a self,
        path: &str,
    ) -> impl Iterator<Item = (&'a String, &'a Property)> + use<'a> {
        let is_leaf = |prefix: &&str| {
            self.paths
                .get(*prefix)
                .is_some_and(|property| property.leaf)
        };
        self.leaves_under(json::prefixes(path).find(is_leaf).unwrap_or(path))
    }

    /// Whether `path` is a leaf that may have no value to insert.
    pub fn is_optional_leaf(&self, path: &str) -> bool {
        let Some(leaf) = self.paths.get(path).filter(|property| property.leaf) else {
            return false;
        };
        let given = self
            .default_at(path)
            .map_or(leaf.required, |default| !default.is_null());
        let mut ancestors = json::prefixes(path).filter(|prefix| *prefix != path);
        let only_objects = |prefix: &str| {
            let admits = self.paths[prefix].admits;
            !admits.null && !admits.other
        };
        !given || leaf.admits.null || !ancestors.all(only_objects)
    }
}

/// The error for a path that `schema` lacks.
pub(crate) fn unknown_path(schema: Option<&ConfigSchema>, path: &str) -> Diagnostic {
    let name = json::config_name(path);
    let in_path = |c: char| c.is_alphanumeric() || "_.-".contains(c);
    let (plain, rest) = path.split_at(path.find(|c| !in_path(c)).unwrap_or(path.len()));
    if rest.trim_start().starts_with(['|', '?', ':']) {
        let fallback = rest
            .trim_start_matches([' ', '|', '?', ':', '-', '='])
            .trim();
        let fallback = fallback.trim_matches(['\'', '"']);
        let key = plain.rsplit('.').next().unwrap_or(plain);
        return Diagnostic::error(format!("`${{{name}}}` has a fallback, but an interpolation is only a path"))
            .with_help(format!(
                "the schema's `default` does this: write \"${{config.{plain}}}\", and in `config_schema`\n  {key}: {{ type: \"string\", default: {} }},",
                Value::from(fallback)
            ));
    }
    let Some(schema) = schema else {
        let key = json::segments(plain).next().unwrap_or("name");
        return Diagnostic::error(format!("`{name}` is used, but the manifest has no `config_schema`"))
            .with_help(format!(
                "declare it at the top level:\n  config_schema: {{ type: \"object\", properties: {{ {key}: {{ type: \"string\" }} }}, required: [\"{key}\"] }},"
            ));
    };
    let declared = schema.paths.keys().skip(1);
    Diagnostic::error(format!("`{name}` is not declared in `config_schema`")).suggest(
        path,
        "it declares",
        declared,
    )
}
