//! Records what crosses the links.
//!
//! A call only counts itself and, if there is room, hands copies to a queue. One thread does all
//! the rest, so that recording can neither delay nor fail a call.

mod capture;
mod edge;
mod intake;
mod observability;
mod rates;
mod recorder;
mod tap;
mod trace;
mod worker;

pub(crate) use capture::is_event_stream;
pub use observability::Observability;
pub use recorder::Recorder;
pub(crate) use tap::{Meter, RequestTap, Tap};
