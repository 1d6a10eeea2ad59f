use std::collections::{BTreeMap, BTreeSet};
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use crate::{Hidden, SHARES_HOST};

const SYSTEM_FOLDERS: [&str; 7] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib64",
    "/opt",
    "/nix/store",
];

/// The public files of `/etc` that the system's software reads. A `*` stands for any ending.
const SYSTEM_SETTINGS: [&str; 34] = [
    "alternatives",
    "ca-certificates",
    "crypto-policies",
    "debian_version",
    "fonts",
    "gai.conf",
    "group",
    "host.conf",
    "hosts",
    "ImageMagick-*",
    "java",
    "java-*",
    "java1*",
    "java2*",
    "ld.so.cache",
    "ld-musl-*",
    "locale.alias",
    "localtime",
    "lsb-release",
    "magic",
    "matplotlibrc",
    "mime.types",
    "nsswitch.conf",
    "os-release",
    "passwd",
    "perl",
    "pki",
    "protocols",
    "python3*",
    "services",
    "ssl",
    "static",
    "terminfo",
    "timezone",
];

/// A program that root starts owns these, and needs no capability to read them.
const PRIVATE_KEYS: [&str; 2] = ["/etc/ssl/private", "/etc/pki/tls/private"];

/// What a program gets of the host, beside the system's programs and libraries.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Read-only at their host paths, with everything beneath.
    pub readable: Vec<PathBuf>,
    /// Absent with their [copies](Hidden), even beneath a readable folder and if created later.
    pub hidden: Vec<PathBuf>,
    pub mounts: Vec<Mount>,
    /// Usable at their host paths, such as `/dev/kvm`.
    pub devices: Vec<PathBuf>,
    /// The loopback ports on which it listens.
    pub endpoints: Vec<u16>,
    /// The loopback ports on which amber listens for it.
    pub slots: Vec<u16>,
    /// It may call public addresses, once [`Egress`](crate::Egress) has been opened.
    pub internet: bool,
}

/// A host file or folder, shown at another path.
#[derive(Clone, Debug)]
pub struct Mount {
    pub source: PathBuf,
    pub target: PathBuf,
    pub writable: bool,
}

/// What a program gets beyond its [`Policy`].
///
/// A program that writes can turn a folder into a link. So `reads` and `writes` are real paths, and
/// one that has come to lead through a link is not shown.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Read-only at their host paths, with everything beneath.
    pub reads: BTreeSet<PathBuf>,
    /// The same, but the program may change them.
    pub writes: BTreeSet<PathBuf>,
    /// Symbolic links to make, each with its target, so that those are found by their usual names.
    pub links: BTreeMap<PathBuf, PathBuf>,
    /// These cannot be changed, moved or created, even within `writes`.
    pub protected: Vec<PathBuf>,
    /// If root starts the program, it sees itself as `nobody`.
    pub conceals_root: bool,
}

impl Policy {
    /// Whether a program would find this host path, once symbolic links are followed.
    pub fn shows(&self, path: &Path) -> bool {
        let Ok(real) = path.canonicalize() else {
            return false;
        };
        let holds = |folder: PathBuf| folder.canonicalize().is_ok_and(|f| real.starts_with(f));
        (SHARES_HOST || self.all_readable().any(holds))
            && !private_keys().any(|keys| real.starts_with(keys))
            && !Hidden::new(&self.hidden).covers(&real)
    }

    pub(crate) fn all_readable(&self) -> impl Iterator<Item = PathBuf> {
        let system = SYSTEM_FOLDERS.map(PathBuf::from).into_iter();
        (system.chain(system_settings())).chain(self.readable.iter().cloned())
    }
}

/// Whether this real path lies in one of the folders of programs that every sandbox shows.
pub fn is_of_system(path: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder))
}

fn system_settings() -> impl Iterator<Item = PathBuf> {
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        SYSTEM_SETTINGS.iter().any(|wanted| {
            (wanted.strip_suffix('*')).map_or(name == *wanted, |start| name.starts_with(start))
        })
    };
    let entries = std::fs::read_dir("/etc").into_iter().flatten().flatten();
    entries.filter(is_wanted).map(|entry| entry.path())
}

pub(crate) fn private_keys() -> impl Iterator<Item = PathBuf> {
    let keys = PRIVATE_KEYS.iter().map(Path::new);
    keys.filter_map(|path| path.canonicalize().ok())
}
