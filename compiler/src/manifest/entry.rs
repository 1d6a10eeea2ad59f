//! A program seen as a flat list of texts and guards, each with its place.

use super::{Document, MountSource, Place};
use crate::scenario::{Argument, Guard, Interpolated, Launch, Mention, Vm};

static UNGUARDED: Guard = Guard {
    when: None,
    each: None,
};

/// Ordered as the version gates visit them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// `image`, `path` or a cloud-init document.
    Fixed,
    /// `cpus` or `memory_mib`.
    Size,
    Argument,
    Env,
    Mount,
    Endpoint,
}

pub(crate) struct Entry<'a> {
    pub role: Role,
    pub place: Place<'a>,
    pub guard: &'a Guard,
    pub texts: Vec<(&'a Interpolated, Place<'a>)>,
    /// What a mount's literal `from` names.
    pub mounted: Option<Mention<'a>>,
    /// A mount's `name`, which is never rendered.
    label: Option<&'a Interpolated>,
}

impl<'a> Entry<'a> {
    fn new(role: Role, place: Place<'a>, guard: &'a Guard) -> Self {
        Self {
            role,
            place,
            guard,
            texts: Vec::new(),
            mounted: None,
            label: None,
        }
    }

    fn lone(role: Role, text: &'a Interpolated, place: Place<'a>) -> Self {
        Self {
            texts: vec![(text, place)],
            ..Self::new(role, place, &UNGUARDED)
        }
    }

    fn with(mut self, field: &str, text: Option<&'a Interpolated>) -> Self {
        self.texts
            .extend(text.map(|text| (text, self.place.get(field))));
        self
    }

    /// Everything that its texts insert, and what it mounts.
    pub fn values(&self) -> impl Iterator<Item = (Mention<'a>, Place<'a>)> {
        let inserted = self.texts.iter();
        inserted
            .flat_map(|&(text, place)| text.mentions().map(move |mention| (mention, place)))
            .chain(
                self.mounted
                    .map(|mention| (mention, self.place.get("from"))),
            )
    }

    /// Its values, and what its label and guard refer to.
    pub fn mentions(&self) -> impl Iterator<Item = (Mention<'a>, Place<'a>)> {
        let Guard { when, each } = self.guard;
        let when = when
            .iter()
            .map(|when| (when.mention(), self.place.get("when")));
        let each = each
            .iter()
            .map(|each| (each.mention(), self.place.get("each")));
        let label = self.label.into_iter().flat_map(Interpolated::mentions);
        let label = label.map(|mention| (mention, self.place.get("name")));
        when.chain(each).chain(label).chain(self.values())
    }
}

impl Document {
    /// The object that holds the program's fields: `program`, or its `vm`.
    pub fn program_place(&self) -> Place<'_> {
        let place = self.top().get("program");
        match self
            .manifest
            .program
            .as_ref()
            .map(|program| &program.launch)
        {
            Some(Launch::Vm(_)) => place.get("vm"),
            _ => place,
        }
    }

    pub fn endpoint_place(&self, index: usize) -> Place<'_> {
        let program = self.manifest.program.as_ref();
        if let Some(provide) = program.and_then(|p| p.endpoints().get(index)?.provide.as_ref()) {
            return self.place("provides", provide);
        }
        self.program_place()
            .get("network")
            .get("endpoints")
            .index(index)
    }

    pub fn mount_place(&self, index: usize) -> Place<'_> {
        self.program_place().get("mounts").index(index)
    }

    pub fn entries(&self) -> Vec<Entry<'_>> {
        let Some(program) = &self.manifest.program else {
            return Vec::new();
        };
        let place = self.program_place();
        let mut entries = launch_entries(&program.launch, place);
        let command = program.launch.settings().command.as_deref();
        entries.extend(argument_entries(
            command.unwrap_or_default(),
            place.get("command"),
        ));
        for (key, env) in &program.env {
            let entry = Entry::new(Role::Env, place.get("env").get(key), &env.guard);
            entries.push(entry.with("value", Some(&env.value)));
        }
        for (index, mount) in program.mounts.iter().enumerate() {
            let mut entry = Entry::new(Role::Mount, self.mount_place(index), &mount.guard);
            entry.mounted = match mount.from.as_literal().and_then(MountSource::parse) {
                Some(MountSource::Config(path)) => Some(Mention::Config(path)),
                Some(MountSource::Slot(name)) => Some(Mention::Slots(name)),
                _ => None,
            };
            entry.label = mount.name.as_ref();
            entries.push(
                entry
                    .with("path", Some(&mount.path))
                    .with("from", Some(&mount.from)),
            );
        }
        for (index, endpoint) in program.endpoints().iter().enumerate() {
            let entry = Entry::new(Role::Endpoint, self.endpoint_place(index), &endpoint.guard)
                .with("name", Some(&endpoint.name))
                .with("port", endpoint.port.text())
                .with("protocol", Some(&endpoint.protocol));
            entries.push(entry);
        }
        entries
    }

    /// The params of every resource.
    pub fn params(&self) -> impl Iterator<Item = &Interpolated> {
        let params = self
            .manifest
            .resources
            .values()
            .flat_map(|resource| resource.params.named());
        params.filter_map(|(_, text)| text)
    }
}

fn launch_entries<'a>(launch: &'a Launch, place: Place<'a>) -> Vec<Entry<'a>> {
    let (what, text, command, arguments) = match launch {
        Launch::Container { image, entrypoint } => ("image", image, "entrypoint", entrypoint),
        Launch::Native { path, args } => ("path", path, "args", args),
        Launch::Vm(vm) => return vm_entries(vm, place),
    };
    let mut entries = vec![Entry::lone(Role::Fixed, text, place.get(what))];
    entries.extend(argument_entries(arguments, place.get(command)));
    entries
}

fn argument_entries<'a>(arguments: &'a [Argument], list: Place<'a>) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    for (index, argument) in arguments.iter().enumerate() {
        let item = list.index(index);
        let words = argument.words.as_slice().iter().enumerate();
        entries.push(Entry {
            texts: words
                .map(|(index, word)| (word, item.get("argv").index(index)))
                .collect(),
            ..Entry::new(Role::Argument, item, &argument.guard)
        });
    }
    entries
}

fn vm_entries<'a>(vm: &'a Vm, place: Place<'a>) -> Vec<Entry<'a>> {
    let (cloud_init, documents) = (place.get("cloud_init"), &vm.cloud_init);
    [
        (Role::Fixed, Some(&vm.image), place.get("image")),
        (Role::Size, vm.cpus.text(), place.get("cpus")),
        (Role::Size, vm.memory_mib.text(), place.get("memory_mib")),
        (
            Role::Fixed,
            documents.user_data.as_ref(),
            cloud_init.get("user_data"),
        ),
        (
            Role::Fixed,
            documents.vendor_data.as_ref(),
            cloud_init.get("vendor_data"),
        ),
    ]
    .into_iter()
    .filter_map(|(role, text, place)| Some(Entry::lone(role, text?, place)))
    .collect()
}
