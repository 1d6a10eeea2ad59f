//! The recorded calls, by edge and within a budget.

use std::collections::BTreeMap;
use std::sync::Arc;

use amber_control::Exchange;
use amber_widgets::traffic::Progress;

use crate::query::{Pattern, Query};

const MOST_BYTES: usize = 12 << 20;
const MOST_CALLS: usize = 5000;

pub(super) struct CallEntry {
    pub exchange: Arc<Exchange>,
    pub is_shown: bool,
    pub is_found: bool,
}

impl CallEntry {
    fn new(exchange: Arc<Exchange>, query: &Query) -> Self {
        let (is_shown, is_found) = query.evaluate(|pattern| mentions(&exchange, pattern));
        Self {
            exchange,
            is_shown,
            is_found,
        }
    }
}

pub(super) struct Edge {
    pub caller: String,
    pub provider: String,
    /// By id, which is the order in which they began.
    pub calls: BTreeMap<u64, CallEntry>,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Journal {
    /// By id. None is empty.
    pub edges: BTreeMap<String, Edge>,
    /// Old calls that were evicted to stay within the budget.
    pub forgotten: u64,
    /// Calls that the run was too busy to record.
    pub shed: u64,
    query: Query,
    bytes: usize,
    count: usize,
}

impl Journal {
    pub fn record(&mut self, exchange: &Arc<Exchange>) {
        self.remove(&exchange.edge, exchange.id);
        let edge = self.edges.entry(exchange.edge.clone());
        let edge = edge.or_insert_with(|| Edge {
            caller: exchange.caller.clone(),
            provider: exchange.provider.clone(),
            calls: BTreeMap::new(),
            bytes: 0,
        });
        let weight = exchange.weight();
        edge.bytes += weight;
        (edge.calls).insert(exchange.id, CallEntry::new(exchange.clone(), &self.query));
        self.bytes += weight;
        self.count += 1;
        while self.bytes > MOST_BYTES || self.count > MOST_CALLS {
            self.evict_one();
        }
    }

    /// Evicts the busiest edge's oldest finished call, so that quiet edges keep theirs.
    fn evict_one(&mut self) {
        let size = |edge: &Edge| {
            if self.count > MOST_CALLS {
                edge.calls.len()
            } else {
                edge.bytes
            }
        };
        let Some((id, edge)) = self.edges.iter().max_by_key(|(_, edge)| size(edge)) else {
            return;
        };
        let calls = || edge.calls.values().map(|entry| &entry.exchange);
        let finished = calls().take(64).find(|call| call.duration.is_some());
        if let Some(call) = finished.or_else(|| calls().next()) {
            self.remove(&id.clone(), call.id);
            self.forgotten += 1;
        }
    }

    fn remove(&mut self, edge_id: &str, id: u64) {
        if let Some(edge) = self.edges.get_mut(edge_id)
            && let Some(entry) = edge.calls.remove(&id)
        {
            let weight = entry.exchange.weight();
            edge.bytes -= weight;
            self.bytes -= weight;
            self.count -= 1;
            if edge.calls.is_empty() {
                self.edges.remove(edge_id);
            }
        }
    }

    pub fn clear(&mut self) {
        let query = std::mem::take(&mut self.query);
        *self = Self {
            query,
            ..Self::default()
        };
    }

    pub fn query(&self) -> &Query {
        &self.query
    }

    pub fn set_query(&mut self, query: Query) {
        for entry in self.edges.values_mut().flat_map(|e| e.calls.values_mut()) {
            *entry = CallEntry::new(entry.exchange.clone(), &query);
        }
        self.query = query;
    }
}

/// Headers are left out, since nearly every call would match by them.
fn mentions(exchange: &Exchange, pattern: &Pattern) -> bool {
    let status = exchange.status.map(|status| status.to_string());
    let request = Some(format!("{} {}", exchange.method, exchange.path));
    let reply = exchange.response.as_ref().map(|reply| &reply.body.text);
    let optional = [&status, &request, &exchange.outcome, &exchange.error];
    let bodies = [&exchange.request.body.text].into_iter().chain(reply);
    let events = exchange.stream.iter().flat_map(|e| [&e.summary, &e.data]);
    ([&exchange.summary, &exchange.edge].into_iter())
        .chain(optional.into_iter().chain(bodies).flatten())
        .chain(events)
        .any(|text| pattern.is_in(text))
        || pattern.identifies(&exchange.trace_id)
}

pub(super) fn progress(exchange: &Exchange) -> Progress {
    match (exchange.duration, exchange.status) {
        _ if exchange.error.is_some() || exchange.application_error => Progress::Failed,
        (_, Some(500..)) => Progress::Failed,
        (_, Some(400..)) => Progress::Refused,
        (Some(_), _) => Progress::Succeeded,
        (None, Some(_)) => Progress::Streaming,
        (None, None) => Progress::Waiting,
    }
}

/// As in `web → api`.
pub(super) fn route(caller: &str, provider: &str) -> String {
    let short = crate::graph::short_name;
    format!("{} → {}", short(caller), short(provider))
}
