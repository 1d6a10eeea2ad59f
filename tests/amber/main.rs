//! Tests that drive the real binary.

mod failures;
mod harness;
mod links;
mod live_loop;
mod sandbox;
mod sdks;
mod workbench;
