//! What must happen to get from one plan to the next.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Container, Endpoint, Native, Plan, Program, Settings, Slot, StorageMount, Vm, Workload,
};

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Start,
    Stop,
    /// Names what changed, such as `env.TENANT`.
    Restart(Vec<String>),
    /// Something changed that the running program cannot see, such as a slot's provider.
    Relink,
}

/// Programs that are the same in both plans are left out.
pub fn diff(old: &Plan, new: &Plan) -> BTreeMap<String, Change> {
    let monikers: BTreeSet<&String> = old.programs.keys().chain(new.programs.keys()).collect();
    let change = |moniker: &String| match (old.programs.get(moniker), new.programs.get(moniker)) {
        (None, _) => Some(Change::Start),
        (_, None) => Some(Change::Stop),
        (Some(old), Some(new)) if old == new => None,
        (Some(old), Some(new)) => Some(match changed_fields(old, new) {
            fields if fields.is_empty() => Change::Relink,
            fields => Change::Restart(fields),
        }),
    };
    monikers
        .into_iter()
        .filter_map(|moniker| Some((moniker.clone(), change(moniker)?)))
        .collect()
}

// Each function takes its struct apart without `..`, so a new field cannot be forgotten here.
fn changed_fields(old: &Program, new: &Program) -> Vec<String> {
    let Program {
        site_id,
        site,
        workload,
        env,
        endpoints,
        slots,
        sources,
        terminal,
        settings,
        // Compared by `mounts`.
        files: _,
        storage: _,
        docker_sockets: _,
        kvm_devices: _,
        // A running program cannot see these.
        moniker: _,
        name: _,
        lacks_input: _,
        restart: _,
    } = new;
    let ports = |all: &[Endpoint]| all.iter().map(|e| e.port).collect::<BTreeSet<_>>();
    let slot_ports = |all: &[Slot]| all.iter().map(|s| s.port).collect::<BTreeSet<_>>();
    let mut fields = changed_settings(&old.settings, settings);
    // A command's words are also the workload's `path` and `args`, which the user did not write.
    let is_native = matches!(workload, Ok(Workload::Native(_)));
    if old.settings.command == settings.command || !is_native {
        fields.extend(changed_workload(&old.workload, workload));
    }
    fields.extend(changed_keys(&old.env, env).map(|key| format!("env.{key}")));
    let (before, after) = (mounts(old), mounts(new));
    fields.extend(changed_keys(&before, &after).map(|path| format!("mount {path}")));
    fields.extend(named([
        ("site", (&old.site_id, old.site) != (site_id, *site)),
        ("framework.docker", old.uses_docker() != new.uses_docker()),
        ("endpoints", ports(&old.endpoints) != ports(endpoints)),
        ("slots", slot_ports(&old.slots) != slot_ports(slots)),
        ("terminal", old.terminal != *terminal),
    ]));
    let sources = changed_keys(&old.sources, sources).filter_map(|path| path.file_name());
    fields.extend(sources.map(|name| name.to_string_lossy().into_owned()));
    fields
}

fn changed_settings(old: &Settings, new: &Settings) -> Vec<String> {
    let Settings {
        command,
        is_direct,
        cwd,
        reads,
        writes,
        // Compared as far as `writes` reaches.
        protected: _,
        project,
        env_files,
        stop,
    } = new;
    let key = if old.is_direct || *is_direct {
        "direct"
    } else {
        "command"
    };
    named([
        (key, old.command != *command),
        ("cwd", old.cwd != *cwd),
        ("reads", old.reads != *reads),
        ("writes", old.writes != *writes),
        (
            "the files that it may not change",
            old.writes == *writes && old.protected_from_writes() != new.protected_from_writes(),
        ),
        ("project folder", old.project != *project),
        ("env_file", old.env_files != *env_files),
        ("stop", old.stop != *stop),
    ])
}

#[derive(PartialEq)]
enum Mounted<'a> {
    File(&'a str),
    Storage(&'a StorageMount),
    Docker,
    Kvm,
}

/// What the program finds at each path.
fn mounts(program: &Program) -> BTreeMap<&String, Mounted<'_>> {
    let files = program
        .files
        .iter()
        .map(|f| (&f.path, Mounted::File(&f.content)));
    let storage = program
        .storage
        .iter()
        .map(|s| (&s.path, Mounted::Storage(s)));
    let sockets = program.docker_sockets.iter().map(|p| (p, Mounted::Docker));
    let devices = program.kvm_devices.iter().map(|p| (p, Mounted::Kvm));
    storage.chain(files).chain(sockets).chain(devices).collect()
}

fn changed_workload(old: &Result<Workload, String>, new: &Result<Workload, String>) -> Vec<String> {
    match (old, new) {
        (Ok(Workload::Native(old)), Ok(Workload::Native(new))) => {
            let Native {
                executable,
                args,
                folder,
            } = new;
            named([
                ("path", old.executable != *executable),
                ("args", old.args != *args),
                ("folder", old.folder != *folder),
            ])
        }
        (Ok(Workload::Container(old)), Ok(Workload::Container(new))) => {
            let Container {
                image,
                entrypoint,
                build,
                context,
            } = new;
            named([
                ("image", old.image != *image),
                ("entrypoint", old.entrypoint != *entrypoint),
                ("build", old.build != *build),
                ("context", old.context != *context),
            ])
        }
        (Ok(Workload::Vm(old)), Ok(Workload::Vm(new))) => {
            let Vm {
                image,
                cpus,
                memory_mib,
                user_data,
                vendor_data,
                egress,
            } = new;
            named([
                ("vm.image", old.image != *image),
                ("vm.cpus", old.cpus != *cpus),
                ("vm.memory_mib", old.memory_mib != *memory_mib),
                ("user_data", old.user_data != *user_data),
                ("vendor_data", old.vendor_data != *vendor_data),
                ("egress", old.egress != *egress),
            ])
        }
        (old, new) => named([("program", old != new)]),
    }
}

fn named<const N: usize>(fields: [(&str, bool); N]) -> Vec<String> {
    let changed = fields.into_iter().filter(|(_, changed)| *changed);
    changed.map(|(name, _)| name.to_owned()).collect()
}

fn changed_keys<'a, K: Ord, V: PartialEq>(
    old: &'a BTreeMap<K, V>,
    new: &'a BTreeMap<K, V>,
) -> impl Iterator<Item = &'a K> {
    let keys: BTreeSet<&K> = old.keys().chain(new.keys()).collect();
    keys.into_iter().filter(|key| old.get(key) != new.get(key))
}
