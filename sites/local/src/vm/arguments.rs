//! QEMU's command line. Paths go in as JSON, where no character is special.

use std::collections::BTreeMap;
use std::path::Path;

use amber_plan::{VM_GATEWAY, Vm};
use amber_supervisor::site::SiteError;
use serde_json::{Value, json};

use super::accelerator::Accelerator;
use super::disks::StorageDisk;
use super::image::Layer;
use super::qemu::text_of;

/// These are in QEMU's working directory.
pub(super) const OVERLAY: &str = "root.qcow2";
pub(super) const SEED: &str = "seed.img";
pub(super) const MONITOR: &str = "monitor";
/// The formats that would open a backing file unless told that there is none.
const LAYERED_FORMATS: [&str; 4] = ["qcow2", "qcow", "qed", "vmdk"];

pub(super) struct Hardware<'a> {
    pub vm: &'a Vm,
    pub accelerator: Accelerator,
    /// Given for an ARM machine, and for no other.
    pub uefi: Option<&'a Path>,
    pub layers: &'a [Layer],
    pub storage: &'a [StorageDisk],
    /// For each of the guest's ports, the port on the sandbox's loopback that leads to it.
    pub forwards: &'a BTreeMap<u16, u16>,
}

impl Hardware<'_> {
    /// The guest stays frozen until the monitor lets it go.
    pub fn arguments(&self) -> Result<Vec<String>, SiteError> {
        let switches = ["-nodefaults", "-no-user-config", "-no-reboot", "-S"];
        let options = [self.machine()?, self.disks()?, self.network(), channels()];
        let options = options.into_iter().flatten();
        let words = options.flat_map(|(name, value)| [name.to_owned(), value]);
        Ok(switches
            .map(String::from)
            .into_iter()
            .chain(words)
            .collect())
    }

    fn machine(&self) -> Result<Vec<(&'static str, String)>, SiteError> {
        let is_emulated = self.accelerator == Accelerator::Emulation;
        let mut options = vec![
            ("-accel", self.accelerator.qemu_name().into()),
            ("-cpu", if is_emulated { "max" } else { "host" }.into()),
            ("-smp", self.vm.cpus.to_string()),
            ("-m", self.vm.memory_mib.to_string()),
            ("-device", "virtio-rng-pci".into()),
        ];
        options.extend(match self.uefi {
            Some(uefi) => [
                ("-machine", "virt".into()),
                ("-bios", text_of(uefi)?.into()),
            ],
            // With nothing to boot, the BIOS resets, which ends QEMU, instead of waiting for ever.
            None => [
                ("-machine", "q35".into()),
                ("-boot", "strict=on,reboot-timeout=0".into()),
            ],
        });
        Ok(options)
    }

    fn disks(&self) -> Result<Vec<(&'static str, String)>, SiteError> {
        let mut base = Value::Null;
        for layer in self.layers.iter().rev() {
            base = node(&layer.format, text_of(&layer.path)?, base);
            base["read-only"] = true.into();
        }
        let mut root = node("qcow2", OVERLAY, base);
        // It is thrown away, so it never needs to reach the host's disk.
        root["cache"] = json!({ "no-flush": true });
        let mut seed = node("raw", SEED, Value::Null);
        seed["read-only"] = true.into();

        let mut disks = vec![(root, ",bootindex=0".to_owned()), (seed, String::new())];
        for disk in self.storage {
            let storage = node("qcow2", text_of(&disk.path)?, Value::Null);
            disks.push((storage, format!(",serial={}", disk.serial)));
        }
        let attach = |(number, (mut node, more)): (usize, (Value, String))| {
            node["node-name"] = format!("disk{number}").into();
            // By default a full host disk would freeze the guest without a word.
            let device = format!("virtio-blk-pci,drive=disk{number},werror=report{more}");
            [("-blockdev", node.to_string()), ("-device", device)]
        };
        Ok(disks.into_iter().enumerate().flat_map(attach).collect())
    }

    fn network(&self) -> Vec<(&'static str, String)> {
        let forward = |(guests, ours)| format!(",hostfwd=tcp:127.0.0.1:{ours}-:{guests}");
        let forwards: String = self.forwards.iter().map(forward).collect();
        let network = format!("user,id=net,ipv4=on,ipv6=off,host={VM_GATEWAY}{forwards}");
        let device = "virtio-net-pci,netdev=net,romfile=".to_owned();
        vec![("-netdev", network), ("-device", device)]
    }
}

fn channels() -> Vec<(&'static str, String)> {
    vec![
        ("-display", "none".into()),
        // Ctrl-C is for the guest.
        ("-chardev", "stdio,id=serial,signal=off".into()),
        ("-serial", "chardev:serial".into()),
        ("-chardev", format!("socket,id=monitor,path={MONITOR}")),
        ("-mon", "chardev=monitor,mode=control".into()),
    ]
}

fn node(format: &str, path: &str, backing: Value) -> Value {
    let mut node = json!({ "driver": format, "file": { "driver": "file", "filename": path } });
    if LAYERED_FORMATS.contains(&format) {
        node["backing"] = backing;
    }
    node
}
