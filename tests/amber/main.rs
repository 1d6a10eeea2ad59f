//! Tests that drive the real binary.

mod check;
mod compile;
mod containers;
mod docs;
mod dynamic;
mod egress;
mod failures;
mod faults;
mod gateway;
mod harness;
mod headless;
mod links;
mod live_loop;
mod mcp;
mod outputs;
mod overlays;
mod panes;
mod processes;
mod remote;
mod sandbox;
mod sdks;
mod settings;
mod storage;
mod vm;
mod watching;
mod workbench;
