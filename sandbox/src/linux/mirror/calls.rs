//! The system calls that change a folder's entries, and what their arguments mean.

use nix::libc::{self, c_int, c_long};

/// A path in the program's memory, and the folder at which it starts if it is relative.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub folder: c_int,
    pub address: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Syscall {
    Create {
        at: Operand,
        flags: u32,
        mode: u32,
    },
    MakeFolder {
        at: Operand,
        mode: u32,
    },
    Remove {
        at: Operand,
        flags: u32,
    },
    Rename {
        from: Operand,
        to: Operand,
        flags: u32,
    },
    Link {
        from: Operand,
        to: Operand,
    },
    Symlink {
        target: u64,
        at: Operand,
    },
    /// Asks whether it may write there.
    Access {
        at: Operand,
    },
}

pub(super) struct Signature {
    pub number: c_long,
    /// An argument, and bits of which it must have one for the call to matter.
    pub only_if: Option<(u32, c_int)>,
    pub decode: fn([u64; 6]) -> Syscall,
}

const fn always(number: c_long, decode: fn([u64; 6]) -> Syscall) -> Signature {
    Signature {
        number,
        only_if: None,
        decode,
    }
}

const fn only_if(number: c_long, bits: (u32, c_int), decode: fn([u64; 6]) -> Syscall) -> Signature {
    Signature {
        number,
        only_if: Some(bits),
        decode,
    }
}

#[rustfmt::skip]
const SIGNATURES: &[Signature] = &[
    only_if(libc::SYS_openat, (2, libc::O_CREAT), |a| create(at(a[0], a[1]), a[2], a[3])),
    only_if(libc::SYS_faccessat, (2, libc::W_OK), |a| Syscall::Access { at: at(a[0], a[1]) }),
    only_if(libc::SYS_faccessat2, (2, libc::W_OK), |a| Syscall::Access { at: at(a[0], a[1]) }),
    always(libc::SYS_mkdirat, |a| Syscall::MakeFolder { at: at(a[0], a[1]), mode: a[2] as u32 }),
    always(libc::SYS_unlinkat, |a| Syscall::Remove { at: at(a[0], a[1]), flags: a[2] as u32 }),
    always(RENAMEAT, |a| rename(at(a[0], a[1]), at(a[2], a[3]), 0)),
    always(libc::SYS_renameat2, |a| rename(at(a[0], a[1]), at(a[2], a[3]), a[4])),
    always(libc::SYS_linkat, |a| Syscall::Link { from: at(a[0], a[1]), to: at(a[2], a[3]) }),
    always(libc::SYS_symlinkat, |a| Syscall::Symlink { target: a[0], at: at(a[1], a[2]) }),
];

/// The forms that newer architectures do without.
#[rustfmt::skip]
#[cfg(target_arch = "x86_64")]
const OLD_SIGNATURES: &[Signature] = {
    const CREAT: u64 = (libc::O_CREAT | libc::O_WRONLY | libc::O_TRUNC) as u64;
    const FOLDER: u32 = libc::AT_REMOVEDIR as u32;
    fn here(address: u64) -> Operand {
        Operand { folder: libc::AT_FDCWD, address }
    }
    &[
        only_if(libc::SYS_open, (1, libc::O_CREAT), |a| create(here(a[0]), a[1], a[2])),
        only_if(libc::SYS_access, (1, libc::W_OK), |a| Syscall::Access { at: here(a[0]) }),
        always(libc::SYS_creat, |a| create(here(a[0]), CREAT, a[1])),
        always(libc::SYS_mkdir, |a| Syscall::MakeFolder { at: here(a[0]), mode: a[1] as u32 }),
        always(libc::SYS_unlink, |a| Syscall::Remove { at: here(a[0]), flags: 0 }),
        always(libc::SYS_rmdir, |a| Syscall::Remove { at: here(a[0]), flags: FOLDER }),
        always(libc::SYS_rename, |a| rename(here(a[0]), here(a[1]), 0)),
        always(libc::SYS_link, |a| Syscall::Link { from: here(a[0]), to: here(a[1]) }),
        always(libc::SYS_symlink, |a| Syscall::Symlink { target: a[0], at: here(a[1]) }),
    ]
};
#[cfg(not(target_arch = "x86_64"))]
const OLD_SIGNATURES: &[Signature] = &[];

/// `libc` lacks it for arm64, which has it.
const RENAMEAT: c_long = if cfg!(target_arch = "x86_64") {
    264
} else {
    38
};

pub(super) fn signatures() -> impl Iterator<Item = &'static Signature> {
    SIGNATURES.iter().chain(OLD_SIGNATURES)
}

fn at(folder: u64, address: u64) -> Operand {
    let folder = folder as c_int;
    Operand { folder, address }
}

fn create(at: Operand, flags: u64, mode: u64) -> Syscall {
    let (flags, mode) = (flags as u32, mode as u32);
    Syscall::Create { at, flags, mode }
}

fn rename(from: Operand, to: Operand, flags: u64) -> Syscall {
    let flags = flags as u32;
    Syscall::Rename { from, to, flags }
}
