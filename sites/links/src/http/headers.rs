//! What a link changes in the head of a request or a reply.

use amber_plan::{Caller, Provide};
use hyper::header::{
    CONNECTION, CONTENT_LENGTH, HeaderMap, HeaderName, HeaderValue, TRANSFER_ENCODING, UPGRADE,
};

const PEER_ID: HeaderName = HeaderName::from_static("x-amber-peer-id");
const ROUTE_ID: HeaderName = HeaderName::from_static("x-amber-route-id");

/// Tells a provider who is calling, in headers that it can trust.
pub(crate) struct CallerHeaders {
    peer: HeaderValue,
    route: HeaderValue,
}

impl CallerHeaders {
    pub fn new(caller: &Caller, provide: &Provide) -> Self {
        let peer = match caller {
            Caller::Program { moniker, .. } => moniker,
            Caller::Export { .. } => &format!("/site/{}/router", provide.site_id),
        };
        Self {
            peer: header_text(peer),
            route: header_text(&route_id(provide)),
        }
    }

    pub fn apply(&self, headers: &mut HeaderMap) {
        remove_where(headers, |name| {
            reads_as(name, PEER_ID.as_str()) || reads_as(name, ROUTE_ID.as_str())
        });
        headers.insert(PEER_ID, self.peer.clone());
        headers.insert(ROUTE_ID, self.route.clone());
    }
}

pub(crate) fn route_id(provide: &Provide) -> String {
    format!("component:{}:{}:http", provide.moniker, provide.name)
}

/// CGI and WSGI servers make no difference between `-` and `_`.
fn reads_as(name: &str, trusted: &str) -> bool {
    let dashed = name.bytes().map(|b| if b == b'_' { b'-' } else { b });
    name.len() == trusted.len() && dashed.eq(trusted.bytes())
}

pub(crate) fn header_text(text: &str) -> HeaderValue {
    let printable = text.replace(char::is_control, "\u{fffd}");
    HeaderValue::from_bytes(printable.as_bytes()).unwrap_or(HeaderValue::from_static(""))
}

/// The protocol that a request asks to switch to. HTTP/2 does not count: its requests would
/// pass unseen, and could claim to be from anyone.
pub(super) fn requested_upgrade(headers: &HeaderMap) -> Option<HeaderValue> {
    let protocol = headers.get(UPGRADE)?;
    let is_meant = tokens(headers, CONNECTION).any(|token| token.eq_ignore_ascii_case(b"upgrade"));
    let is_http2 = tokens(headers, UPGRADE).any(|token| token.eq_ignore_ascii_case(b"h2c"));
    (is_meant && !is_http2).then(|| protocol.clone())
}

pub(super) fn set_upgrade(headers: &mut HeaderMap, protocol: HeaderValue) {
    headers.insert(CONNECTION, HeaderValue::from_static("upgrade"));
    headers.insert(UPGRADE, protocol);
}

pub(super) fn remove_hop_by_hop(headers: &mut HeaderMap) {
    // Reading the few names costs less than looking each of these up.
    while let Some(name) = headers.keys().find(|name| is_hop_by_hop(name)).cloned() {
        if name == CONNECTION {
            remove_named_in_connection(headers);
        } else if name == TRANSFER_ENCODING {
            headers.remove(CONTENT_LENGTH);
        }
        headers.remove(name);
    }
}

fn remove_named_in_connection(headers: &mut HeaderMap) {
    let named = tokens(headers, CONNECTION)
        .filter(|token| !token.eq_ignore_ascii_case(b"keep-alive"))
        .filter_map(|token| HeaderName::from_bytes(token).ok());
    // The caller's loop removes hop-by-hop names, along with the headers that they affect.
    let named = named.filter(|name| !is_hop_by_hop(name));
    for name in named.collect::<Vec<_>>() {
        headers.remove(name);
    }
}

fn is_hop_by_hop(name: &HeaderName) -> bool {
    matches!(
        name.as_str(),
        "connection"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "trailer"
            | "transfer-encoding"
    )
}

pub(crate) fn remove_where(headers: &mut HeaderMap, unwanted: impl Fn(&str) -> bool) {
    while let Some(name) = headers.keys().find(|name| unwanted(name.as_str())).cloned() {
        headers.remove(name);
    }
}

fn tokens(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &[u8]> {
    let lists = headers.get_all(name).into_iter().map(HeaderValue::as_bytes);
    let tokens = lists.flat_map(|list| list.split(|&byte| byte == b','));
    tokens.map(<[u8]>::trim_ascii)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_beside_chunks_goes_whatever_connection_names() {
        let mut headers = HeaderMap::new();
        for (name, value) in [
            ("connection", "Transfer-Encoding ,\tX-Hop"),
            ("x-hop", "1"),
            ("x-kept", "1"),
            ("content-length", "3"),
            ("transfer-encoding", "chunked"),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
        remove_hop_by_hop(&mut headers);
        assert_eq!(Vec::from_iter(headers.keys()), ["x-kept"]);
    }
}
