//! The files behind a guest's disks.

use std::fs;
use std::path::{Path, PathBuf};

use amber_control::private;
use amber_plan::{StorageMount, short_digest};
use amber_supervisor::site::{RunSettings, SiteError, cannot_create};

use super::qemu::Qemu;

const MIB: u64 = 1 << 20;
const DEFAULT_SIZE: u64 = 1 << 30;
const UNITS: [&str; 6] = ["", "k", "m", "g", "t", "p"];
/// All that a virtio disk can tell the guest.
const SERIAL_LENGTH: usize = 20;

/// What one boot alone needs. QEMU keeps its files open, so they are deleted as soon as it has
/// started, and not even a kill leaves the seed's secrets or an overlay behind.
pub(super) struct Scratch(PathBuf);

impl Scratch {
    pub fn create(program_folder: &Path) -> Result<Self, SiteError> {
        let folder = program_folder.join("boot");
        // There is one only if amber was killed in the middle of a launch.
        let _ = fs::remove_dir_all(&folder);
        private::folder(&folder)
            .map(Self)
            .map_err(cannot_create(&folder))
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    pub fn write(&self, name: &str, content: &[u8]) -> Result<PathBuf, SiteError> {
        let path = self.0.join(name);
        private::write(&path, content).map_err(cannot_create(&path))?;
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // What stays is removed before the next boot.
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub(super) struct StorageDisk {
    pub path: PathBuf,
    pub serial: String,
}

impl StorageDisk {
    /// Creates the disk unless it exists. An existing one keeps its size.
    pub async fn open(
        mount: &StorageMount,
        settings: &RunSettings,
        qemu: &Qemu,
    ) -> Result<Self, SiteError> {
        let named = settings.storage_path(mount).with_extension("qcow2");
        let parent = named.parent().unwrap_or(&named);
        let folder = private::folder(parent).map_err(cannot_create(parent))?;
        let path = folder.join(named.file_name().unwrap_or_default());
        if fs::symlink_metadata(&path).is_err() {
            // Half a disk must never have the name of a whole one.
            let draft = path.with_extension("new");
            private::write(&draft, b"").map_err(cannot_create(&draft))?;
            qemu.format(&draft, size_of(mount)?).await?;
            fs::rename(&draft, &path).map_err(cannot_create(&path))?;
        }
        Ok(Self {
            path: path.canonicalize().map_err(cannot_create(&path))?,
            serial: serial_of(mount),
        })
    }
}

pub(super) fn serial_of(mount: &StorageMount) -> String {
    let mut serial = format!("amber-{}", short_digest(&mount.owner, &mount.name));
    serial.truncate(SERIAL_LENGTH);
    serial
}

pub(super) fn size_of(mount: &StorageMount) -> Result<u64, SiteError> {
    let Some(size) = &mount.size else {
        return Ok(DEFAULT_SIZE);
    };
    parse_size(size).ok_or_else(|| {
        SiteError::program(format!(
            "the size {size:?} of storage `{}` is not usable",
            mount.name
        ))
        .with_help("write one from 1Mi up, such as \"512Mi\" or \"10Gi\"")
    })
}

/// Every unit is a power of 1024. The result is rounded up to whole MiB.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let unit = unit.strip_suffix('i').unwrap_or(unit);
    let power = UNITS.iter().position(|known| *known == unit)?;
    let mebibytes = number.trim().parse::<f64>().ok()? * 1024f64.powi(power as i32 - 2);
    (mebibytes >= 1.0).then(|| (mebibytes.ceil() as u64).checked_mul(MIB))?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_unit_is_binary() {
        for text in [
            "2G",
            "2Gi",
            "2GiB",
            "2gb",
            " 2 GiB ",
            "2048Mi",
            "2147483648",
        ] {
            assert_eq!(parse_size(text), Some(2 << 30), "{text}");
        }
        assert_eq!(parse_size("1.5Gi"), Some(1536 * MIB));
        assert_eq!(parse_size("1025Ki"), Some(2 * MIB));
    }

    #[test]
    fn what_is_no_size_is_refused() {
        for text in ["", "big", "G", "-1G", "0", "10", "1X", "1é", "nan", "1e30P"] {
            assert_eq!(parse_size(text), None, "{text}");
        }
    }
}
