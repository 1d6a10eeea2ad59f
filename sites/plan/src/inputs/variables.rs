//! The variables that programs take from the files named in `env_file`.

use std::collections::BTreeMap;
use std::path::Path;

use amber_compiler::{Diagnostic, Location, Source};
use url::Url;

use super::sources::{Layer, place, placed};
use super::{Inputs, Sources, TextFile, Wanted, env_file};
use crate::NamedPath;

/// A name is a secret's if one of its words ends like this.
const SECRET_ENDINGS: [&str; 12] = [
    "KEY",
    "KEYS",
    "TOKEN",
    "TOKENS",
    "SECRET",
    "SECRETS",
    "PASSWORD",
    "PASSWD",
    "PASS",
    "PASSPHRASE",
    "CREDENTIAL",
    "CREDENTIALS",
];

pub struct Variable {
    pub value: String,
    /// All of the value, or the password of a URL.
    pub secret: Option<String>,
    /// Known from the `$NAME`, since a short secret cannot be found in the value.
    pub expands_secret_input: bool,
    pub location: Location,
}

impl Variable {
    /// Such as `.env:3`.
    pub fn place(&self) -> String {
        place(&self.location)
    }
}

impl Inputs {
    /// Reads those of `paths` that are env files. Until then no program gets their variables.
    pub fn read_env_files(&mut self, paths: &[NamedPath], wanted: &Wanted, sources: &Sources) {
        for path in paths.iter().filter(|path| path.key == "env_file") {
            if self.variables.contains_key(&path.written) {
                continue;
            }
            // A folder must not be hidden by mistake.
            if !path.real.is_dir() {
                self.files.insert(path.written.clone());
            }
            let variables = self.read_env_file(&path.real, wanted);
            let variables = variables.map_err(|error| placed(error, &path.location));
            let variables = variables.map_err(|error| self.diagnostics.push(error));
            (self.variables).insert(path.written.clone(), variables.unwrap_or_default());
        }
        if !self.variables.is_empty() {
            self.withheld.extend(sources.secrets(wanted));
        }
    }

    fn read_env_file(
        &mut self,
        path: &Path,
        wanted: &Wanted,
    ) -> Result<BTreeMap<String, Variable>, Diagnostic> {
        let is_secret = |name: &str, value: &str| !wanted.secrets_in(name, value).is_empty();
        let source = read(path)?;
        let assignments = env_file::parse_for_program(&source, &is_secret, &mut self.diagnostics)?;
        // The file may give inputs to other runs than this one.
        let layer = Layer::of(assignments.clone(), path.parent().unwrap_or(path));
        self.withheld.extend(layer.secrets(wanted));
        let mut variables = BTreeMap::new();
        for (name, assignment) in assignments {
            if name.starts_with("AMBER_") {
                continue;
            }
            let (value, location) = (assignment.value?, assignment.location);
            if value.contains('\0') {
                let message = format!("the value of `{name}` holds a NUL, which no variable can");
                let help = "remove it, or save the file as UTF-8";
                return Err(Diagnostic::error(message).at(location).with_help(help));
            }
            let variable = Variable {
                secret: secret_of(&name, &value),
                expands_secret_input: assignment.holds_secret,
                value,
                location,
            };
            variables.insert(name, variable);
        }
        Ok(variables)
    }
}

/// The names that `env_file` would take from a file, or none if it is no env file.
pub fn variable_names(path: &Path) -> Vec<String> {
    let parse = |source| env_file::parse_for_program(&source, &|_, _| false, &mut Vec::new());
    let names = read(path).and_then(parse).unwrap_or_default().into_keys();
    names.filter(|name| !name.starts_with("AMBER_")).collect()
}

fn read(path: &Path) -> Result<Source, Diagnostic> {
    // Opening a pipe could block for ever.
    if path.is_file() {
        return TextFile::new(path.to_owned()).read();
    }
    let problem = if path.exists() {
        "is not a regular file"
    } else {
        "does not exist"
    };
    let error = Diagnostic::error(format!("the env file {} {problem}", path.display()));
    Err(error.with_help("write it, with lines such as NAME=value, or take it out of `env_file`"))
}

fn secret_of(name: &str, value: &str) -> Option<String> {
    // Masking the value of USE_API_KEY would hide that word in every log.
    if ["true", "false"].contains(&&*value.to_ascii_lowercase()) {
        return None;
    }
    let name = name.to_ascii_uppercase();
    let is_secret = |word: &str| match word {
        // As in MAX_TOKENS.
        "TOKENS" => value.parse::<u64>().is_err(),
        _ => SECRET_ENDINGS.iter().any(|ending| word.ends_with(ending)),
    };
    match name
        .split(|c: char| !c.is_ascii_alphabetic())
        .any(is_secret)
    {
        true => Some(value.to_owned()),
        false => Url::parse(value).ok()?.password().map(str::to_owned),
    }
}

#[cfg(test)]
mod tests {
    use super::secret_of;

    #[test]
    fn a_secret_is_known_by_its_name_or_is_a_urls_password() {
        for name in [
            "KEY",
            "OPENAI_API_KEY",
            "PGPASSWORD",
            "apiKey",
            "db.pass2",
            "SECRET_X",
            "TOKENS",
        ] {
            assert_eq!(secret_of(name, "v").as_deref(), Some("v"), "{name}");
        }
        for name in ["KEYBOARD", "TOKENIZERS_PARALLELISM", "MAX_TOKENS", "PORT"] {
            assert_eq!(secret_of(name, "4096"), None, "{name}");
        }
        assert_eq!(secret_of("USE_API_KEY", "False"), None);
        let password = secret_of("DATABASE_URL", "postgres://me:hunter2@db/app");
        assert_eq!(password.as_deref(), Some("hunter2"));
    }
}
