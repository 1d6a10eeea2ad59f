//! Chooses between the processor's virtualisation and emulation, with no flag.
//!
//! `/dev/kvm` may open and still be unable to run a guest, so a run's first boot is a trial.

use std::fmt;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use amber_supervisor::kvm::DEVICE as KVM_DEVICE;
use amber_supervisor::site::Announcer;

const FORCE_VARIABLE: &str = "AMBER_VM_FORCE_TCG";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Accelerator {
    Kvm,
    Hvf,
    Emulation,
}

impl Accelerator {
    pub fn qemu_name(self) -> &'static str {
        match self {
            Self::Kvm => "kvm",
            Self::Hvf => "hvf",
            Self::Emulation => "tcg",
        }
    }
}

impl fmt::Display for Accelerator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.qemu_name().to_uppercase())
    }
}

/// What a run has learnt about this machine's accelerator.
pub(super) struct Acceleration {
    announcer: Announcer,
    proven: AtomicBool,
    given_up: AtomicBool,
}

impl Acceleration {
    pub fn new(announcer: Announcer) -> Self {
        Self {
            announcer,
            proven: AtomicBool::new(false),
            given_up: AtomicBool::new(false),
        }
    }

    pub fn choose(&self) -> Accelerator {
        if is_emulation_forced() || self.given_up.load(Relaxed) {
            return Accelerator::Emulation;
        }
        candidate().unwrap_or_else(|cause| {
            self.give_up(&cause);
            Accelerator::Emulation
        })
    }

    pub fn is_on_trial(&self, accelerator: Accelerator) -> bool {
        accelerator != Accelerator::Emulation && !self.proven.load(Relaxed)
    }

    pub fn approve(&self) {
        self.proven.store(true, Relaxed);
    }

    pub fn give_up(&self, cause: &str) {
        if !self.given_up.swap(true, Relaxed) {
            let text = format!("VMs are emulated, which is slow: {cause}");
            self.announcer.warn_once(&text);
        }
    }
}

/// What can be said without booting a guest.
pub(super) fn describe() -> String {
    match candidate() {
        _ if is_emulation_forced() => format!("emulated, as {FORCE_VARIABLE} is set"),
        Err(cause) => format!("emulated, as {cause}"),
        Ok(_) if lacks_virtualisation() => format!(
            "probably emulated: {KVM_DEVICE} opens, but the processor offers no virtualisation"
        ),
        Ok(accelerator) => format!("with {accelerator}"),
    }
}

/// Some cloud machines have a KVM that runs only guests made for it, and hangs others.
pub(super) fn lacks_virtualisation() -> bool {
    let is_extension = |flag: &str| matches!(flag, "vmx" | "svm");
    cfg!(target_arch = "x86_64")
        && fs::read_to_string("/proc/cpuinfo")
            .is_ok_and(|t| !t.split_whitespace().any(is_extension))
}

fn is_emulation_forced() -> bool {
    std::env::var_os(FORCE_VARIABLE).is_some()
}

fn candidate() -> Result<Accelerator, String> {
    if cfg!(target_os = "macos") {
        return Ok(Accelerator::Hvf);
    }
    let opened = File::options().read(true).write(true).open(KVM_DEVICE);
    (opened.map(|_| Accelerator::Kvm)).map_err(|error| match error.kind() {
        ErrorKind::NotFound => format!("this machine has no {KVM_DEVICE}"),
        ErrorKind::PermissionDenied => {
            format!("you may not open {KVM_DEVICE}; join the `kvm` group and log in again")
        }
        _ => format!("{KVM_DEVICE} does not open: {error}"),
    })
}
