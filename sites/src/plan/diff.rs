//! What must happen to get from one plan to the next.

use std::collections::{BTreeMap, BTreeSet};

use super::{Plan, Program, StorageMount, Workload};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Change {
    Start,
    Stop,
    /// Names what changed, such as `env.TENANT`.
    Restart(Vec<String>),
    /// Something changed that the running program cannot see, such as a slot's provider.
    Relink,
}

/// Programs that are the same in both plans are left out.
pub(crate) fn diff(old: &Plan, new: &Plan) -> BTreeMap<String, Change> {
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

fn changed_fields(old: &Program, new: &Program) -> Vec<String> {
    let ports = |p: &Program| p.endpoints.iter().map(|e| e.port).collect::<BTreeSet<_>>();
    let slot_ports = |p: &Program| p.slots.iter().map(|s| s.port).collect::<BTreeSet<_>>();
    let mut fields = changed_workload(old, new);
    fields.extend(changed_keys(&old.env, &new.env).map(|key| format!("env.{key}")));
    let (before, after) = (mounts(old), mounts(new));
    fields.extend(changed_keys(&before, &after).map(|path| format!("mount {path}")));
    fields.extend(named([
        ("site", (&old.site_id, old.site) != (&new.site_id, new.site)),
        ("framework.docker", old.uses_docker() != new.uses_docker()),
        ("endpoints", ports(old) != ports(new)),
        ("slots", slot_ports(old) != slot_ports(new)),
        ("terminal", old.terminal != new.terminal),
    ]));
    let sources = changed_keys(&old.sources, &new.sources).filter_map(|path| path.file_name());
    fields.extend(sources.map(|name| name.to_string_lossy().into_owned()));
    fields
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

fn changed_workload(old: &Program, new: &Program) -> Vec<String> {
    match (&old.workload, &new.workload) {
        (Ok(Workload::Native(old)), Ok(Workload::Native(new))) => named([
            ("path", old.executable != new.executable),
            ("args", old.args != new.args),
            ("folder", old.folder != new.folder),
        ]),
        (Ok(Workload::Container(old)), Ok(Workload::Container(new))) => named([
            ("image", old.image != new.image),
            ("entrypoint", old.entrypoint != new.entrypoint),
            ("build", old.build != new.build),
            ("context", old.context != new.context),
        ]),
        (Ok(Workload::Vm(old)), Ok(Workload::Vm(new))) => named([
            ("vm.image", old.image != new.image),
            ("vm.cpus", old.cpus != new.cpus),
            ("vm.memory_mib", old.memory_mib != new.memory_mib),
            ("user_data", old.user_data != new.user_data),
            ("vendor_data", old.vendor_data != new.vendor_data),
            ("egress", old.egress != new.egress),
        ]),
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
