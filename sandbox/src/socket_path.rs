//! Unix sockets at paths of any length. An address holds only about a hundred bytes.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use crate::SHARES_HOST;

pub fn bind_unix(path: &Path) -> io::Result<UnixListener> {
    by_short_name(path, UnixListener::bind)
}

pub fn connect_unix(path: &Path) -> io::Result<UnixStream> {
    by_short_name(path, UnixStream::connect)
}

fn by_short_name<T>(path: &Path, open: fn(PathBuf) -> io::Result<T>) -> io::Result<T> {
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    if SHARES_HOST {
        // There is no `/proc` to name a folder by its descriptor.
        let near = tempfile::tempdir_in("/tmp")?;
        let link = near.path().join("to");
        symlink(std::path::absolute(folder)?, &link)?;
        return open(link.join(name));
    }
    let folder = File::open(folder)?;
    open(Path::new(&format!("/proc/self/fd/{}", folder.as_raw_fd())).join(name))
}
