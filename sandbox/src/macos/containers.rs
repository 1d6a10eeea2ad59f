//! Stubs for running inside a container, which only a Linux build can do.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::PathBuf;

pub struct OwnBinary {
    pub executable: File,
    pub libraries: Vec<PathBuf>,
}

impl OwnBinary {
    pub fn find() -> io::Result<Self> {
        Err(needs_linux())
    }
}

#[derive(Clone, Copy)]
pub enum Exemption {}

impl Exemption {
    pub fn restrict_others(_endpoints: &[u16], _link_ports: &[u16]) -> io::Result<Self> {
        Err(needs_linux())
    }

    pub fn grant(self, _socket: &impl AsFd) -> io::Result<()> {
        match self {}
    }
}

fn needs_linux() -> io::Error {
    io::Error::other("containers run amber's own binary, so use a Linux build of amber for this")
}
