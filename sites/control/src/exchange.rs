use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::EdgeKind;

/// One HTTP call over a link, with secrets masked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exchange {
    pub id: u64,
    pub edge: String,
    pub edge_kind: EdgeKind,
    pub caller: String,
    pub provider: String,
    pub trace_id: String,
    pub started: SystemTime,
    /// Absent while the call is under way.
    pub duration: Option<Duration>,
    pub method: String,
    pub path: String,
    pub status: Option<u16>,
    /// The request in its protocol's terms, such as "call tool search".
    pub summary: String,
    /// The reply in its protocol's terms, such as "task completed".
    pub outcome: Option<String>,
    /// Why the link could not finish the call.
    pub error: Option<String>,
    /// The provider reported a failure inside a successful reply.
    pub application_error: bool,
    pub request: Message,
    pub response: Option<Message>,
    /// The latest server-sent events.
    pub stream: Vec<StreamEvent>,
}

impl Exchange {
    /// Roughly the bytes of memory that it holds.
    pub fn weight(&self) -> usize {
        let messages = std::iter::once(&self.request).chain(&self.response);
        let content = messages.map(|message| {
            let headers = message.headers.iter().map(|(k, v)| k.len() + v.len() + 48);
            headers.sum::<usize>() + message.body.text.as_ref().map_or(0, String::len)
        });
        let events = self.stream.iter();
        let stream = events.map(|e| size_of::<StreamEvent>() + e.summary.len() + e.data.len());
        let words = self.path.len() + self.summary.len();
        size_of::<Self>() + words + content.chain(stream).sum::<usize>()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub headers: Vec<(String, String)>,
    pub body: Body,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub size: u64,
    /// Absent for a binary body.
    pub text: Option<String>,
    pub truncated: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StreamEvent {
    pub at: SystemTime,
    pub summary: String,
    pub data: String,
}

/// Counts every call on an edge, recorded or not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeRate {
    pub edge: String,
    pub calls_per_second: f32,
    pub errors_per_second: f32,
}
