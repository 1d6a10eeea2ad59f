//! Each party knows an agent by a different local URL, so those in A2A bodies are translated.

mod body;
mod card;
mod directory;
#[cfg(test)]
mod fuzz;
mod refs;
mod scanner;

use std::net::SocketAddr;
use std::sync::Arc;

use amber_plan::{Caller, Target};
use hyper::body::Body;
use hyper::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, HeaderMap};
use hyper::{Method, Request, Response};

use super::RefError;
use super::http::{Outbound, Payload, encoding};
use super::wiring::Wiring;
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
    wiring: Arc<Wiring>,
}

impl Translator {
    /// `None` unless the route is an `a2a` link to a program. The caller reached it at `local`.
    pub fn new(wiring: &Arc<Wiring>, local: SocketAddr, path: &str) -> Option<Self> {
        let mut parties = wiring.agents.parties(&wiring.route, local)?;
        parties
            .caller
            .first_mut()?
            .prefix
            .clone_from(&wiring.prefix);
        Some(Self {
            parties,
            is_for_card: card::PATHS.contains(&path),
            wiring: wiring.clone(),
        })
    }

    /// Call it after [`Self::request`], which must not take the new URLs for the sender's.
    pub fn redeem_in_request(
        &self,
        request: Request<Outbound>,
    ) -> Result<Request<Outbound>, RefError> {
        let (mut head, mut body) = request.into_parts();
        if let (Some(api_handler), Target::Program(provide)) =
            (&self.wiring.api_handler, &self.wiring.route.target)
        {
            refs::redeem(
                &**api_handler,
                Some(&provide.moniker),
                &mut head.headers,
                &mut body.payload,
            )?;
        }
        Ok(Request::from_parts(head, body))
    }

    pub fn redeem_in_response(
        &self,
        response: Response<Payload>,
    ) -> Result<Response<Payload>, RefError> {
        let (mut head, mut body) = response.into_parts();
        let receiver = match &self.wiring.route.caller {
            Caller::Program { moniker, .. } => Some(moniker.as_str()),
            Caller::Export { .. } => None,
        };
        if let Some(api_handler) = &self.wiring.api_handler {
            refs::redeem(&**api_handler, receiver, &mut head.headers, &mut body)?;
        }
        Ok(Response::from_parts(head, body))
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
        if whole && let Some(gathered) = gather(&mut scanned, &self.wiring.agents.memory).await? {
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
        let Some(mut gathered) = gather(&mut unchanged, &self.wiring.agents.memory).await? else {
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
