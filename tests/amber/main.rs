//! Tests that drive the real binary.

mod harness;
mod links;
mod sdks;
mod workbench;
