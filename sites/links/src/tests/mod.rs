//! Real links on loopback, with both ends played byte by byte.

mod a2a;
mod addresses;
mod external;
mod http;
mod lifecycle;
mod otlp;
mod recording;
mod reuse;
mod rig;
mod service;
mod tcp;
