//! Runs under load, storms of input, kills at any moment and clients that misbehave.
//!
//! An engine that comes and goes is in `containers::engine`.

mod clients;
mod dice;
mod kills;
mod load;
mod site;
mod storm;
