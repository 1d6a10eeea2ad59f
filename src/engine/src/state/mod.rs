//! What amber keeps on disk.
//!
//! ```text
//! .amber-runs/
//!   runs/ID/          one run: its record, lock, control socket and recordings
//!   storage/NAME/     persistent storage
//!   locks/NAME.lock   held by the run that uses the persistent storage NAME
//!   workbench/        what the workbench remembers of each project
//! ```

mod document;
mod memory;
mod root;
mod run_folder;
mod trust;

pub use memory::Memory;
pub use root::StorageRoot;
pub use run_folder::{Liveness, OwnedFolder, Record, RunFolder, remove_tree};
pub use trust::Trust;
