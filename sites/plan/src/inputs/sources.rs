//! Where values come from, and which of them wins.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amber_compiler::{Diagnostic, Location};
use serde::{Deserialize, Serialize};

use super::env_file::Assignment;
use super::input::{CONFIG_FILE, Input, InputKind};
use super::{TextFile, Wanted, env_file};

/// Each source wins over those before it, but for `answers`, which only fill gaps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sources {
    /// The `.env` beside the root manifest, which need not exist.
    pub dotenv: Option<TextFile>,
    pub env_files: Vec<TextFile>,
    pub environment: BTreeMap<String, String>,
    /// By config path.
    pub config_files: BTreeMap<String, TextFile>,
    /// By variable.
    pub answers: BTreeMap<String, String>,
    /// Where a relative path in `environment` starts.
    pub current_folder: PathBuf,
}

/// The variables of one env file, or of the environment.
pub(super) struct Layer {
    pub variables: BTreeMap<String, Variable>,
    folder: PathBuf,
}

pub(super) struct Variable {
    pub value: Result<String, Diagnostic>,
    /// Absent in the environment.
    pub location: Option<Location>,
}

/// What the winning source says about an input.
pub(super) struct Setting {
    pub content: Content,
    /// Such as `AMBER_CONFIG_PORT (.env:3)`.
    pub origin: String,
    pub location: Option<Location>,
}

pub(super) enum Content {
    Text(String),
    File(TextFile),
}

impl Sources {
    /// The env files and config files that were named, whether or not they exist.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let files = self.dotenv.iter().chain(&self.env_files);
        (files.chain(self.config_files.values())).filter_map(TextFile::on_disk)
    }

    /// Lowest first.
    pub(super) fn layers(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Layer> {
        // `.env` may be named as an env file too, and is then read in that place only.
        let is_named = |dotenv: &TextFile| self.env_files.iter().any(|f| f.path() == dotenv.path());
        let dotenv = self.dotenv.iter().filter(|f| f.exists() && !is_named(f));
        let mut layers = Vec::new();
        for file in dotenv.chain(&self.env_files) {
            match self.file_layer(file) {
                Ok(layer) => layers.push(layer),
                Err(error) => diagnostics.push(error),
            }
        }
        let variable = |(name, value): (&String, &String)| {
            let (value, location) = (Ok(value.clone()), None);
            (name.clone(), Variable { value, location })
        };
        layers.push(Layer {
            variables: self.environment.iter().map(variable).collect(),
            folder: self.current_folder.clone(),
        });
        layers
    }

    fn file_layer(&self, file: &TextFile) -> Result<Layer, Diagnostic> {
        let assignments = env_file::parse(&file.read()?, &self.environment)?;
        let folder = file.on_disk().and_then(Path::parent);
        Ok(Layer::of(
            assignments,
            folder.unwrap_or(&self.current_folder),
        ))
    }

    pub(super) fn setting(
        &self,
        layers: &[Layer],
        wanted: &Wanted,
        input: &Input,
    ) -> Result<Option<Setting>, Diagnostic> {
        let flagged = self.config_files.get(&input.key);
        if let Some(file) = flagged.filter(|_| input.kind == InputKind::Config) {
            return Ok(Some(Setting {
                content: Content::File(file.clone()),
                origin: format!("--config-file {}", file.path().display()),
                location: None,
            }));
        }
        let file_variable = wanted.file_variable(input);
        let mut settings = layers.iter().rev().filter_map(|layer| {
            let setting = layer.setting(&input.variable, file_variable.as_deref());
            setting.transpose()
        });
        settings.next().transpose()
    }
}

impl Layer {
    pub fn of(assignments: BTreeMap<String, Assignment>, folder: &Path) -> Self {
        let variables = assignments.into_iter().map(|(name, assignment)| {
            let (value, location) = (assignment.value, Some(assignment.location));
            (name, Variable { value, location })
        });
        Self {
            variables: variables.collect(),
            folder: folder.to_owned(),
        }
    }

    /// The file that a variable's value names.
    pub fn path(&self, value: &str) -> PathBuf {
        self.folder.join(expand_home(value)).components().collect()
    }

    fn setting(&self, plain: &str, by_file: Option<&str>) -> Result<Option<Setting>, Diagnostic> {
        let text = self.variables.get(plain);
        let file = by_file.and_then(|name| Some((name, self.variables.get(name)?)));
        let (name, variable, content) = match (text, file.filter(|(_, file)| !file.is_empty())) {
            (Some(text), Some((name, file))) if !text.is_empty() => {
                let error = Diagnostic::error(format!("both {plain} and {name} are set"));
                return Err(placed(error, &file.location).with_help("remove one of them"));
            }
            (_, Some((name, file))) => {
                let path = self.path(&file.value.clone()?);
                (name, file, Content::File(TextFile::new(path)))
            }
            (Some(text), None) => (plain, text, Content::Text(text.value.clone()?)),
            (None, None) => return Ok(None),
        };
        Ok(Some(Setting {
            content,
            origin: format!("{name} ({})", variable.place()),
            location: variable.location.clone(),
        }))
    }

    /// Every file that a variable names, be it overridden or meant for another scenario.
    pub fn named_files(&self, wanted: &Wanted) -> impl Iterator<Item = PathBuf> {
        let names_file = |name: &str| name.starts_with(CONFIG_FILE) && wanted.named(name).is_none();
        let variables = self.variables.iter();
        let variables = variables.filter(move |(name, v)| names_file(name) && !v.is_empty());
        let paths = variables.filter_map(|(_, variable)| variable.value.as_ref().ok());
        paths.map(|path| self.path(path))
    }
}

impl Variable {
    pub fn is_empty(&self) -> bool {
        self.value.as_ref().is_ok_and(String::is_empty)
    }

    /// Such as `.env:3`.
    pub fn place(&self) -> String {
        self.location
            .as_ref()
            .map_or("environment".to_owned(), place)
    }
}

pub(super) fn place(location: &Location) -> String {
    let name = location.file.rsplit('/').next().unwrap_or_default();
    format!("{name}:{}", location.line)
}

pub(super) fn placed(diagnostic: Diagnostic, location: &Option<Location>) -> Diagnostic {
    match location {
        Some(location) if diagnostic.location.is_none() => diagnostic.at(location.clone()),
        _ => diagnostic,
    }
}

/// Reads `~` and a leading `~/` as the home folder.
pub fn expand_home(path: &str) -> PathBuf {
    match (Path::new(path).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}
