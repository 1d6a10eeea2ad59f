//! What direct programs cannot have where they share the host's ports and paths, as on macOS.

use std::collections::BTreeMap;

use amber_control::SiteKind;

use super::Program;

/// Gives each such program the reason in place of its workload. The others still run.
pub(super) fn refuse_the_impossible<'a>(programs: impl Iterator<Item = &'a mut Program>) {
    let mut listeners: BTreeMap<u16, String> = BTreeMap::new();
    for program in programs.filter(|program| program.site == SiteKind::Direct) {
        let ports = program.endpoints.iter().map(|endpoint| endpoint.port);
        let clash = (ports.clone()).find_map(|port| listeners.get_key_value(&port));
        if let Some(mount) = program.storage.first() {
            program.workload = Err(format!(
                "macOS cannot make storage appear at {}; run this program in a VM, or keep its \
                 data in its working directory",
                mount.path
            ));
        } else if let Some((port, other)) = clash {
            program.workload = Err(format!(
                "{other} also listens on port {port}, and on macOS programs share the host's \
                 ports; give one of them another"
            ));
        } else {
            listeners.extend(ports.map(|port| (port, program.moniker.clone())));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Endpoint, Protocol, Restart, StorageMount};

    fn program(moniker: &str, site: SiteKind, ports: &[u16]) -> Program {
        let endpoint = |&port| Endpoint {
            name: "main".into(),
            port,
            protocol: Protocol::Http,
            awaited: true,
        };
        Program {
            moniker: moniker.into(),
            name: String::new(),
            site_id: String::new(),
            site,
            workload: Err("untouched".into()),
            lacks_input: false,
            env: BTreeMap::new(),
            files: Vec::new(),
            storage: Vec::new(),
            docker_sockets: Vec::new(),
            kvm_devices: Vec::new(),
            endpoints: ports.iter().map(endpoint).collect(),
            slots: Vec::new(),
            sources: BTreeMap::new(),
            terminal: false,
            restart: Restart::Never,
            settings: Default::default(),
        }
    }

    #[test]
    fn only_direct_programs_clash_and_only_with_others() {
        let mut programs = [
            program("/a", SiteKind::Direct, &[80, 80]),
            program("/vm", SiteKind::Vm, &[80, 81]),
            program("/b", SiteKind::Direct, &[81, 80]),
            program("/c", SiteKind::Direct, &[81]),
            program("/db", SiteKind::Direct, &[]),
        ];
        programs[4]
            .storage
            .push(StorageMount::at_data("/db", "data"));
        refuse_the_impossible(programs.iter_mut());
        let [a, vm, b, c, db] = programs.map(|program| program.workload.unwrap_err());
        assert_eq!([a, vm, c], ["untouched"; 3]);
        assert!(b.starts_with("/a also listens on port 80"), "{b}");
        assert!(db.contains("storage appear at /data"), "{db}");
    }
}
