//! Mounts, with everything that is known at compile time filled in.

use serde::{Deserialize, Serialize};

use super::{CapabilityKind, ComponentId, Each, Guard, Part, When};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub enum Mount {
    /// A file that holds a config value.
    File(FileMount),
    /// Storage routed to a slot.
    Slot { path: String, slot: String },
    /// The component's own storage.
    Resource { path: String, resource: String },
    /// The Docker socket or the KVM device.
    Framework {
        path: String,
        capability: CapabilityKind,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "WrittenFile", from = "WrittenFile")]
pub struct FileMount {
    pub guard: Guard,
    pub path: Vec<MountPart>,
    pub source: FileSource,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub enum FileSource {
    /// The parts spell a config path; none is the whole config.
    Config { path: Vec<MountPart> },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "a part of a mount")]
pub enum MountPart {
    Literal { lit: String },
    Config { config: String },
    Slot { slot: String, scope: ComponentId },
    Item { item: String },
}

impl From<MountPart> for Part {
    fn from(part: MountPart) -> Self {
        match part {
            MountPart::Literal { lit } => Self::Literal(lit),
            MountPart::Config { config } => Self::Config(config),
            MountPart::Slot { slot, .. } => Self::Slots(slot),
            MountPart::Item { item } => Self::Item(item),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenFile {
    #[serde(skip_serializing_if = "Option::is_none")]
    when: Option<WrittenWhen>,
    #[serde(skip_serializing_if = "Option::is_none")]
    each: Option<WrittenEach>,
    path: Vec<MountPart>,
    source: FileSource,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
enum WrittenWhen {
    Config { path: String },
    Slot { query: String },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
enum WrittenEach {
    Config { path: String },
    Slot { slot: String },
}

impl From<FileMount> for WrittenFile {
    fn from(mount: FileMount) -> Self {
        Self {
            when: mount.guard.when.map(|when| match when {
                When::Config(path) => WrittenWhen::Config { path },
                When::Slot(query) => WrittenWhen::Slot { query },
            }),
            each: mount.guard.each.map(|each| match each {
                Each::Config(path) => WrittenEach::Config { path },
                Each::Slot(slot) => WrittenEach::Slot { slot },
            }),
            path: mount.path,
            source: mount.source,
        }
    }
}

impl From<WrittenFile> for FileMount {
    fn from(written: WrittenFile) -> Self {
        let when = written.when.map(|when| match when {
            WrittenWhen::Config { path } => When::Config(path),
            WrittenWhen::Slot { query } => When::Slot(query),
        });
        let each = written.each.map(|each| match each {
            WrittenEach::Config { path } => Each::Config(path),
            WrittenEach::Slot { slot } => Each::Slot(slot),
        });
        Self {
            guard: Guard { when, each },
            path: written.path,
            source: written.source,
        }
    }
}
