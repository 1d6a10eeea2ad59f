//! Tells files apart by content, so that a touch or an unchanged save restarts nothing.

use std::collections::{BTreeMap, HashMap};
use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use sha2::{Digest, Sha256};

/// File systems round times, so a file this young can change again and keep its stamp.
const TIME_GRAIN: Duration = Duration::from_secs(2);

pub type Contents = BTreeMap<PathBuf, Content>;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Content {
    /// Zero for a file that is missing.
    pub hash: u64,
    pub is_filled: bool,
}

/// What changes whenever a file or a folder's list of names does.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    inode: u64,
    size: u64,
    changed: Duration,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        let seconds = metadata.ctime().try_into().unwrap_or_default();
        let nanoseconds = metadata.ctime_nsec().try_into().unwrap_or_default();
        Self {
            inode: metadata.ino(),
            size: metadata.len(),
            changed: Duration::new(seconds, nanoseconds),
        }
    }
}

/// Remembers hashes, so that a save reads only the files that it changed.
#[derive(Default)]
pub struct Fingerprints {
    known: HashMap<PathBuf, (Stamp, Content)>,
}

impl Fingerprints {
    /// Forgets the files that no longer matter.
    pub fn keep(&mut self, contents: &Contents) {
        self.known.retain(|path, _| contents.contains_key(path));
    }

    pub fn content(&mut self, path: &Path, metadata: Option<Metadata>) -> Content {
        let Some(metadata) = metadata.filter(Metadata::is_file) else {
            return Content::default();
        };
        let stamp = Stamp::of(&metadata);
        if let Some((_, content)) = self.known.get(path).filter(|(known, _)| *known == stamp) {
            return *content;
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        // `chmod +x` mends a program that could not start, so it counts as a change.
        let mut hasher = Sha256::new_with_prefix([u8::from(metadata.mode() & 0o111 != 0)]);
        let read = File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hasher));
        let digest = hasher.finalize();
        let content = Content {
            hash: u64::from_le_bytes(std::array::from_fn(|index| digest[index])),
            is_filled: metadata.len() > 0,
        };
        if read.is_ok() && now.is_ok_and(|now| stamp.changed + TIME_GRAIN < now) {
            self.known.insert(path.to_owned(), (stamp, content));
        }
        content
    }
}
