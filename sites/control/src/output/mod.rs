//! Reads the raw bytes that programs print, for the commands, the engine and the workbench.

mod escapes;
#[cfg(test)]
mod fuzz;
mod lines;
mod tails;
mod utf8;

pub use escapes::EscapeStream;
pub use lines::Lines;
pub use tails::Tails;
pub use utf8::Utf8Stream;
