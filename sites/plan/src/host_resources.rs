//! `framework.docker` and `framework.kvm`, which only a container on a Compose site can be given.

use amber_compiler::Diagnostic;
use amber_compiler::scenario::{self, CapabilityKind, Component, Mount};
use amber_control::SiteKind;

use super::Program;

pub(super) fn mounts_of(program: &scenario::Program, wanted: CapabilityKind) -> Vec<String> {
    let paths = program.mounts.iter().filter_map(|mount| match mount {
        Mount::Framework { path, capability } if *capability == wanted => Some(path.clone()),
        _ => None,
    });
    paths.collect()
}

/// A device has no URL.
pub(super) fn used_kvm_slot(component: &Component) -> Option<Diagnostic> {
    let mut slots = component.slots.iter();
    let (name, _) = slots.find(|(name, slot)| {
        slot.kind == CapabilityKind::Kvm && component.used_slots().contains(name.as_str())
    })?;
    let message = format!(
        "{} uses its `kvm` slot `{name}`, which has no URL",
        component.moniker
    );
    let help = r#"mount the device instead: { path: "/dev/kvm", from: "framework.kvm" }"#;
    Some(Diagnostic::error(message).with_help(help))
}

impl Program {
    /// The error for running it on a site that lacks what it uses.
    pub(crate) fn misplaced_on(&self, site: SiteKind) -> Option<Diagnostic> {
        let name = match site {
            SiteKind::Compose => return None,
            _ if self.uses_docker() => "docker",
            _ if !self.kvm_devices.is_empty() => "kvm",
            _ => return None,
        };
        let moniker = &self.moniker;
        let message =
            format!("{moniker} uses `framework.{name}`, which a {site} site does not provide");
        let help =
            "only a program with an `image`, on a Compose site or in a Compose output, can use it";
        Some(Diagnostic::error(message).with_help(help))
    }
}
