use std::path::{Path, PathBuf};

use crate::SHARES_HOST;

const SYSTEM_FOLDERS: [&str; 7] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib64",
    "/opt",
    "/nix/store",
];

const SYSTEM_SETTINGS: [&str; 14] = [
    "alternatives",
    "ssl",
    "pki",
    "ca-certificates",
    "hosts",
    "nsswitch.conf",
    "host.conf",
    "gai.conf",
    "localtime",
    "passwd",
    "group",
    "ld.so.cache",
    "protocols",
    "services",
];

/// What a program gets of the host, beside the system's programs and libraries.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Read-only at their host paths, with everything beneath.
    pub readable: Vec<PathBuf>,
    /// Absent even beneath a readable folder, and even if created or replaced later.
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

impl Policy {
    /// Whether a program would find this host path, once symbolic links are followed.
    pub fn shows(&self, path: &Path) -> bool {
        let Ok(real) = path.canonicalize() else {
            return false;
        };
        let holds = |folder: &Path| folder.canonicalize().is_ok_and(|f| real.starts_with(f));
        (SHARES_HOST || self.all_readable().any(|folder| holds(&folder)))
            && !self.all_hidden().any(|hidden| holds(&hidden))
    }

    pub(crate) fn all_readable(&self) -> impl Iterator<Item = PathBuf> {
        let settings = SYSTEM_SETTINGS.map(|name| Path::new("/etc").join(name));
        let system = SYSTEM_FOLDERS.map(PathBuf::from).into_iter();
        system.chain(settings).chain(self.readable.iter().cloned())
    }

    pub(crate) fn all_hidden(&self) -> impl Iterator<Item = PathBuf> {
        // A program that root starts owns the host's private keys, and needs no capability to read them.
        let keys = ["/etc/ssl/private", "/etc/pki/tls/private"].map(PathBuf::from);
        let keys = keys.into_iter().filter(|path| path.exists());
        keys.chain(self.hidden.iter().cloned())
    }
}
