//! The terminal workbench: folds events and keys into state, and draws it.

mod effect;
mod graph;
mod health;
mod logs;
mod terminal;
mod traffic;
