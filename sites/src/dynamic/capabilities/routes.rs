//! The API that each program finds on a port of its own.

use std::convert::Infallible;
use std::sync::Arc;

use amber_control::lock;
use amber_links::{ApiHandler, RefError, Verdict};
use async_trait::async_trait;
use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Request, StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Holdings;
use super::entries::HANDLES;
use super::grants::Terms;
use super::names::{Held, REF_PREFIX, component_id};
use super::table::GrantTable;
use super::tools::Operations;
use crate::dynamic::api::{
    ApiResponse, Code, Fault, Outcome, Rejection, Sessions, json_reply, read_body, respond,
    segments, shaped,
};

#[derive(Deserialize)]
pub struct Named {
    #[serde(rename = "ref")]
    reference: Option<String>,
    held_id: Option<String>,
}

#[derive(Deserialize)]
pub struct Ref {
    #[serde(rename = "ref")]
    reference: String,
}

#[derive(Deserialize)]
struct HandleUrl {
    handle: String,
}

#[derive(Deserialize)]
struct Share {
    source: Source,
    recipient: String,
    idempotency_key: Option<String>,
    #[serde(default)]
    options: Value,
}

#[derive(Deserialize)]
#[serde(tag = "kind", content = "value", rename_all = "snake_case")]
enum Source {
    HeldId(String),
    Handle(String),
}

#[async_trait]
impl ApiHandler for Holdings {
    async fn receive(&self, caller: &str, mut request: Request<Incoming>) -> Verdict {
        let target = request.uri().path_and_query().map_or("", |t| t.as_str());
        let outcome = match target.strip_prefix(HANDLES).map(split_handle) {
            None => self.answer(caller, request).await,
            Some((handle, rest)) => match (lock(&self.table).pass(caller, handle), rest.parse()) {
                (Some(pass), Ok(uri)) => {
                    *request.uri_mut() = uri;
                    return Verdict::Relay(request, pass);
                }
                _ => Err(Rejection::Plain(
                    StatusCode::GONE,
                    "this handle is revoked or unknown".into(),
                )),
            },
        };
        Verdict::Answer(respond(outcome, StatusCode::BAD_REQUEST))
    }

    fn redeem(&self, receiver: Option<&str>, text: &str) -> Option<Result<String, RefError>> {
        text.strip_prefix(REF_PREFIX)?;
        // The host is no component, so no ref is made for it.
        let (mut table, receiver) = (lock(&self.table), receiver.unwrap_or_default());
        let made = table.live_by_ref(receiver, text);
        let made = made.and_then(|(held, appended)| table.materialize(receiver, &held, appended));
        let url = made.map(|made| made["url"].as_str().unwrap_or_default().to_owned());
        Some(url.map_err(|fault| RefError {
            status: fault.code.status(),
            body: json!(fault).to_string(),
            why: fault.message,
        }))
    }
}

