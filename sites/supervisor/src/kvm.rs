//! The host's KVM device, which VMs use and `framework.kvm` gives to containers unfiltered.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::site::SiteError;

pub const DEVICE: &str = "/dev/kvm";
pub const GROUP_VARIABLE: &str = "AMBER_KVM_GID";

/// The group that lets a program open the device.
pub fn group() -> Result<u32, SiteError> {
    let chosen = std::env::var(GROUP_VARIABLE).unwrap_or_default();
    group_of(DEVICE.as_ref(), chosen.trim())
}

fn group_of(device: &Path, chosen: &str) -> Result<u32, SiteError> {
    let found = device.metadata().map_err(|error| {
        SiteError::unavailable(format!(
            "it mounts `framework.kvm`, but this machine has no usable {DEVICE} ({error})"
        ))
        .with_help("turn on virtualisation, nested if this is a VM, and load the kvm module")
    })?;
    match chosen {
        "" => Ok(found.gid()),
        number => number.parse().map_err(|_| {
            SiteError::unavailable(format!("{GROUP_VARIABLE} must be a number, not {number:?}"))
                .with_help("unset, it is the device's group")
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_group_is_the_devices_unless_one_is_chosen() {
        let device = tempfile::NamedTempFile::new().unwrap();
        let own = device.path().metadata().unwrap().gid();
        assert_eq!(group_of(device.path(), ""), Ok(own));
        assert_eq!(group_of(device.path(), "108"), Ok(108));
        assert!(
            group_of(device.path(), "kvm")
                .unwrap_err()
                .message
                .contains("must be a number")
        );
        let absent = group_of(&device.path().with_extension("absent"), "108");
        assert!(
            absent
                .unwrap_err()
                .message
                .contains("has no usable /dev/kvm")
        );
    }
}
