//! The files that it takes to run this binary on an empty file system.

use std::ffi::{CStr, OsStr, c_int, c_void};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use nix::libc;

use crate::linux::OWN_BINARY;

pub struct OwnBinary {
    pub executable: File,
    /// The loader and the libraries, by the absolute paths at which they were found.
    pub libraries: Vec<PathBuf>,
}

impl OwnBinary {
    pub fn find() -> io::Result<Self> {
        let mut loaded: Vec<PathBuf> = Vec::new();
        // SAFETY: `note` gets a pointer to `loaded`, which outlives the call.
        unsafe { libc::dl_iterate_phdr(Some(note), (&raw mut loaded).cast()) };
        // The first is the executable. The kernel's own library has a bare name, and no file.
        let files = loaded.iter().skip(1).filter(|path| path.iter().count() > 1);
        let mut libraries = (files.map(std::path::absolute)).collect::<io::Result<Vec<_>>>()?;
        libraries.sort();
        Ok(Self {
            executable: File::open(OWN_BINARY)?,
            libraries,
        })
    }
}

unsafe extern "C" fn note(info: *mut libc::dl_phdr_info, _: usize, list: *mut c_void) -> c_int {
    // SAFETY: the loader passes a valid record, and the pointer that `find` gave it.
    let (name, list) = unsafe { ((*info).dlpi_name, &mut *list.cast::<Vec<PathBuf>>()) };
    // SAFETY: a name that is not null is a C string, which lives as long as its library.
    let name = (!name.is_null()).then(|| unsafe { CStr::from_ptr(name) });
    list.push(OsStr::from_bytes(name.unwrap_or_default().to_bytes()).into());
    0
}
