//! Renders one interpolated text, keeping track of where it came from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{EvalError, Evaluator, Node};
use crate::json;
use crate::scenario::{Each, Guard, Part, When, slot_name};

/// A rendered string. Its `Debug` form hides it if it holds a secret.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Text {
    pub value: String,
    /// The config that was inserted into it.
    pub sources: Vec<ConfigSource>,
    /// The secret values that occur in it.
    pub secrets: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ConfigSource {
    /// The path in the component's own config; empty for all of it.
    pub path: String,
    /// The root leaves behind it; none if a manifest gave the value.
    pub root_paths: Vec<String>,
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.secrets.is_empty() {
            self.value.fmt(f)
        } else {
            f.write_str("<secret>")
        }
    }
}

/// Adds each way in which `value`, or a part of it, can show in rendered text.
pub(super) fn spellings(value: &Value, found: &mut BTreeSet<String>) {
    match value {
        Value::Null => {}
        Value::String(text) if text.is_empty() => {}
        Value::String(text) => {
            let quoted = value.to_string();
            found.extend([text.clone(), quoted[1..quoted.len() - 1].to_owned()]);
        }
        Value::Bool(_) | Value::Number(_) => found.extend([value.to_string()]),
        Value::Array(items) => items.iter().for_each(|item| spellings(item, found)),
        Value::Object(members) => members.values().for_each(|member| spellings(member, found)),
    }
}

/// One element of an `each`, and the config path of its list.
pub(super) struct Item<'a> {
    value: Value,
    list: Option<&'a str>,
}

/// All that one component's texts can refer to.
pub(super) struct Context<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub node: &'a Node<'a>,
    pub root: &'a Value,
    pub urls: &'a BTreeMap<String, Vec<String>>,
}

