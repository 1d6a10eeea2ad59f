//! The amber workbench's actions and the keys bound to them.

mod action;
mod file;
mod key;
mod keymap;

pub use action::{Action, Group, Mode};
pub use file::KeymapError;
pub use key::Key;
pub use keymap::{Keymap, Lookup, Preset};
