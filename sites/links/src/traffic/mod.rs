//! Records what crosses the links.
//!
//! A call only counts itself and, if there is room, hands copies to a queue. One thread does all
//! the rest, so that recording can neither delay nor fail a call.

mod capture;
mod edge;
mod entry;
mod events_file;
mod intake;
mod interactions;
mod observability;
mod otlp;
mod rates;
mod record;
mod recorder;
mod rpc;
mod sink;
mod sse;
mod tap;
mod trace;
mod warnings;
mod worker;

pub(crate) use capture::is_event_stream;
pub use capture::media_type;
pub use interactions::Interactions;
pub use observability::Observability;
pub(crate) use otlp::PROTOBUF;
pub use otlp::{Refusal, Signal};
pub use recorder::Recorder;
pub(crate) use tap::{Meter, RequestTap, Tap};
