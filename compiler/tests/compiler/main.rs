//! Tests of the compiler through its public interface, on files held in memory.

mod diagnostics;
mod evaluate;
mod files;
mod limits;
mod outputs;
mod overlays;
mod passes;
mod properties;
mod settings;
