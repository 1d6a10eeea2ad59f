//! Which inputs a scenario has, and what their variables are called.

use std::collections::{BTreeMap, BTreeSet};

use amber_compiler::Diagnostic;
use amber_compiler::evaluate::{Evaluator, Leaf};
use amber_compiler::scenario::{CapabilityKind, Origin, Scenario, Slot};
use amber_control::MissingInput;
use serde_json::Value;

use super::slot_url;

pub(super) const CONFIG: &str = "AMBER_CONFIG_";
pub(super) const CONFIG_FILE: &str = "AMBER_CONFIG_FILE_";
pub(super) const SLOT: &str = "AMBER_EXTERNAL_SLOT_";

/// A leaf of the root's config, or one of its slots.
#[derive(Clone, Debug)]
pub struct Input {
    /// The leaf's path, or the slot's name.
    pub key: String,
    pub kind: InputKind,
    pub variable: String,
    pub required: bool,
    pub secret: bool,
    pub description: Option<String>,
    pub default: Option<Value>,
    /// The type of the value, in words.
    pub expects: String,
    /// Some program needs it, which makes it an input of the run.
    pub(super) used: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    Config,
    Slot(CapabilityKind),
}

/// What a scenario can be given.
pub struct Wanted<'a> {
    pub scenario: &'a Scenario,
    pub evaluator: Evaluator<'a>,
    /// Config by path, then slots by name.
    pub(super) declared: Vec<Input>,
    by_variable: BTreeMap<String, usize>,
}

impl<'a> Wanted<'a> {
    pub fn of(scenario: &'a Scenario) -> Result<Self, Diagnostic> {
        let evaluator = Evaluator::new(scenario).map_err(|e| Diagnostic::error(e.to_string()))?;
        let mut declared: Vec<Input> = evaluator.leaves().iter().map(Input::config).collect();
        for path in scenario.root_paths_of_templates() {
            let touches =
                |a: &str, b: &str| b.is_empty() || format!("{a}.").starts_with(&format!("{b}."));
            for input in &mut declared {
                input.used |= touches(&input.key, &path) || touches(&path, &input.key);
            }
        }
        let bound = bound_external_slots(scenario);
        let slots = scenario.component(scenario.root).into_iter();
        for (name, slot) in slots.flat_map(|root| &root.slots) {
            declared.extend(Input::slot(name, slot, bound.contains(name.as_str())));
        }
        let mut by_variable = BTreeMap::new();
        for (index, input) in declared.iter().enumerate() {
            if let Some(other) = by_variable.insert(input.variable.clone(), index) {
                let (first, second) = (declared[other].name(), input.name());
                let message = format!("{first} and {second} would share {}", input.variable);
                return Err(Diagnostic::error(message).with_help("rename one of them"));
            }
        }
        Ok(Self {
            scenario,
            evaluator,
            declared,
            by_variable,
        })
    }

    /// The inputs of a run: config by path, then slots by name.
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.declared.iter().filter(|input| input.used)
    }

    /// Why `text` will not do for `input`, without showing a secret.
    pub fn check(&self, input: &Input, text: &str) -> Result<(), String> {
        match input.kind {
            _ if text.is_empty() => Err("a value is required".to_owned()),
            InputKind::Config => self.typed(input, text).map(drop),
            InputKind::Slot(_) => slot_url::parse(text).map(drop),
        }
    }

    pub(super) fn typed(&self, input: &Input, text: &str) -> Result<Value, String> {
        let typed = self.evaluator.parse_leaf(&input.key, text);
        typed.map_err(|error| error.to_string())
    }

    pub(super) fn named(&self, variable: &str) -> Option<&Input> {
        Some(&self.declared[*self.by_variable.get(variable)?])
    }

    /// The variable that names a file for `input`, unless it is another leaf's plain one.
    pub(super) fn file_variable(&self, input: &Input) -> Option<String> {
        let variable = format!("{CONFIG_FILE}{}", input.variable.strip_prefix(CONFIG)?);
        self.named(&variable).is_none().then_some(variable)
    }

    /// Whether `variable` sets some input, in either form.
    pub(super) fn knows(&self, variable: &str) -> bool {
        let plain = variable.replacen(CONFIG_FILE, CONFIG, 1);
        self.named(variable).or(self.named(&plain)).is_some()
    }
}

fn bound_external_slots(scenario: &Scenario) -> BTreeSet<&str> {
    let has_program = |id| scenario.component(id).is_some_and(|c| c.program.is_some());
    let edges = scenario.edges.iter();
    let edges = edges.filter(|edge| has_program(edge.to.component));
    let slots = edges.filter_map(|edge| match &edge.from {
        Origin::External { slot } => Some(slot.slot.as_str()),
        _ => None,
    });
    slots.collect()
}

impl Input {
    fn config(leaf: &Leaf) -> Self {
        Self {
            key: leaf.path.clone(),
            kind: InputKind::Config,
            variable: config_variable(&leaf.path),
            required: leaf.required && leaf.default.is_none(),
            secret: leaf.secret,
            description: leaf.description.clone(),
            default: leaf.default.clone(),
            expects: expectation(leaf),
            used: leaf.used,
        }
    }

    /// Only what is carried over HTTP can come from outside.
    fn slot(name: &str, slot: &Slot, used: bool) -> Option<Self> {
        use CapabilityKind::{A2a, Http, Llm, Mcp};
        let spelt = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        matches!(slot.kind, Http | Mcp | Llm | A2a).then(|| Self {
            key: name.to_owned(),
            kind: InputKind::Slot(slot.kind),
            variable: format!("{SLOT}{}_URL", spelt.to_ascii_uppercase()),
            required: !slot.optional,
            secret: false,
            description: None,
            default: None,
            expects: format!("URL of an {} service", slot.kind),
            used,
        })
    }

    /// `config.PATH` or `slot.NAME`.
    pub fn name(&self) -> String {
        match self.kind {
            InputKind::Config => format!("config.{}", self.key),
            InputKind::Slot(_) => format!("slot.{}", self.key),
        }
    }

    pub(super) fn missing(&self, hint: Option<String>) -> MissingInput {
        MissingInput {
            variable: self.variable.clone(),
            name: self.name(),
            expects: self.expects.clone(),
            description: self.description.clone(),
            secret: self.secret,
            hint,
        }
    }
}

pub(super) fn config_variable(path: &str) -> String {
    format!("{CONFIG}{}", path.replace('.', "__").to_ascii_uppercase())
}

fn expectation(leaf: &Leaf) -> String {
    if let Some(choices) = leaf.schema["enum"].as_array().filter(|_| !leaf.secret) {
        let choices: Vec<String> = choices.iter().map(Value::to_string).collect();
        return format!("one of {}", choices.join(", "));
    }
    let in_words = |kind: &Value| match kind.as_str() {
        Some(kind @ ("array" | "object")) => format!("JSON {kind}"),
        Some("boolean") => "true or false".to_owned(),
        kind => kind.unwrap_or("any value").to_owned(),
    };
    match &leaf.schema["type"] {
        Value::Array(kinds) => kinds.iter().map(in_words).collect::<Vec<_>>().join(" or "),
        kind => in_words(kind),
    }
}
