//! An env file with a blank assignment for each input.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use amber_compiler::{Source, encoding, harmless};

use super::input::{CONFIG, SLOT};
use super::{Input, InputKind, Wanted, env_file};

/// Config comes before slots, and in each group the required inputs come first.
/// A variable that several scenarios take is described as the first has it.
pub fn template(scenarios: &[Wanted]) -> String {
    let mut variables = BTreeSet::new();
    let mut inputs: Vec<&Input> = scenarios.iter().flat_map(Wanted::inputs).collect();
    inputs.retain(|input| variables.insert(input.variable.clone()));
    inputs.sort_by_key(|input| !input.required);
    blank_assignments(inputs, |input| entry(input, ""))
}

/// For a compiled output: config by path and then slots by name, with the defaults shown.
pub fn example(wanted: &Wanted) -> String {
    blank_assignments(wanted.inputs().collect(), |input| match &input.default {
        Some(default) if !input.secret => entry(input, &format!(" (default: {default})")),
        _ => entry(input, ""),
    })
}

fn blank_assignments(inputs: Vec<&Input>, entry: impl Fn(&Input) -> String) -> String {
    let (config, slots): (Vec<_>, Vec<_>) =
        (inputs.into_iter()).partition(|input| input.kind == InputKind::Config);
    let groups = [config, slots].map(|group| group.into_iter().map(&entry).collect::<String>());
    match groups {
        [config, slots] if config.is_empty() && slots.is_empty() => {
            "# This scenario takes no inputs.\n".to_owned()
        }
        [config, slots] if config.is_empty() || slots.is_empty() => config + &slots,
        groups => groups.join("\n"),
    }
}

fn entry(input: &Input, remark: &str) -> String {
    let need = if input.required {
        "required"
    } else {
        "optional"
    };
    let what = match input.kind {
        InputKind::Config if input.secret => format!("secret {}", input.name()),
        InputKind::Config => format!("config {}", input.name()),
        InputKind::Slot(kind) => format!("{kind} slot {}", input.key),
    };
    let fixed = format!("{need} {what}{remark}");
    let description = input.description.iter().flat_map(|text| text.lines());
    let comments = description.chain([fixed.as_str()]);
    let comments: String = comments.map(|l| format!("# {}\n", harmless(l))).collect();
    format!("{comments}{}=\n", input.variable)
}

/// An input variable to which the file gives a value that overwriting it would lose.
pub fn filled_variable(path: &Path) -> Option<String> {
    let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
    let text = encoding::decode(&bytes).map(|decoded| decoded.text);
    let text = text.unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
    let is_input = |name: &str| name.starts_with(CONFIG) || name.starts_with(SLOT);
    let Ok(assignments) = env_file::parse(&Source::new("", &*text), &BTreeMap::new()) else {
        // With a mistake in the file, any mention of an input may be a value.
        let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        return words.find(|word| is_input(word)).map(str::to_owned);
    };
    let mut filled = assignments.into_iter().filter(|(name, assignment)| {
        is_input(name) && !assignment.value.as_ref().is_ok_and(String::is_empty)
    });
    filled.next().map(|(name, _)| name)
}
