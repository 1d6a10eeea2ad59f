//! A caller and its provider know the provider by different addresses, and headers carry both.

use std::net::{IpAddr, SocketAddr};

use hyper::Request;
use hyper::header::{
    CONTENT_LOCATION, HOST, HeaderMap, HeaderName, HeaderValue, LINK, LOCATION, ORIGIN, REFERER,
    REFRESH,
};
use url::{Position, Url};

use super::{Call, Outbound, Outcome, Step};
use crate::http::header_text;
use crate::wiring::{Destination, Wiring};

/// The ways in which a server names the machine that it is on.
pub(crate) const LOCAL_HOSTS: [&str; 5] = ["127.0.0.1", "localhost", "[::1]", "0.0.0.0", "[::]"];

pub(super) struct TranslateAddresses<Next>(pub Next);

impl<Next: Step> Step for TranslateAddresses<Next> {
    async fn run(&self, call: &mut Call, mut request: Request<Outbound>) -> Outcome {
        let (wiring, reached_at) = (call.wiring.clone(), call.in_flight.caller().reached_at);
        let addresses = Addresses::new(&wiring, request.headers(), reached_at);
        if let Some(addresses) = &addresses {
            addresses.translate_request(request.headers_mut());
        }
        let mut response = self.0.run(call, request).await?;
        if let Some(addresses) = &addresses {
            addresses.translate_reply(response.headers_mut());
        }
        Ok(response)
    }
}

/// The two addresses of one call.
struct Addresses<'a> {
    /// The host and port that the caller asked for.
    called: HeaderValue,
    /// The path beneath which the caller finds the provider.
    prefix: &'a str,
    provider: &'a Url,
    passes_host: bool,
}

impl<'a> Addresses<'a> {
    /// `None` if the link leads to nothing that has an address.
    fn new(wiring: &'a Wiring, request: &HeaderMap, reached_at: SocketAddr) -> Option<Self> {
        let (provider, is_program) = match &wiring.destination {
            Destination::Program { url, .. } => (url, true),
            Destination::External(external) => (external.url(), false),
            Destination::Unset | Destination::Service(_) => return None,
        };
        let called = request.get(HOST).filter(|host| name_in(host).is_some());
        // A web app writes its `Host` into pages, where no link could find it all. But A2A bodies
        // are translated from the agent's own address, and MCP servers often accept no other.
        let is_web = !matches!(&*wiring.route.kind, "a2a" | "mcp");
        let is_loopback_name = called.and_then(name_in).is_some_and(is_loopback_name);
        Some(Self {
            called: (called.cloned()).unwrap_or_else(|| header_text(&reached_at.to_string())),
            prefix: &wiring.prefix,
            provider,
            passes_host: is_program && is_web && is_loopback_name && wiring.prefix.is_empty(),
        })
    }

    fn translate_request(&self, headers: &mut HeaderMap) {
        if self.passes_host {
            headers.insert(HOST, self.called.clone());
            return;
        }
        headers.insert(HOST, header_text(self.provider_authority()));
        for name in [ORIGIN, REFERER] {
            rewrite(headers, name, |page| self.page_for_provider(page));
        }
    }

    fn translate_reply(&self, headers: &mut HeaderMap) {
        for name in [LOCATION, CONTENT_LOCATION] {
            rewrite(headers, name, |url| self.url_for_caller(url));
        }
        rewrite(headers, REFRESH, |value| {
            let (_, url) = value.split_once('=')?;
            let url = url.trim_start_matches([' ', '\'', '"']);
            Some(value.strip_suffix(url)?.to_owned() + &self.url_for_caller(url)?)
        });
        rewrite(headers, LINK, |value| {
            let mut parts = value.split('<');
            let first = parts.next()?.to_owned();
            Some(parts.fold(first, |links, url| {
                links + "<" + self.url_for_caller(url).as_deref().unwrap_or(url)
            }))
        });
    }

    /// The page that a request comes from is the provider's own exactly if it was the link's.
    fn page_for_provider(&self, page: &str) -> Option<String> {
        let (scheme, authority, rest) = split(page)?;
        let called = self.called.to_str().ok()?;
        if scheme == "http:" && authority.eq_ignore_ascii_case(called) {
            // Guards against DNS rebinding: anyone can point a domain name at this address.
            name_in(&self.called).filter(|name| is_loopback_name(name) || is_address(name))?;
            let origin = self.provider.origin().ascii_serialization();
            return Some(match beneath(self.prefix, rest) {
                Some(rest) if !rest.is_empty() => format!("{origin}{}{rest}", self.provider_path()),
                _ => origin,
            });
        }
        // A foreign page may have the provider's own loopback address, and must not pass for its
        // page.
        let only_seems_own = self.is_provider_local() && authority == self.provider_authority();
        only_seems_own.then(|| format!("{scheme}//{called}{rest}"))
    }

