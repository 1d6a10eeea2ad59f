//! What programs may change about a run: its children, and who holds which link.
//!
//! The [`Director`] stands between the files and the supervisor. It grafts the dynamic children
//! onto each plan that the files give, so a create, a destroy and a save are all one diff.
//! `children` serves `framework.component`, `capabilities` serves the API that every program has,
//! and `api` holds the HTTP and MCP conventions of both.

mod api;
mod capabilities;
mod children;
mod director;
mod snapshot;

pub use director::{Director, Planned};
