//! The conventions that both APIs follow, over plain HTTP and over MCP.

mod fault;
mod http;
mod mcp;

pub(super) use fault::{Code, Fault, Rejection};
pub(super) use http::{
    ApiResponse, LARGEST_BODY, Outcome, empty, json_reply, read_body, respond, segments, shaped,
};
pub(super) use mcp::{Argument, Manual, Operation, Sessions, Tools};
