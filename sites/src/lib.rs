//! Plans an amber scenario, runs its programs and links them.

mod accept;
pub mod companion;
#[cfg_attr(target_os = "macos", path = "compose/unavailable.rs")]
mod compose;
pub mod control;
mod direct;
pub mod dynamic;
pub mod gateway;
pub mod inputs;
pub mod journal;
mod kubernetes;
mod kvm;
mod links;
mod mesh;
pub mod outputs;
pub mod plan;
mod private;
mod rolling;
mod site;
pub mod stand_in;
pub mod supervisor;
pub mod traffic;
mod vm;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Nothing in this crate is left half-changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