/// A handle's id, and the request target that its provider gets.
fn split_handle(rest: &str) -> (&str, String) {
    let (handle, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    (
        handle,
        format!("/{}", target.strip_prefix('/').unwrap_or(target)),
    )
}

impl Holdings {
    async fn answer(&self, caller: &str, request: Request<Incoming>) -> Outcome<ApiResponse> {
        lock(&self.table).party(caller)?;
        let (method, path) = (request.method().clone(), segments(request.uri()));
        let data = match (
            method.as_str(),
            &Vec::from_iter(path.iter().map(String::as_str))[..],
        ) {
            (_, ["mcp"]) => return Ok(self.sessions_of(caller).answer(request).await),
            ("GET", [""] | ["healthz"]) => json!({ "ok": true }),
            ("GET", ["v1", "held"]) => lock(&self.table).list(caller)?,
            ("GET", ["v1", "held", "watch"]) => return self.watch(caller),
            ("GET", ["v1", "held", id]) => {
                let table = lock(&self.table);
                table.detail(caller, &table.own(caller, Held::parse(id))?)?
            }
            (
                "POST",
                [
                    "v1",
                    action
                    @ ("share" | "materialize" | "revoke" | "inspect-ref" | "inspect-handle"),
                ],
            ) => {
                let body = read_body(request.into_body()).await?;
                act(&mut lock(&self.table), caller, action, body)?
            }
            _ => {
                let why = "no such route; GET /v1/held lists what this component holds".to_owned();
                return Err(Rejection::Plain(StatusCode::NOT_FOUND, why));
            }
        };
        Ok(json_reply(StatusCode::OK, &data))
    }

    fn watch(&self, caller: &str) -> Outcome<ApiResponse> {
        let (opening, mut changes) = lock(&self.table).watch(caller)?;
        let changes = stream::poll_fn(move |context| changes.poll_recv(context));
        let lines = stream::iter([opening]).chain(changes);
        let frames = lines.map(|line| Ok::<_, Infallible>(Frame::data(line)));
        let mut answer = ApiResponse::new(BodyExt::boxed(StreamBody::new(frames)));
        (answer.headers_mut()).insert(
            CONTENT_TYPE,
            HeaderValue::from_static("application/x-ndjson"),
        );
        Ok(answer)
    }

    fn sessions_of(&self, caller: &str) -> Arc<Sessions> {
        let (table, caller) = (self.table.clone(), caller.to_owned());
        let mut sessions = lock(&self.sessions);
        let own = sessions.entry(caller.clone());
        own.or_insert_with(|| Arc::new(Sessions::new(Operations { table, caller })))
            .clone()
    }
}

fn act(table: &mut GrantTable, caller: &str, action: &str, body: Option<Value>) -> Outcome {
    Ok(match action {
        "share" => share(table, caller, shaped(body)?)?,
        "materialize" => materialize(table, caller, shaped(body)?)?,
        "revoke" => revoke(table, caller, shaped(body)?)?,
        "inspect-ref" => inspect_ref(table, caller, shaped(body)?)?,
        _ => table.summary(&table.by_url(caller, &shaped::<HandleUrl>(body)?.handle)?),
    })
}

fn share(table: &mut GrantTable, caller: &str, share: Share) -> Result<Value, Fault> {
    let source = match &share.source {
        Source::HeldId(id) => table.own(caller, Held::parse(id))?,
        Source::Handle(url) => {
            (table.by_url(caller, url)).map_err(|f| Code::UnknownSource.because(f.message))?
        }
    };
    let terms = Terms {
        recipient: share.recipient,
        key: share.idempotency_key,
        options: share.options,
    };
    table.share(caller, &source, terms)
}

pub fn materialize(table: &mut GrantTable, caller: &str, named: Named) -> Result<Value, Fault> {
    let (held, appended) = match &named.reference {
        Some(reference) => table.live_by_ref(caller, reference)?,
        None => (
            table.own(caller, named.held_id.as_deref().and_then(Held::parse))?,
            "",
        ),
    };
    table.materialize(caller, &held, appended)
}

fn revoke(table: &mut GrantTable, caller: &str, named: Named) -> Result<Value, Fault> {
    if let (None, Some(reference)) = (&named.held_id, &named.reference) {
        return table.revoke(caller, &table.unseal(reference)?.0, Code::RecipientMismatch);
    }
    let held = named.held_id.as_deref().and_then(Held::parse);
    let unknown =
        || Code::UnknownHandle.because("give a `ref`, or a `held_id` as /v1/held lists it");
    table.revoke(caller, &held.ok_or_else(unknown)?, Code::UnknownHandle)
}

pub fn inspect_ref(
    table: &GrantTable,
    caller: &str,
    Ref { reference }: Ref,
) -> Result<Value, Fault> {
    let mut summary = table.summary(&table.live_by_ref(caller, &reference)?.0);
    summary["holder_component_id"] = json!(component_id(caller));
    Ok(summary)
}
