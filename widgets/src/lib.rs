//! Draws the amber workbench from plain data.

pub mod banner;
pub mod components;
pub mod dialog;
pub mod editor;
pub mod inspector;
mod list;
pub mod problems;
pub mod screen;
mod scroll;
pub mod text;
pub mod theme;

pub use list::List;
pub use scroll::{Scroll, padded};
pub use theme::{Health, Theme, Tone};
