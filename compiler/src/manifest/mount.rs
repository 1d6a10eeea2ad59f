//! The rules for a mount's path and source, which apply again once interpolations are filled in.

use super::{Document, Invalid, check};
use crate::scenario::CapabilityKind;
use crate::{Diagnostic, Location};

#[derive(Clone, Copy, Debug)]
pub(crate) enum MountSource<'a> {
    /// Empty for the whole config.
    Config(&'a str),
    Resource(&'a str),
    Slot(&'a str),
    Framework(&'a str),
}

impl<'a> MountSource<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        if text.split('.').any(str::is_empty) {
            return None;
        }
        match text.split_once('.') {
            None if text == "config" => Some(Self::Config("")),
            Some(("config", path)) => Some(Self::Config(path)),
            Some(("resources", name)) => Some(Self::Resource(name)),
            Some(("slots", name)) => Some(Self::Slot(name)),
            Some(("framework", name)) => Some(Self::Framework(name)),
            _ => None,
        }
    }
}

pub(crate) fn check_mount_path(path: &str) -> Result<(), Diagnostic> {
    let problem = if !path.starts_with('/') {
        "does not start with `/`"
    } else if path.split('/').any(|segment| segment == "..") {
        "has a `..` segment"
    } else {
        return Ok(());
    };
    let message = format!("the mount path `{path}` {problem}");
    Err(
        Diagnostic::coded("manifest::invalid_mount_path", message).with_help(
            "give the full path at which the program should find it, such as \"/etc/app/key\"",
        ),
    )
}

impl Document {
    /// Reads a literal `from`, and checks that this manifest has what it names.
    pub fn mount_source<'t>(
        &self,
        text: &'t str,
        at: impl Fn() -> Location,
    ) -> Result<MountSource<'t>, Invalid> {
        let source = MountSource::parse(text).ok_or_else(|| unknown_source(text).at(at()))?;
        let manifest = &self.manifest;
        let error = match source {
            MountSource::Config(path) if !self.has_config_path(path) => {
                self.unknown_config("manifest::invalid_mount_config_path", path)
            }
            MountSource::Resource(name) if !manifest.resources.contains_key(name) => {
                let message = format!("there is no resource `{name}` to mount");
                Diagnostic::coded("manifest::unknown_mount_resource", message).suggest(
                    name,
                    "the resources are",
                    manifest.resources.keys(),
                )
            }
            MountSource::Slot(name) => match manifest.slots.get(name) {
                Some(slot) if slot.kind == CapabilityKind::Storage => return Ok(source),
                Some(slot) => {
                    let message = format!(
                        "slot `{name}` is `{}`, and only storage can be mounted",
                        slot.kind
                    );
                    Diagnostic::coded("manifest::mount_slot_requires_storage", message)
                        .with_related(self.place("slots", name).key(), "declared here")
                        .with_help(format!(
                            "to call it, pass \"${{slots.{name}.url}}\" in `env` or an argument"
                        ))
                }
                None => {
                    let message = format!("there is no slot `{name}` to mount");
                    Diagnostic::coded("manifest::unknown_mount_slot", message).suggest(
                        name,
                        "the slots are",
                        manifest.slots.keys(),
                    )
                }
            },
            MountSource::Framework("component") => Diagnostic::coded(
                "manifest::unsupported_mount_source",
                "`framework.component` cannot be mounted",
            )
            .with_help("declare a slot of kind `component`, and bind it in the parent"),
            MountSource::Framework(name) => {
                return check::framework_capability(self, name, at).map(|()| source);
            }
            MountSource::Config(_) | MountSource::Resource(_) => return Ok(source),
        };
        Err(error.at(at()).into())
    }

    /// The error for a config path that this manifest's schema lacks.
    pub fn unknown_config(&self, code: &str, path: &str) -> Diagnostic {
        crate::schema::unknown_path(self.schema.as_ref(), path).with_code(code)
    }
}

fn unknown_source(text: &str) -> Diagnostic {
    let error = Diagnostic::coded(
        "manifest::invalid_mount_source",
        format!("`{text}` is not something that can be mounted"),
    );
    match text.split_once('.').unwrap_or((text, "")) {
        ("secret" | "secrets", path) => error.with_help(format!(
            "`secret.*` mounts were removed: write `from: \"{}\"`,\nand mark that property `secret: true` in `config_schema`",
            crate::json::config_name(path)
        )),
        _ if text.starts_with(['/', '.', '~']) => error.with_help(
            "a program cannot mount files of the host: pass the content as config and mount `config.PATH`,\nor declare storage in `resources` and mount `resources.NAME`",
        ),
        _ => error.with_help(
            "`from` is `config`, `config.PATH`, `resources.NAME`, `slots.NAME`, `framework.docker` or `framework.kvm`",
        ),
    }
}
