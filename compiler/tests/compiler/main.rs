//! Tests of the compiler through its public interface, on files held in memory.

mod diagnostics;
mod evaluate;
mod files;
mod limits;
mod outputs;
mod passes;
mod properties;
