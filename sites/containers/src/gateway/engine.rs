//! Plain HTTP to the engine, on a new connection for each request.

use std::error::Error;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use http_body_util::{BodyExt, Either, Full};
use hyper::body::Incoming;
use hyper::header::{HOST, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
#[cfg(not(test))]
use tokio::net::UnixStream;
use url::form_urlencoded;

#[cfg(test)]
use super::fake_engine::UnixStream;
use super::owner::COMPOSE_PROJECT;
use super::refusal::Refusal;
use crate::http_client::send_once;
use amber_supervisor::site::SiteError;

pub(crate) const SOCKET_VARIABLE: &str = "AMBER_DOCKER_SOCK";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub(super) type Payload = Either<Full<Bytes>, Incoming>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Container,
    Exec,
    Network,
    Volume,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        self.collection().trim_end_matches('s')
    }

    pub fn collection(self) -> &'static str {
        match self {
            Self::Container => "containers",
            Self::Exec => "exec",
            Self::Network => "networks",
            Self::Volume => "volumes",
        }
    }

    /// What names an object for good, in the engine's description of it.
    pub fn id(self, object: &Value) -> Option<&str> {
        let field = match self {
            Self::Container | Self::Network => "Id",
            Self::Exec => "ID",
            Self::Volume => "Name",
        };
        object[field].as_str()
    }
}

#[derive(Clone)]
pub(crate) struct EngineSocket(pub PathBuf);

impl EngineSocket {
    /// The one that the user has named for the gateway, or else `usual`.
    pub fn chosen_or(usual: &Path) -> Self {
        let chosen = std::env::var_os(SOCKET_VARIABLE).filter(|path| !path.is_empty());
        Self(chosen.map_or(usual.to_owned(), PathBuf::from))
    }

    pub(super) async fn send(
        &self,
        mut request: Request<Payload>,
    ) -> Result<Response<Incoming>, Refusal> {
        (request.headers_mut()).insert(HOST, HeaderValue::from_static("docker"));
        let stream = UnixStream::connect(&self.0).await.map_err(unreachable)?;
        send_once(stream, request).await.map_err(unreachable)
    }

    /// A request of the gateway's own.
    pub(super) async fn ask(&self, method: Method, target: &str) -> Result<Value, Refusal> {
        let request = Request::builder().method(method).uri(target);
        let request = request.body(Either::Left(Full::default()));
        let (head, body) = self
            .send(request.map_err(Refusal::malformed)?)
            .await?
            .into_parts();
        let body = body.collect().await.map_err(unreachable)?.to_bytes();
        let body = serde_json::from_slice(&body).unwrap_or_default();
        if !head.status.is_success() {
            return Err(Refusal::of_engine(head.status, &body));
        }
        Ok(body)
    }

    /// `None` if this engine has no such container.
    pub async fn compose_project_of(&self, container: &str) -> Result<Option<String>, SiteError> {
        match self.inspect(Kind::Container, container).await {
            Ok(found) => Ok(found["Config"]["Labels"][COMPOSE_PROJECT]
                .as_str()
                .map(str::to_owned)),
            Err(refusal) if refusal.status == StatusCode::NOT_FOUND => Ok(None),
            Err(refusal) => Err(refusal.to_string().into()),
        }
    }

    pub(super) async fn inspect(&self, kind: Kind, name: &str) -> Result<Value, Refusal> {
        // Any of these would lead to another route.
        if ["", ".", ".."].contains(&name) || name.contains('/') {
            return Err(Refusal::malformed(format!(
                "{name:?} cannot name a {}",
                kind.noun()
            )));
        }
        let suffix = matches!(kind, Kind::Container | Kind::Exec).then_some("json");
        let path = [kind.collection(), name].into_iter().chain(suffix);
        self.ask(Method::GET, &target(path, &[])).await
    }
}

pub(super) fn target<'a>(
    path: impl IntoIterator<Item = &'a str>,
    query: &[(String, String)],
) -> String {
    let escaped = |segment| format!("/{}", utf8_percent_encode(segment, ESCAPED));
    let path: String = path.into_iter().map(escaped).collect();
    match form_urlencoded::Serializer::new(String::new())
        .extend_pairs(query)
        .finish()
    {
        query if query.is_empty() => path,
        query => format!("{path}?{query}"),
    }
}

fn unreachable(error: impl Error) -> Refusal {
    let remedy = format!("check that it runs, and that {SOCKET_VARIABLE} is its socket or unset");
    Refusal::new(
        StatusCode::BAD_GATEWAY,
        format!("the Docker engine does not answer ({error}); {remedy}"),
    )
}
