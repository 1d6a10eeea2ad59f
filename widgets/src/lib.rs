//! Draws the amber workbench from plain data.

pub mod text;
pub mod theme;

pub use theme::{Health, Theme};