    /// `url` may be followed by more of its header.
    fn url_for_caller(&self, url: &str) -> Option<String> {
        let (origin, path) = match split(url) {
            Some((scheme, authority, path)) if self.is_provider(scheme, authority) => {
                (format!("http://{}", self.called.to_str().ok()?), path)
            }
            None if url.starts_with('/') => (String::new(), url),
            _ => return None,
        };
        let rest = beneath(self.provider_path(), path)?;
        if self.provider_path().is_empty() {
            return Some(format!("{origin}{}{rest}", self.prefix));
        }
        // Through the link `/` is the path without its final slash, so that redirect would loop.
        let slash = match rest.strip_prefix('/') {
            Some(after) if after.is_empty() || after.starts_with(['/', '?', '#']) => return None,
            Some(_) => "",
            None => "/",
        };
        Some(format!("{origin}{}{slash}{rest}", self.prefix))
    }

    fn is_provider(&self, scheme: &str, authority: &str) -> bool {
        let scheme = Some(scheme).filter(|scheme| !scheme.is_empty());
        let scheme = scheme.map_or(self.provider.scheme(), |s| s.trim_end_matches(':'));
        Url::parse(&format!("{scheme}://{authority}")).is_ok_and(|url| {
            url.scheme() == self.provider.scheme()
                && url.port() == self.provider.port()
                && (url.host() == self.provider.host()
                    || (is_local(&url) && self.is_provider_local()))
        })
    }

    fn is_provider_local(&self) -> bool {
        is_local(self.provider)
    }

    fn provider_authority(&self) -> &str {
        &self.provider[Position::BeforeHost..Position::AfterPort]
    }

    fn provider_path(&self) -> &str {
        self.provider.path().trim_end_matches('/')
    }
}

fn rewrite(headers: &mut HeaderMap, name: HeaderName, change: impl Fn(&str) -> Option<String>) {
    if !headers.contains_key(&name) {
        return;
    }
    for (_, value) in headers.iter_mut().filter(|(key, _)| **key == name) {
        let changed = str::from_utf8(value.as_bytes()).ok().and_then(&change);
        if let Some(changed) =
            changed.and_then(|text| HeaderValue::from_bytes(text.as_bytes()).ok())
        {
            *value = changed;
        }
    }
}

/// The scheme with its colon, if there is one, then the authority, and the rest as it is written.
fn split(url: &str) -> Option<(&str, &str, &str)> {
    let (scheme, rest) = url.split_once("//")?;
    let is_web = ["", "http:", "https:"].map(|known| scheme.eq_ignore_ascii_case(known));
    let end = rest.find(ends_a_name).unwrap_or(rest.len());
    (is_web.contains(&true)).then(|| (scheme, &rest[..end], &rest[end..]))
}

/// What follows `prefix` in `path`, if that leads into it.
fn beneath<'a>(prefix: &str, path: &'a str) -> Option<&'a str> {
    let rest = path.strip_prefix(prefix)?;
    (rest.is_empty() || rest.starts_with(ends_a_name)).then_some(rest)
}

fn ends_a_name(character: char) -> bool {
    "/?#>'\"".contains(character)
}

/// `None` unless `host` is a name or an address, with at most a port after it.
fn name_in(host: &HeaderValue) -> Option<&str> {
    let host = host.to_str().ok()?;
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    let is_name = !name.is_empty() && name.bytes().all(is_plain);
    (is_name || is_address(name)).then_some(name)
}

fn is_address(name: &str) -> bool {
    let bracketed = name.strip_prefix('[').and_then(|n| n.strip_suffix(']'));
    let address = bracketed.unwrap_or(name).parse::<IpAddr>();
    address.is_ok_and(|address| address.is_ipv6() == bracketed.is_some())
}

fn is_loopback_name(name: &str) -> bool {
    let last_label = name.rsplit('.').next().unwrap_or(name);
    matches!(name, "127.0.0.1" | "[::1]") || last_label.eq_ignore_ascii_case("localhost")
}

fn is_local(url: &Url) -> bool {
    (url.host_str()).is_some_and(|host| LOCAL_HOSTS.contains(&host))
}
