//! Tests that drive the real binary.

mod check;
mod compile;
mod docs;
mod failures;
mod harness;
mod links;
mod live_loop;
mod remote;
mod sandbox;
mod sdks;
mod workbench;
