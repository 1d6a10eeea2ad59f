//! A pseudo-terminal, which makes programs print each line as they write it.

use std::fs::File;
use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Mutex, PoisonError};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::termios::{OutputFlags, SetArg, tcgetattr, tcsetattr};
use portable_pty::{MasterPty, PtySize};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::Notify;

pub struct Pty {
    master: Mutex<Box<dyn MasterPty + Send>>,
    io: AsyncFd<OwnedFd>,
    finished: Notify,
}

impl Pty {
    /// Also returns the program's end. Unless `interactive`, output passes through unchanged.
    pub fn open(rows: u16, columns: u16, interactive: bool) -> io::Result<(Self, OwnedFd)> {
        let pair = portable_pty::native_pty_system().openpty(size(rows, columns));
        let pair = pair.map_err(io::Error::other)?;
        let (Some(raw), Some(name)) = (pair.master.as_raw_fd(), pair.master.tty_name()) else {
            return Err(io::Error::other("the pseudo-terminal has no device"));
        };
        // SAFETY: `pair.master` owns the descriptor and outlives this borrow.
        let master = unsafe { BorrowedFd::borrow_raw(raw) }.try_clone_to_owned()?;
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let programs_end = File::options()
            .read(true)
            .write(true)
            .custom_flags(nix::libc::O_NOCTTY)
            .open(name)?;
        if !interactive {
            let mut settings = tcgetattr(&programs_end)?;
            settings.output_flags.remove(OutputFlags::OPOST);
            tcsetattr(&programs_end, SetArg::TCSANOW, &settings)?;
        }
        // SAFETY: an `OwnedFd` stays open and the same for as long as it is held.
        let io = unsafe { AsyncFd::register(master) }?;
        let pty = Self {
            master: Mutex::new(pair.master),
            io,
            finished: Notify::new(),
        };
        Ok((pty, programs_end.into()))
    }

    /// Waits for output and takes all there is, up to the buffer's size. 0 is the end.
    pub async fn read(&self, buffer: &mut [u8]) -> usize {
        let read = tokio::select! {
            read = self.io.async_io(Interest::READABLE, |fd| read_available(fd, buffer)) => read,
            () = self.finished.notified() => {
                self.finish();
                read_available(self.io.get_ref(), buffer)
            }
        };
        // Linux reports the end, when the other side is closed, as an error.
        read.unwrap_or(0)
    }

    /// Ends the output after what is already written, even if a stray process holds the other side.
    pub fn finish(&self) {
        self.finished.notify_one();
    }

    pub async fn write_all(&self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let mut ready = self.io.writable().await?;
            if ready.ready().is_write_closed() {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            if let Ok(written) = ready.try_io(|fd| Ok(nix::unistd::write(fd.get_ref(), bytes)?)) {
                bytes = &bytes[written?..];
            }
        }
        Ok(())
    }

    pub fn resize(&self, rows: u16, columns: u16) -> io::Result<()> {
        let master = self.master.lock().unwrap_or_else(PoisonError::into_inner);
        master.resize(size(rows, columns)).map_err(io::Error::other)
    }
}

fn read_available(fd: &OwnedFd, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = nix::unistd::read(fd, buffer)?;
    while let Ok(count @ 1..) = nix::unistd::read(fd, &mut buffer[filled..]) {
        filled += count;
    }
    Ok(filled)
}

fn size(rows: u16, cols: u16) -> PtySize {
    PtySize {
        rows,
        cols,
        ..PtySize::default()
    }
}
