//! The sites that run programs from the host's own files: direct programs and VMs.
//!
//! This crate is internal to amber, and its API may change in any release.

mod direct;
mod vm;

pub use direct::Direct;
pub use vm::Vms;
