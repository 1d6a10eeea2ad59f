//! The seccomp filter that hands a program's changes to the helper.
//!
//! It forbids nothing. A call that the helper leaves alone, or that slips past the filter, meets
//! the sandbox's mounts like any other.

use std::io;
use std::mem::offset_of;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::errno::Errno;
use nix::libc::{self, seccomp_data, sock_filter};

use super::calls::{Syscall, signatures};
use crate::During;

/// `AUDIT_ARCH_X86_64` or `AUDIT_ARCH_AARCH64`.
const ARCHITECTURE: u32 = if cfg!(target_arch = "x86_64") {
    0xc000_003e
} else {
    0xc000_00b7
};
/// `SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP`, with which the two sides take turns on one core.
const SAME_CORE: libc::c_ulong = 1;

/// Applies to the calling thread and all that it starts, and returns the listener.
pub(super) fn install() -> io::Result<OwnedFd> {
    let mut instructions = instructions();
    let program = libc::sock_fprog {
        len: instructions.len() as u16,
        filter: instructions.as_mut_ptr(),
    };
    let load = |flags: libc::c_ulong| {
        let mode = libc::SECCOMP_SET_MODE_FILTER;
        // SAFETY: `program` points at `len` instructions, which outlive the call.
        Errno::result(unsafe { libc::syscall(libc::SYS_seccomp, mode, flags, &program) })
    };
    // Older kernels would slow the whole program down, to guard a filter that guards nothing.
    let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    // From Linux 5.19, a signal cannot make the program repeat a call that is being carried out.
    let loaded = load(flags | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV);
    let listener = (loaded.or_else(|_| load(flags))).during("`writes` needs a seccomp listener")?;
    // SAFETY: the kernel has just opened it for us.
    Ok(unsafe { OwnedFd::from_raw_fd(listener as i32) })
}

fn instructions() -> Vec<sock_filter> {
    let instruction = |code: u32, k: u32, jt: u8, jf: u8| {
        let code = code as u16;
        sock_filter { code, jt, jf, k }
    };
    let load = |offset: usize| {
        let code = libc::BPF_LD | libc::BPF_W | libc::BPF_ABS;
        instruction(code, offset as u32, 0, 0)
    };
    let skip_unless = |test: u32, k: u32, count| instruction(libc::BPF_JMP | test, k, 0, count);
    let allow = instruction(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0);
    let notify = instruction(libc::BPF_RET, libc::SECCOMP_RET_USER_NOTIF, 0, 0);
    let mut all = vec![
        load(offset_of!(seccomp_data, arch)),
        instruction(libc::BPF_JMP | libc::BPF_JEQ, ARCHITECTURE, 1, 0),
        allow,
        load(offset_of!(seccomp_data, nr)),
    ];
    for signature in signatures() {
        let verdict = match signature.only_if {
            None => vec![notify],
            Some((argument, bits)) => vec![
                load(offset_of!(seccomp_data, args) + argument as usize * size_of::<u64>()),
                skip_unless(libc::BPF_JSET, bits as u32, 1),
                notify,
                allow,
            ],
        };
        let number = signature.number as u32;
        all.push(skip_unless(libc::BPF_JEQ, number, verdict.len() as u8));
        all.extend(verdict);
    }
    all.push(allow);
    all
}

pub(super) struct Listener(OwnedFd);

/// A thread of the program that waits in a call.
pub(super) struct Waiting {
    id: u64,
    pub thread: u32,
    pub call: Option<Syscall>,
}

pub(super) enum CallResult {
    /// The kernel carries out the call.
    Continue,
    Done,
    Failed(i32),
    Opened {
        file: OwnedFd,
        close_on_exec: bool,
    },
}

impl Listener {
    pub fn new(descriptor: OwnedFd) -> Self {
        let request = libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS;
        // SAFETY: this request takes one integer. Before Linux 6.6 it fails, and calls are slower.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), request, SAME_CORE) };
        Self(descriptor)
    }

    /// `None` if the thread has been interrupted or killed meanwhile.
    pub fn receive(&self) -> Option<Waiting> {
        // SAFETY: it is plain data, and the kernel wants it zeroed.
        let mut notice: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: this request fills one `seccomp_notif`.
        unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_RECV, &mut notice) }.ok()?;
        let signature = signatures().find(|s| s.number == libc::c_long::from(notice.data.nr));
        Some(Waiting {
            id: notice.id,
            thread: notice.pid,
            call: signature.map(|signature| (signature.decode)(notice.data.args)),
        })
    }

    /// While it waits its id cannot be reused, so what was read through that id is its own.
    pub fn still_waits(&self, waiting: &Waiting) -> bool {
        let mut id = waiting.id;
        // SAFETY: this request reads one id.
        unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &mut id) }.is_ok()
    }

    pub fn answer(&self, waiting: &Waiting, answer: CallResult) {
        let mut response = libc::seccomp_notif_resp {
            id: waiting.id,
            val: 0,
            error: 0,
            flags: 0,
        };
        match answer {
            CallResult::Continue => response.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
            CallResult::Done => {}
            CallResult::Failed(errno) => response.error = -errno,
            CallResult::Opened {
                file,
                close_on_exec,
            } => {
                let mut addition = libc::seccomp_notif_addfd {
                    id: waiting.id,
                    flags: 0,
                    srcfd: file.as_raw_fd() as u32,
                    newfd: 0,
                    newfd_flags: if close_on_exec { libc::O_CLOEXEC } else { 0 } as u32,
                };
                // SAFETY: this request reads one `seccomp_notif_addfd`.
                match unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_ADDFD, &mut addition) } {
                    Ok(number) => response.val = number.into(),
                    Err(errno) => response.error = -(errno as i32),
                }
            }
        }
        // SAFETY: this request reads one `seccomp_notif_resp`. It fails if nobody waits any more.
        let _ = unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_SEND, &mut response) };
    }

    /// # Safety
    ///
    /// `T` must be the structure that `request` takes.
    unsafe fn request<T>(&self, request: libc::Ioctl, argument: &mut T) -> nix::Result<i32> {
        // SAFETY: the pointer is valid, and the caller vouches for its type.
        Errno::result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, &raw mut *argument) })
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
