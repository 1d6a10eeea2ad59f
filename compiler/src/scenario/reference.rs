//! The config paths and slots that a program mentions.

use std::collections::BTreeSet;

use super::{
    Component, Each, FileMount, FileSource, Guard, Interpolated, Launch, Mount, MountPart, Part,
    Program, Scalar, When,
};

/// An empty path or query stands for the whole config, or for every slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mention<'a> {
    Config(&'a str),
    Slots(&'a str),
}

impl<'a> Mention<'a> {
    pub fn config(self) -> Option<&'a str> {
        match self {
            Self::Config(path) => Some(path),
            Self::Slots(_) => None,
        }
    }

    /// The names of the slots among `mentions`, where `all` is what `${slots}` stands for.
    pub fn slot_names(
        mentions: impl IntoIterator<Item = Self>,
        all: impl Iterator<Item = &'a String>,
    ) -> BTreeSet<&'a str> {
        let mut names = BTreeSet::new();
        for mention in mentions {
            match mention {
                Self::Slots("") => return all.map(String::as_str).collect(),
                Self::Slots(query) => names.extend([slot_name(query)]),
                Self::Config(_) => {}
            }
        }
        names
    }
}

/// The `NAME` of `NAME.url`.
pub(crate) fn slot_name(query: &str) -> &str {
    query.split_once('.').map_or(query, |(name, _)| name)
}

impl Interpolated {
    pub(crate) fn mentions(&self) -> impl Iterator<Item = Mention<'_>> {
        self.parts().iter().filter_map(|part| match part {
            Part::Config(path) => Some(Mention::Config(path)),
            Part::Slots(query) => Some(Mention::Slots(query)),
            Part::Literal(_) | Part::Item(_) => None,
        })
    }
}

impl When {
    pub(crate) fn mention(&self) -> Mention<'_> {
        match self {
            Self::Config(path) => Mention::Config(path),
            Self::Slot(query) => Mention::Slots(query),
        }
    }
}

impl Each {
    pub(crate) fn mention(&self) -> Mention<'_> {
        match self {
            Self::Config(path) => Mention::Config(path),
            Self::Slot(name) => Mention::Slots(name),
        }
    }
}

impl Guard {
    pub(crate) fn mentions(&self) -> impl Iterator<Item = Mention<'_>> {
        let each = self.each.iter().map(Each::mention);
        self.when.iter().map(When::mention).chain(each)
    }
}

impl Scalar {
    pub(crate) fn text(&self) -> Option<&Interpolated> {
        match self {
            Self::Number(_) => None,
            Self::Text(text) => Some(text),
        }
    }
}

impl FileMount {
    /// What its guard and parts mention, without the config that it holds.
    pub(crate) fn mentions(&self) -> impl Iterator<Item = Mention<'_>> {
        let FileSource::Config { path: source } = &self.source;
        let parts = self.path.iter().chain(source);
        self.guard
            .mentions()
            .chain(parts.filter_map(|part| match part {
                MountPart::Config { config } => Some(Mention::Config(config)),
                MountPart::Slot { slot, .. } => Some(Mention::Slots(slot)),
                MountPart::Literal { .. } | MountPart::Item { .. } => None,
            }))
    }

    /// The longest config path that is sure to contain what the file holds.
    fn held(&self) -> &str {
        let FileSource::Config { path } = &self.source;
        match &path[..] {
            [MountPart::Literal { lit }] => lit,
            [MountPart::Literal { lit }, ..] => lit.rsplit_once('.').map_or("", |(path, _)| path),
            _ => "",
        }
    }
}

impl Program {
    pub(crate) fn mentions(&self) -> Vec<Mention<'_>> {
        let (texts, arguments) = match &self.launch {
            Launch::Container { image, entrypoint } => (vec![Some(image)], &entrypoint[..]),
            Launch::Native { path, args } => (vec![Some(path)], &args[..]),
            Launch::Vm(vm) => {
                let texts = vec![
                    Some(&vm.image),
                    vm.cpus.text(),
                    vm.memory_mib.text(),
                    vm.cloud_init.user_data.as_ref(),
                    vm.cloud_init.vendor_data.as_ref(),
                ];
                (texts, &[][..])
            }
        };
        let texts = texts.into_iter().flatten();
        let mut found: Vec<_> = texts.flat_map(Interpolated::mentions).collect();
        let command = self.launch.settings().command.iter().flatten();
        for argument in arguments.iter().chain(command) {
            let words = argument.words.as_slice().iter();
            found.extend(argument.guard.mentions());
            found.extend(words.flat_map(Interpolated::mentions));
        }
        for entry in self.env.values() {
            found.extend(entry.guard.mentions().chain(entry.value.mentions()));
        }
        for mount in &self.mounts {
            match mount {
                Mount::File(file) => {
                    found.extend(file.mentions().chain([Mention::Config(file.held())]))
                }
                Mount::Slot { slot, .. } => found.push(Mention::Slots(slot)),
                Mount::Resource { .. } | Mount::Framework { .. } => {}
            }
        }
        found
    }
}

impl Component {
    /// The slots that its program names in an interpolation, `when`, `each` or mount.
    pub fn used_slots(&self) -> BTreeSet<&str> {
        let mentions = self.program.iter().flat_map(Program::mentions);
        Mention::slot_names(mentions, self.slots.keys())
    }
}