impl Context<'_> {
    fn urls_of(&self, query: &str) -> &[String] {
        self.urls.get(slot_name(query)).map_or(&[], Vec::as_slice)
    }

    /// Once for each time that an entry with this guard appears.
    pub fn repetitions<'g>(&self, guard: &'g Guard) -> Result<Vec<Option<Item<'g>>>, EvalError> {
        let present = match &guard.when {
            Some(When::Config(path)) => self
                .node
                .lookup(path, self.root)?
                .is_some_and(|value| !value.is_null()),
            Some(When::Slot(query)) => !self.urls_of(query).is_empty(),
            None => true,
        };
        let (values, list) = match &guard.each {
            _ if !present => return Ok(Vec::new()),
            None => return Ok(vec![None]),
            Some(Each::Slot(name)) => (
                self.urls_of(name)
                    .iter()
                    .map(|url| json!({ "url": url }))
                    .collect(),
                None,
            ),
            Some(Each::Config(path)) => match self.node.lookup(path, self.root)? {
                None | Some(Value::Null) => (Vec::new(), None),
                Some(Value::Array(values)) => (values, Some(path.as_str())),
                Some(_) => return Err(self.about_config(path, "is not a list, which `each` needs")),
            },
        };
        Ok(values
            .into_iter()
            .map(|value| Some(Item { value, list }))
            .collect())
    }

    pub fn render(&self, parts: &[Part], item: Option<&Item>) -> Result<Text, EvalError> {
        let mut text = Text::default();
        for part in parts {
            let inserted = |value: Option<&Value>| value.and_then(json::inserted);
            text.append(match part {
                Part::Literal(literal) => Text::from(literal.clone()),
                Part::Config(path) => self.config(path, None)?,
                Part::Slots(query) => self.slot(query)?.into(),
                Part::Item(path) => {
                    let value = inserted(item.and_then(|item| json::at(&item.value, path)));
                    let value = value.ok_or_else(|| {
                        EvalError::new(format!(
                            "`{part}` is null or missing in an item of the list"
                        ))
                    })?;
                    match item.and_then(|item| item.list) {
                        Some(list) => self.traced(value, list),
                        None => value.into(),
                    }
                }
            });
        }
        Ok(text)
    }

    /// The text of a config value. Null is an error unless it has a `stand_in`.
    pub fn config(&self, path: &str, stand_in: Option<&str>) -> Result<Text, EvalError> {
        let value = self.node.lookup(path, self.root)?.ok_or_else(|| {
            self.about_config(
                path,
                "is not set; set it, give it a `default`, or guard its use with `when`",
            )
        })?;
        let text = json::inserted(&value).or(stand_in.map(str::to_owned));
        Ok(self.traced(
            text.ok_or_else(|| self.about_config(path, "is null, so it has no text"))?,
            path,
        ))
    }

    fn slot(&self, query: &str) -> Result<String, EvalError> {
        if query.is_empty() {
            let bound = self
                .urls
                .iter()
                .filter_map(|(name, urls)| Some((name, json!({ "url": urls.first()? }))));
            return Ok(bound.collect::<Value>().to_string());
        }
        let name = slot_name(query);
        let url = self.urls_of(name).first().ok_or_else(|| {
            EvalError::new(format!("slot `{name}` is not bound; bind it, or guard its use with `when: \"slots.{name}\"`"))
        })?;
        Ok(if name == query {
            json!({ "url": url }).to_string()
        } else {
            url.clone()
        })
    }

    fn about_config(&self, path: &str, problem: &str) -> EvalError {
        let leaves = self.evaluator.root_leaves(self.node, path);
        let unset = leaves
            .iter()
            .find(|leaf| json::at(self.root, leaf).is_none());
        let leaf = unset.or(leaves.first()).copied();
        let origin = leaf
            .filter(|leaf| *leaf != path)
            .map(|leaf| format!(" (from root `config.{leaf}`)"));
        EvalError::new(format!(
            "`{}`{} {problem}",
            json::config_name(path),
            origin.unwrap_or_default()
        ))
        .blaming(leaf)
    }

    /// `value`, which came from the config at `path`, with its source and its secrets.
    fn traced(&self, value: String, path: &str) -> Text {
        let root_paths = self.evaluator.root_leaves(self.node, path);
        let mut candidates = BTreeSet::new();
        let mut consider = |node: &Node, path: &str| {
            let leaves = node
                .schema
                .iter()
                .flat_map(|schema| schema.leaves_touching(path));
            for (leaf, _) in leaves.filter(|(_, property)| property.secret) {
                if let Ok(Some(secret)) = node.lookup(leaf, self.root) {
                    spellings(&secret, &mut candidates);
                }
            }
        };
        // Any schema that the value passed through may have marked it.
        let nodes = &self.evaluator.nodes;
        consider(self.node, path);
        root_paths
            .iter()
            .for_each(|leaf| consider(&nodes[&self.evaluator.root], leaf));
        let parent = |node: &Node| {
            nodes
                .get(&node.component.parent?)
                .filter(|parent| parent.component.id != self.evaluator.root)
        };
        let ancestors = std::iter::successors(parent(self.node), |node| parent(node));
        ancestors
            .take(nodes.len())
            .for_each(|ancestor| consider(ancestor, ""));
        Text {
            secrets: candidates
                .into_iter()
                .filter(|secret| value.contains(secret))
                .collect(),
            sources: vec![ConfigSource {
                path: path.to_owned(),
                root_paths: root_paths.into_iter().cloned().collect(),
            }],
            value,
        }
    }
}

impl From<String> for Text {
    fn from(value: String) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }
}

impl Text {
    fn append(&mut self, other: Self) {
        self.value += &other.value;
        for source in other.sources {
            if !self.sources.contains(&source) {
                self.sources.push(source);
            }
        }
        for secret in other.secrets {
            if !self.secrets.contains(&secret) {
                self.secrets.push(secret);
            }
        }
    }

    /// One text from many, or none from none.
    pub(super) fn joined(texts: Vec<Self>, separator: &str) -> Option<Self> {
        texts.into_iter().reduce(|mut all, next| {
            all.value += separator;
            all.append(next);
            all
        })
    }

    /// The value for a message, unless it holds a secret.
    pub(super) fn shown(&self) -> String {
        if self.secrets.is_empty() {
            format!("`{}`", self.value)
        } else {
            "a secret value".to_owned()
        }
    }
}
