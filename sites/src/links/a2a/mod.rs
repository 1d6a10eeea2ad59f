//! Each party knows an agent by a different local URL, so those in A2A bodies are translated.

mod body;
mod card;
mod directory;
mod scanner;

use std::net::SocketAddr;
use std::sync::Arc;

use hyper::body::Body;
use hyper::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, HeaderMap};
use hyper::{Method, Request, Response};
use tokio::sync::Semaphore;

use super::http::{Outbound, Payload, encoding};
use crate::plan::Route;
use crate::traffic::media_type;
pub(super) use body::Scanned;
use body::{Gathered, gather};
pub(super) use directory::Directory;
use directory::{Base, Parties};
use scanner::Scanner;

/// Translates one call.
pub(super) struct Translator {
    parties: Parties,
    is_for_card: bool,
    memory: Arc<Semaphore>,
}

impl Translator {
    /// `None` unless the route is an `a2a` link to a program. The caller reached it at `local`.
    pub fn new(
        directory: &Directory,
        route: &Route,
        local: SocketAddr,
        path: &str,
    ) -> Option<Self> {
        Some(Self {
            parties: directory.parties(route, local)?,
            is_for_card: card::PATHS.contains(&path),
            memory: directory.memory.clone(),
        })
    }

    pub async fn request(&self, request: Request<Outbound>) -> hyper::Result<Request<Outbound>> {
        let (mut head, mut body) = request.into_parts();
        head.headers.remove(ACCEPT_ENCODING);
        if !matches!(head.method, Method::GET | Method::HEAD) {
            // Many small servers cannot read a chunked request, so a known length stays known.
            let whole = is_json(&head.headers) || head.headers.contains_key(CONTENT_LENGTH);
            let scanner = Scanner::new(&self.parties.caller, &self.parties.provider);
            body.payload = self
                .scan(&mut head.headers, body.payload, scanner, whole)
                .await?;
        }
        Ok(Request::from_parts(head, body))
    }

    pub async fn response(&self, response: Response<Payload>) -> hyper::Result<Response<Payload>> {
        let (mut head, body) = response.into_parts();
        let body = match self.parties.caller.first() {
            Some(base) if self.is_for_card => self.card(&mut head.headers, body, base).await?,
            _ => {
                let whole = is_json(&head.headers);
                let scanner = Scanner::new(&self.parties.provider, &self.parties.caller);
                self.scan(&mut head.headers, body, scanner, whole).await?
            }
        };
        Ok(Response::from_parts(head, body))
    }

    async fn scan(
        &self,
        headers: &mut HeaderMap,
        body: Payload,
        scanner: Scanner,
        whole: bool,
    ) -> hyper::Result<Payload> {
        if body.is_end_stream() || encoding(headers).is_some() {
            return Ok(body);
        }
        let mut scanned = Scanned::new(body, scanner);
        if whole && let Some(gathered) = gather(&mut scanned, &self.memory).await? {
            if scanned.has_changed() {
                drop_validators(headers);
            }
            return Ok(with_length(headers, gathered));
        }
        drop_validators(headers);
        headers.remove(CONTENT_LENGTH);
        Ok(Payload::Scanned(Box::new(scanned)))
    }

    async fn card(
        &self,
        headers: &mut HeaderMap,
        body: Payload,
        base: &Base,
    ) -> hyper::Result<Payload> {
        if body.is_end_stream() {
            return Ok(body);
        }
        let mut unchanged = Scanned::new(body, Scanner::default());
        let Some(mut gathered) = gather(&mut unchanged, &self.memory).await? else {
            return Ok(Payload::Scanned(Box::new(unchanged)));
        };
        if let Some(card) = card::rewrite(&gathered.bytes, encoding(headers), &base.url()) {
            gathered.bytes = card;
            headers.remove(CONTENT_ENCODING);
            drop_validators(headers);
        }
        Ok(with_length(headers, gathered))
    }
}

fn with_length(headers: &mut HeaderMap, body: Gathered) -> Payload {
    headers.insert(CONTENT_LENGTH, body.bytes.len().into());
    Payload::Whole(body.into())
}

fn is_json(headers: &HeaderMap) -> bool {
    let media = media_type(headers).to_ascii_lowercase();
    media == "application/json" || media.ends_with("+json")
}

fn drop_validators(headers: &mut HeaderMap) {
    for name in [
        "etag",
        "last-modified",
        "content-md5",
        "digest",
        "content-digest",
    ] {
        headers.remove(name);
    }
}
