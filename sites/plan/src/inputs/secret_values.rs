//! Finds every value that was given for a secret input, also if no program uses that input or
//! another source wins.

use std::collections::BTreeMap;

use super::input::{CONFIG, CONFIG_FILE, SLOT};
use super::sources::Layer;
use super::{Input, Sources, TextFile, Wanted, slot_url};

impl Sources {
    pub(super) fn secrets(&self, wanted: &Wanted) -> Vec<String> {
        // An unreadable file has been reported already.
        let layers = self.layers(&mut Vec::new());
        let mut secrets = Vec::from_iter(layers.iter().flat_map(|layer| layer.secrets(wanted)));
        for input in wanted.declared.iter().filter(|input| input.secret) {
            let file = self.config_files.get(&input.key);
            secrets.extend(file.into_iter().flat_map(|f| in_file(wanted, input, f)));
        }
        secrets
    }
}

impl Layer {
    pub(super) fn secrets(&self, wanted: &Wanted) -> Vec<String> {
        let mut secrets = Vec::new();
        for (name, variable) in &self.variables {
            let Ok(value) = &variable.value else {
                continue;
            };
            secrets.extend(wanted.secrets_in(name, value));
            let by_file = wanted.named(&name.replacen(CONFIG_FILE, CONFIG, 1));
            if let Some(input) = by_file.filter(|_| wanted.named(name).is_none()) {
                // Opening a pipe could block for ever.
                let path = Some(self.path(value)).filter(|path| input.secret && path.is_file());
                let files = path.into_iter().map(TextFile::new);
                secrets.extend(files.flat_map(|file| in_file(wanted, input, &file)));
            }
        }
        secrets
    }
}

impl Wanted<'_> {
    /// What would give away the secret part of a variable's value, which need not be valid.
    pub(super) fn secrets_in(&self, variable: &str, text: &str) -> Vec<String> {
        let mut secrets = Vec::new();
        if variable.starts_with(SLOT) {
            // Known by its name alone, since a slot that nothing uses is no longer in the scenario.
            secrets.extend(slot_url::parse(text).iter().flat_map(slot_url::secrets));
        } else if let Some(input) = self.named(variable).filter(|input| input.secret) {
            secrets.push(text.trim().to_owned());
            let value = self.typed(input, text).ok().filter(|_| !text.is_empty());
            let values = value.map(|value| BTreeMap::from([(input.key.clone(), value)]));
            let config = values.and_then(|values| self.evaluator.root_config(&values).ok());
            secrets.extend(config.iter().flat_map(|config| config.secrets()).cloned());
        }
        secrets.retain(|secret| !secret.is_empty());
        secrets
    }
}

fn in_file(wanted: &Wanted, input: &Input, file: &TextFile) -> Vec<String> {
    let source = file.read().into_iter();
    (source.flat_map(|source| wanted.secrets_in(&input.variable, source.text()))).collect()
}
