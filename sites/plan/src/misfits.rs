//! Names each setting that a program or an output cannot have.

use amber_compiler::scenario::{Component, Launch, Part};
use amber_compiler::{Diagnostic, Scenario};

use super::Development;
use super::host_paths::launches;
use super::settings::Joined;

const NOT_HONOURED: &str = "settings::not_honoured";
const SHELL_OPERATORS: [&str; 7] = ["&&", "||", "|", "&", ">", ">>", "2>&1"];

impl Development {
    /// Says which settings the programs of `scenario` cannot honour or fill in.
    pub fn misfits(&self, scenario: &Scenario) -> Vec<Diagnostic> {
        let joined = launches(scenario).map(|(c, launch)| Joined::new(c, launch, self));
        joined.flat_map(|joined| joined.misfits()).collect()
    }
}

/// The further settings that a Compose or Kubernetes output cannot honour.
pub fn lost_in_containers(scenario: &Scenario) -> Vec<Diagnostic> {
    let (development, mut lost) = (Development::default(), Vec::new());
    for (component, launch) in launches(scenario) {
        lost.extend(Joined::new(component, launch, &development).lost_entrypoint());
        if launch.settings().paths().any(|(key, ..)| key == "env_file") {
            let moniker = &component.moniker;
            let message = format!(
                "a Compose or Kubernetes output does not honour the `env_file` of {moniker}"
            );
            let help = "an output holds no value of an env file; pass what the program needs through `env`, from the root's config";
            lost.push(not_honoured(message, help));
        }
    }
    lost
}

fn not_honoured(message: String, help: &str) -> Diagnostic {
    let mut warning = Diagnostic::warning(message).with_help(help);
    warning.code = Some(NOT_HONOURED.to_owned());
    warning
}

impl Joined<'_> {
    fn misfits(&self) -> Vec<Diagnostic> {
        let mut misfits = self.unhonoured();
        misfits.extend(self.nothing_to_build());
        misfits.extend(self.shell_operator());
        for (key, command) in [
            ("command", &self.over.command),
            ("direct", &self.over.direct),
        ] {
            let words = command.iter().flatten().flat_map(|a| a.words.as_slice());
            let faults = words
                .flat_map(|word| word.parts())
                .filter_map(|p| self.unknown(p));
            misfits.extend(faults.map(|error| self.at(key, error)));
        }
        misfits
    }

    /// The first program of `a && b` starts, so its complaint would not name the cause.
    fn shell_operator(&self) -> Option<Diagnostic> {
        let settings = self.launch.settings();
        let arguments = settings.command.iter().flatten();
        let mut words = arguments.flat_map(|argument| argument.words.as_slice());
        let word = words.find(|word| SHELL_OPERATORS.contains(&word.as_str()))?;
        let key = match settings.direct {
            Some(_) => "direct",
            None => "command",
        };
        let (moniker, word) = (&self.component.moniker, word.as_str());
        let message = format!("no shell runs the `{key}` of {moniker}, so `{word}` is an argument");
        let help = format!("to have a shell run it, write {key}: [\"sh\", \"-c\", \"...\"]");
        Some(self.at(key, Diagnostic::warning(message).with_help(help)))
    }

    fn nothing_to_build(&self) -> Option<Diagnostic> {
        let moniker = &self.component.moniker;
        let (_, location) = self.development.build(moniker)?;
        // `direct` stands in for the image, however that is made.
        let has_image =
            matches!(self.launch, Launch::Container { .. }) || self.over.direct.is_some();
        (!has_image).then(|| {
            Diagnostic::error(format!("{moniker} has no `image` to build"))
                .at(location.clone())
                .with_help("to restart it when files change, use `watch`")
        })
    }

    /// The compiler has checked a manifest's references, but not those of `workbench.json5`.
    fn unknown(&self, reference: &Part) -> Option<Diagnostic> {
        let Component {
            moniker,
            slots,
            config_schema,
            ..
        } = self.component;
        let first = |path: &str| path.split('.').next().unwrap_or_default().to_owned();
        let (name, known): (String, Vec<&String>) = match reference {
            Part::Slots(query) => (first(query), slots.keys().collect()),
            Part::Config(path) => {
                let properties = config_schema
                    .iter()
                    .filter_map(|s| s["properties"].as_object());
                (first(path), properties.flat_map(|all| all.keys()).collect())
            }
            Part::Literal(_) | Part::Item(_) => return None,
        };
        (!name.is_empty() && !known.contains(&&name)).then(|| {
            let message = format!("the manifest of {moniker} declares nothing for `{reference}`");
            Diagnostic::error(message).suggest(&name, "it has", known)
        })
    }

    /// For a container that amber does not make itself, and whose image it cannot look into.
    pub fn lost_entrypoint(&self) -> Option<Diagnostic> {
        let lacks_one =
            matches!(&self.launch, Launch::Container { entrypoint, .. } if entrypoint.is_empty());
        lacks_one.then(|| {
            let moniker = &self.component.moniker;
            let message = format!(
                "the `command` of {moniker} runs without its image's ENTRYPOINT"
            );
            let help = "on Kubernetes and in a Compose output, amber cannot look into the image; if it has an ENTRYPOINT, repeat that as `entrypoint`";
            self.at("command", not_honoured(message, help))
        })
    }

    /// A warning for each setting that this sort of program cannot have.
    fn unhonoured(&self) -> Vec<Diagnostic> {
        const NO_HOST: &str =
            "it sees none of the host's files; use `mounts`, or run it on the host with `direct`";
        const CLOUD_INIT: &str = "a VM takes its commands and files from `vm.cloud_init`";
        let written = self.launch.settings();
        let has = |key| written.paths().any(|(k, ..)| k == key);
        let (sort, keys) = match self.launch {
            Launch::Native { .. } => return Vec::new(),
            Launch::Container { .. } => {
                let is_relative = has("cwd") && self.cwd_in_container().is_none();
                let absolute = "its `cwd` is an absolute path in the image, such as \"/app\"";
                let keys = vec![
                    ("cwd", is_relative, absolute),
                    ("reads", has("reads"), NO_HOST),
                    ("writes", has("writes"), NO_HOST),
                ];
                ("a container", keys)
            }
            Launch::Vm(_) => {
                let has_signal = written.stop.is_some_and(|stop| stop.signal().is_some());
                let mut keys = vec![
                    ("command", written.command.is_some(), CLOUD_INIT),
                    ("direct", written.direct.is_some(), CLOUD_INIT),
                    (
                        "stop.signal",
                        has_signal,
                        "a VM is stopped by its power button",
                    ),
                ];
                let paths = ["cwd", "reads", "writes", "env_file"];
                keys.extend(paths.map(|key| (key, has(key), CLOUD_INIT)));
                ("a VM", keys)
            }
        };
        let given = keys.into_iter().filter(|(_, is_given, _)| *is_given);
        let warnings = given.map(|(key, _, help)| {
            let moniker = &self.component.moniker;
            let message = format!("{moniker} is {sort}, so its `{key}` is not honoured");
            self.at(key.trim_end_matches(".signal"), not_honoured(message, help))
        });
        warnings.collect()
    }
}
