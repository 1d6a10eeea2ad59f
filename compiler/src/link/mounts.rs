//! Expands mounts. What is not known yet stays as parts.

use std::collections::HashSet;

use super::expand::{self, Repetition};
use super::{Instance, lower, slot_uses};
use crate::Diagnostic;
use crate::config::Known;
use crate::manifest::{MountDecl, MountSource, check_mount_path};
use crate::scenario::{
    CapabilityKind, FileMount, FileSource, Guard, Interpolated, Mention, Mount, MountPart, Part,
};

/// Each mount with the index of its declaration.
pub(super) fn lower(
    instance: &Instance,
    declared: &[MountDecl],
    known: Known,
) -> Result<Vec<(usize, Mount)>, Vec<Diagnostic>> {
    let document = instance.document();
    let (mut mounts, mut errors) = (Vec::new(), Vec::new());
    let mut expander = Expander {
        instance,
        known,
        paths: HashSet::new(),
    };
    for (index, declared) in declared.iter().enumerate() {
        let expanded = expand::copies(&declared.guard, known, mounts.len()).and_then(|copies| {
            copies.into_iter().try_for_each(|copy| {
                mounts.push((index, expander.mount(declared, copy)?));
                Ok(())
            })
        });
        let from = document.mount_place(index).get("from");
        errors.extend(expanded.err().map(|error| {
            error
                .with_code("linker::unsupported_program_mount")
                .at(from.value())
        }));
    }
    if errors.is_empty() {
        for (index, mount) in &mounts {
            if let Mount::File(file) = mount
                && let Err(error) = check_leftovers(instance, file)
            {
                errors.push(lower::unsupported(
                    instance,
                    error.at(document.mount_place(*index).value()),
                ));
            }
        }
    }
    if errors.is_empty() {
        Ok(mounts)
    } else {
        Err(errors)
    }
}

struct Expander<'a> {
    instance: &'a Instance<'a>,
    known: Known<'a>,
    paths: HashSet<String>,
}

impl Expander<'_> {
    fn mount(&mut self, declared: &MountDecl, copy: Repetition) -> Result<Mount, Diagnostic> {
        let path = self.parts(&declared.path, &copy)?;
        let from = self.parts(&declared.from, &copy)?;
        if let Some(path) = literal(&path) {
            check_mount_path(path)?;
            if !self.paths.insert(path.to_owned()) {
                return Err(Diagnostic::error(format!(
                    "two mounts have the path `{path}`"
                )));
            }
        }
        let Some(text) = literal(&from) else {
            return file(copy.guard, path, from);
        };
        let document = self.instance.document();
        let source = document
            .mount_source(text, || document.top().value())
            .map_err(|mut invalid| invalid.errors.remove(0))?;
        let fixed = || {
            let path = literal(&path).filter(|_| copy.guard == Guard::default());
            path.map(str::to_owned).ok_or_else(|| {
                Diagnostic::error(format!("a mount of `{text}` cannot depend on slots or on root config"))
                    .with_help("its `path`, `when` and `each` must be known at compile time; only config files can vary")
            })
        };
        Ok(match source {
            MountSource::Config(_) => return file(copy.guard, path, from),
            MountSource::Slot(slot) => Mount::Slot {
                path: fixed()?,
                slot: slot.to_owned(),
            },
            MountSource::Resource(name) => Mount::Resource {
                path: fixed()?,
                resource: name.to_owned(),
            },
            MountSource::Framework("kvm") => Mount::Framework {
                path: fixed()?,
                capability: CapabilityKind::Kvm,
            },
            MountSource::Framework(_) => Mount::Framework {
                path: fixed()?,
                capability: CapabilityKind::Docker,
            },
        })
    }

    fn parts(&self, text: &Interpolated, copy: &Repetition) -> Result<Vec<MountPart>, Diagnostic> {
        let mut parts = Vec::new();
        for part in text.parts() {
            match (
                expand::known_text(part, self.known, copy.item.as_ref())?,
                parts.last_mut(),
            ) {
                (Some(text), Some(MountPart::Literal { lit })) => *lit += &text,
                (Some(lit), _) => {
                    parts.extend((!lit.is_empty()).then_some(MountPart::Literal { lit }))
                }
                (None, _) => parts.push(match part.clone() {
                    Part::Literal(lit) => MountPart::Literal { lit },
                    Part::Config(config) => MountPart::Config { config },
                    Part::Slots(slot) => MountPart::Slot {
                        slot,
                        scope: self.instance.id,
                    },
                    Part::Item(item) => {
                        slot_uses::item(&item, &copy.guard).map(|()| MountPart::Item { item })?
                    }
                }),
            }
        }
        Ok(parts)
    }
}

fn literal(parts: &[MountPart]) -> Option<&str> {
    match parts {
        [] => Some(""),
        [MountPart::Literal { lit }] => Some(lit),
        _ => None,
    }
}

fn file(guard: Guard, path: Vec<MountPart>, mut from: Vec<MountPart>) -> Result<Mount, Diagnostic> {
    match &mut from[..] {
        [MountPart::Literal { lit }] if lit == "config" => from.clear(),
        [MountPart::Literal { lit }, ..] if lit == "config." => drop(from.remove(0)),
        [MountPart::Literal { lit }, ..] if lit.starts_with("config.") => {
            drop(lit.drain(.."config.".len()))
        }
        _ => {
            return Err(Diagnostic::error(
                "a `from` that is not known at compile time must start with `config.`",
            ));
        }
    }
    let source = FileSource::Config { path: from };
    Ok(Mount::File(FileMount {
        guard,
        path,
        source,
    }))
}

fn check_leftovers(instance: &Instance, file: &FileMount) -> Result<(), Diagnostic> {
    let document = instance.document();
    let slots = &document.manifest.slots;
    let mut paths = file.mentions().filter_map(Mention::config);
    if let Some(path) = paths.find(|path| !document.has_config_path(path)) {
        return Err(document.unknown_config(lower::UNSUPPORTED, path));
    }
    slot_uses::when(&file.guard, slots)?;
    slot_uses::each(&file.guard, slots)?;
    let FileSource::Config { path: source } = &file.source;
    file.path
        .iter()
        .chain(source)
        .try_for_each(|part| match part {
            MountPart::Slot { slot, .. } => slot_uses::interpolation(slot, slots),
            _ => Ok(()),
        })
}
