//! Writes config mounts in a program's container, whatever its user and whoever owns the folder.
//!
//! The launcher writes what it can. For the rest it passes the nearest folder that exists to the
//! companion, which is user 0. The companion writes only the files that it rendered itself.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::fs::{AtFlags, Mode, OFlags, fchmod, mkdirat, openat, symlinkat, unlinkat};
use rustix::io::Errno;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use serde::{Deserialize, Serialize};

use super::{during, handover};

const SPACE: usize = rustix::cmsg_space!(ScmRights(1));
/// Ends the launcher's requests. It comes with no folder.
const DONE: [u8; 8] = [0; 8];

#[derive(Serialize, Deserialize)]
pub(super) enum Content {
    Text(String),
    /// For a socket, which a volume cannot put at a path of its own.
    LinkTo(String),
}

/// The launcher's side.
pub(super) fn write_all(files: &[(String, Content)], mut companion: &UnixStream) -> io::Result<()> {
    for (index, (path, content)) in (0u32..).zip(files) {
        let write = || {
            let mut above = (1u32..).zip(Path::new(path).ancestors().skip(1));
            let nearest = above.find(|(_, folder)| folder.exists());
            let (depth, folder) = nearest.ok_or(io::ErrorKind::IsADirectory)?;
            let folder = OwnedFd::from(File::open(folder)?);
            match write_below(folder.try_clone()?, path, depth, content) {
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                    ask(companion, index, depth, &folder)
                }
                written => written,
            }
        };
        write().map_err(during(format!("cannot write the mount {path}")))?;
    }
    companion.write_all(&DONE)
}

fn ask(companion: &UnixStream, index: u32, depth: u32, folder: &OwnedFd) -> io::Result<()> {
    let (mut space, folders) = ([MaybeUninit::uninit(); SPACE], [folder.as_fd()]);
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&folders));
    let request = [index.to_ne_bytes(), depth.to_ne_bytes()];
    let request = [IoSlice::new(request.as_flattened())];
    sendmsg(companion, &request, &mut control, SendFlags::empty())?;
    handover::receive::<Result<(), String>>(companion)?.map_err(io::Error::other)
}

/// The companion's side. It returns when the launcher is done, or has gone.
pub(super) fn write_for_launcher(
    launcher: &UnixStream,
    files: &[(String, Content)],
) -> io::Result<()> {
    loop {
        let (mut space, mut request) = ([MaybeUninit::uninit(); SPACE], [[0; 4]; 2]);
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let mut buffers = [IoSliceMut::new(request.as_flattened_mut())];
        let receive = || recvmsg(launcher, &mut buffers, &mut control, RecvFlags::empty());
        rustix::io::retry_on_intr(receive)?;
        let folder = control.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut passed) => passed.next(),
            _ => None,
        });
        let [index, depth] = request.map(u32::from_ne_bytes);
        let Some((folder, (path, content))) = folder.zip(files.get(index as usize)) else {
            return Ok(());
        };
        let written = write_below(folder, path, depth, content);
        handover::send(launcher, &written.map_err(|error| error.to_string()))?;
    }
}

/// Makes the last `depth` parts of `path` in `folder`. It follows no link, since for the
/// companion one could lead into its own files.
fn write_below(mut folder: OwnedFd, path: &str, depth: u32, content: &Content) -> io::Result<()> {
    let parts: Vec<&OsStr> = Path::new(path).iter().skip(1).collect();
    let below = &parts[parts.len().saturating_sub(depth as usize)..];
    let (name, between) = below.split_last().ok_or(io::ErrorKind::InvalidInput)?;
    let (open, readable) = (Mode::from_raw_mode(0o755), Mode::from_raw_mode(0o444));
    let careful = OFlags::NOFOLLOW | OFlags::CLOEXEC;
    for part in between {
        mkdirat(&folder, *part, open)?;
        folder = openat(&folder, *part, OFlags::DIRECTORY | careful, Mode::empty())?;
    }
    match unlinkat(&folder, *name, AtFlags::empty()) {
        Ok(()) | Err(Errno::NOENT) => {}
        Err(error) => return Err(error.into()),
    }
    let content = match content {
        Content::Text(text) => text,
        Content::LinkTo(target) => return Ok(symlinkat(target, &folder, *name)?),
    };
    let new = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL;
    let file = openat(&folder, *name, new | careful, readable)?;
    fchmod(&file, readable)?;
    File::from(file).write_all(content.as_bytes())
}
