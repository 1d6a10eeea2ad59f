//! The amber workbench's actions and the keys bound to them.

mod action;

pub use action::{Action, Group, Mode};
