//! Draws the amber workbench from plain data.

pub mod banner;
pub mod components;
pub mod dialog;
pub mod editor;
pub mod graph;
pub mod inspector;
mod list;
pub mod logs;
pub mod problems;
pub mod screen;
mod scroll;
pub mod terminal;
pub mod text;
pub mod theme;
pub mod traffic;

pub use list::List;
pub use scroll::{Scroll, padded};
pub use theme::{Health, Theme, Tone};
