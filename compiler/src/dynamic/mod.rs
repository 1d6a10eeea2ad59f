//! Children that are made while a scenario runs.
//!
//! A [`Blueprint`] is a manifest with all that it refers to. Compiled for one place in a scenario,
//! it gives a [`Fragment`], which is then grafted on. All of it works from Scenario IR alone.

mod blueprint;
mod fragment;
mod surgery;

pub use blueprint::{Blueprint, Catalog};
pub use fragment::Fragment;

pub use crate::config::as_literal_config;
