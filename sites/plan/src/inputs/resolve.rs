//! Finds, reads and types the value of every input.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use amber_compiler::Diagnostic;
use amber_compiler::evaluate::RootConfig;
use amber_control::MissingInput;
use serde_json::Value;
use url::Url;

use super::input::{SLOT, config_variable};
use super::sources::{Content, Layer, Setting, placed};
use super::variables::Variable;
use super::{Input, InputKind, Sources, Wanted, near_miss, slot_url};

/// The values found for a scenario, together with their problems.
#[derive(Default)]
pub struct Inputs {
    pub diagnostics: Vec<Diagnostic>,
    /// The required inputs that have no value.
    pub missing: Vec<MissingInput>,
    /// The variables whose answers were needed and valid.
    pub answered: Vec<String>,
    /// Every file that holds or may hold a value, whether or not it exists.
    pub files: BTreeSet<PathBuf>,
    /// Absent if the values do not fit the schema.
    pub config: Option<RootConfig>,
    pub slots: BTreeMap<String, Url>,
    pub secrets: Vec<String>,
    /// The source of each value that was given, by [`Input::name`].
    pub origins: BTreeMap<String, String>,
    /// By the path of an `env_file`, and then by name.
    pub variables: BTreeMap<PathBuf, BTreeMap<String, Variable>>,
    /// What no program gets from an `env_file`, beyond `secrets`.
    pub(crate) withheld: BTreeSet<String>,
    values: BTreeMap<String, Value>,
}

impl Inputs {
    pub fn resolve(wanted: &Wanted, sources: &Sources) -> Self {
        let mut inputs = Self::default();
        let layers = sources.layers(&mut inputs.diagnostics);
        // What an unreadable file would have set is not known to be missing.
        let is_complete = inputs.diagnostics.is_empty();
        inputs.files.extend(sources.files().map(Path::to_owned));
        let named = layers.iter().flat_map(|layer| layer.named_files(wanted));
        inputs.files.extend(named);
        let unknown = sources.config_files.keys();
        (inputs.diagnostics).extend(unknown.filter_map(|path| unknown_leaf(path, wanted)));
        (inputs.diagnostics).extend(near_miss::warnings(&layers, wanted));
        for input in wanted.inputs().filter(|_| is_complete) {
            if let Err(error) = inputs.find(input, wanted, sources, &layers) {
                inputs.diagnostics.push(error);
            }
        }
        match wanted.evaluator.root_config(&inputs.values) {
            Ok(config) => {
                inputs.secrets.extend_from_slice(config.secrets());
                inputs.config = Some(config);
            }
            Err(error) => (inputs.diagnostics).push(Diagnostic::error(error.to_string())),
        }
        inputs
    }

    /// Lets programs start without their external slots, which `amber proxy` may serve later.
    pub fn make_slots_optional(&mut self) {
        (self.missing).retain(|input| !input.variable.starts_with(SLOT));
    }

    /// The former name of [`Self::make_slots_optional`].
    pub fn excuse_slots(&mut self) {
        self.make_slots_optional();
    }

    /// Whether some source has a value for `input`.
    pub fn has(&self, input: &Input) -> bool {
        self.origins.contains_key(&input.name())
    }

    fn find(
        &mut self,
        input: &Input,
        wanted: &Wanted,
        sources: &Sources,
        layers: &[Layer],
    ) -> Result<(), Diagnostic> {
        let mut hint = None;
        if let Some(setting) = sources.setting(layers, wanted, input)? {
            let Setting { origin, .. } = &setting;
            let text = read(&setting)?;
            if !text.is_empty() {
                return self.accept(input, wanted, &text, origin).map_err(|why| {
                    let error = Diagnostic::error(format!("{origin} is not valid: {why}"));
                    placed(error, &setting.location)
                        .with_help(format!("expected: {}", input.expects))
                });
            }
            hint = Some(format!("{origin} is empty"));
        }
        if let Some(answer) = sources.answers.get(&input.variable) {
            let origin = format!("{} (typed in)", input.variable);
            let checked = wanted.check(input, answer);
            match checked.and_then(|()| self.accept(input, wanted, answer, &origin)) {
                Ok(()) => {
                    self.answered.push(input.variable.clone());
                    return Ok(());
                }
                Err(why) => hint = Some(why),
            }
        }
        if input.required {
            let hint = hint.or_else(|| near_miss::hint(layers, wanted, input));
            self.missing.push(input.missing(hint));
        }
        Ok(())
    }

    fn accept(
        &mut self,
        input: &Input,
        wanted: &Wanted,
        text: &str,
        origin: &str,
    ) -> Result<(), String> {
        match input.kind {
            InputKind::Config => {
                let value = wanted.typed(input, text)?;
                self.values.insert(input.key.clone(), value);
            }
            InputKind::Slot(_) => {
                let url = slot_url::parse(text)?;
                self.secrets.extend(slot_url::secrets(&url));
                self.slots.insert(input.key.clone(), url);
            }
        }
        self.origins.insert(input.name(), origin.to_owned());
        Ok(())
    }
}

fn read(setting: &Setting) -> Result<String, Diagnostic> {
    match &setting.content {
        Content::Text(text) => Ok(text.clone()),
        Content::File(file) => match file.read() {
            Ok(source) => Ok(source.text().to_owned()),
            Err(error) => {
                let help = format!("the file is named by {}", setting.origin);
                Err(placed(error, &setting.location).with_help(help))
            }
        },
    }
}

fn unknown_leaf(path: &str, wanted: &Wanted) -> Option<Diagnostic> {
    if (wanted.named(&config_variable(path))).is_some_and(|input| input.key == path) {
        return None;
    }
    let message = format!("--config-file names `{path}`, which is no leaf of the root's config");
    let leaves = wanted.evaluator.leaves().iter().map(|leaf| &leaf.path);
    Some(Diagnostic::error(message).suggest(path, "leaves", leaves))
}
