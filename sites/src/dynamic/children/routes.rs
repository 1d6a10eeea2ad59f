//! `framework.component` on its link.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use amber_control::lock;
use amber_links::traffic::media_type;
use amber_links::{Service, http_server};
use amber_plan::{Caller, Framework, Route, Target};
use async_trait::async_trait;
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::{Map, Value, json};
use tokio::io::DuplexStream;

use super::realm::Holder;
use super::tools::Operations;
use crate::dynamic::Director;
use crate::dynamic::api::{
    ApiResponse, Outcome, Rejection, Sessions, Tools, empty, json_reply, read_body, respond,
    segments, shaped,
};

pub struct ComponentService {
    director: Director,
    sessions: Mutex<BTreeMap<Holder, Arc<Sessions>>>,
}

#[async_trait]
impl Service for ComponentService {
    async fn serve(&self, route: Route, connection: DuplexStream) {
        let (Caller::Program { moniker, .. }, Target::Framework(Framework::Component { realm })) =
            (route.caller, route.target)
        else {
            return;
        };
        let operations = Operations {
            director: self.director.clone(),
            holder: Holder { moniker, realm },
        };
        let service = service_fn(|request| async {
            let outcome = self.answer(&operations, request).await;
            Ok::<_, Infallible>(respond(outcome, StatusCode::UNPROCESSABLE_ENTITY))
        });
        let serving = http_server().serve_connection(TokioIo::new(connection), service);
        if let Err(error) = serving.await {
            tracing::debug!("a call to framework.component ended badly: {error}");
        }
    }
}

impl ComponentService {
    pub fn new(director: Director) -> Self {
        let sessions = Mutex::default();
        Self { director, sessions }
    }

    async fn answer(
        &self,
        operations: &Operations,
        request: Request<Incoming>,
    ) -> Outcome<ApiResponse> {
        let (method, path) = (request.method().clone(), segments(request.uri()));
        let path = Vec::from_iter(path.iter().map(String::as_str));
        let (operation, arguments) = match (method.as_str(), &path[..]) {
            (_, ["mcp"]) => return Ok(self.sessions_of(operations).answer(request).await),
            ("GET", [""] | ["healthz"]) => {
                return Ok(json_reply(StatusCode::OK, &json!({ "ok": true })));
            }
            ("GET", ["v1", "templates"]) => ("list_templates", json!({})),
            ("GET", ["v1", "templates", name]) => ("get_template", json!({ "template": name })),
            ("POST", ["v1", "templates", name, "resolve"]) => {
                let body = json_body(request).await?.unwrap_or(json!({}));
                let mut arguments: Map<_, _> = shaped(Some(body))?;
                arguments.insert("template".to_owned(), json!(name));
                ("resolve_template", arguments.into())
            }
            ("GET", ["v1", "children"]) => ("list_children", json!({})),
            ("POST", ["v1", "children"]) => ("create_child", shaped(json_body(request).await?)?),
            ("GET", ["v1", "children", name]) => ("get_child", json!({ "child": name })),
            ("DELETE", ["v1", "children", name]) => {
                operations
                    .call("destroy_child", json!({ "child": name }))
                    .await?;
                return Ok(empty(StatusCode::NO_CONTENT));
            }
            ("POST", ["v1", "snapshot"]) => ("get_snapshot", json!({})),
            (_, [""] | ["healthz"] | ["v1", "templates" | "children" | "snapshot"])
            | (_, ["v1", "templates" | "children", _] | ["v1", "templates", _, "resolve"]) => {
                let why = format!("this path does not take {method}");
                return Err(Rejection::Plain(StatusCode::METHOD_NOT_ALLOWED, why));
            }
            _ => {
                let why = "no such path; try /v1/templates, /v1/children, /v1/snapshot or /mcp";
                return Err(Rejection::Plain(StatusCode::NOT_FOUND, why.to_owned()));
            }
        };
        Ok(json_reply(
            StatusCode::OK,
            &operations.call(operation, arguments).await?,
        ))
    }

    fn sessions_of(&self, operations: &Operations) -> Arc<Sessions> {
        let mut sessions = lock(&self.sessions);
        if !sessions.contains_key(&operations.holder) {
            sessions.retain(|holder, _| self.director.0.holdings.knows(&holder.moniker));
        }
        let own = sessions.entry(operations.holder.clone());
        own.or_insert_with(|| Arc::new(Sessions::new(operations.clone())))
            .clone()
    }
}

async fn json_body(request: Request<Incoming>) -> Outcome<Option<Value>> {
    let media = media_type(request.headers()).to_ascii_lowercase();
    match read_body(request.into_body()).await {
        Ok(None) => Ok(None),
        body if media == "application/json" || media.ends_with("+json") => body,
        _ => {
            let why = "send the body with `Content-Type: application/json`".to_owned();
            Err(Rejection::Plain(StatusCode::UNSUPPORTED_MEDIA_TYPE, why))
        }
    }
}
