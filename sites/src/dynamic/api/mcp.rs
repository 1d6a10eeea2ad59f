//! An API as an MCP server: one tool to inspect, one to mutate, and help on each operation.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use amber_control::lock;
use async_trait::async_trait;
use hyper::body::Incoming;
use hyper::{Method, Request, StatusCode};
use rmcp::model::{
    self, CallToolRequestParams, CallToolResponse, CallToolResult, ErrorCode, Implementation,
    ListResourceTemplatesResult, ListResourcesResult, ListToolsResult, PaginatedRequestParams,
    ProtocolVersion, ReadResourceRequestParams, ReadResourceResponse, ReadResourceResult, Resource,
    ResourceContents, ResourceTemplate, ServerCapabilities, ServerConfig, ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::streamable_http_server::{
    SessionId, SessionManager, StreamableHttpServerConfig, StreamableHttpService,
};
use rmcp::{ErrorData, RoleServer, ServerHandler};
use serde_json::{Map, Value, json};

use super::{ApiResponse, LARGEST_BODY, Outcome, Rejection};

/// For one caller. A further session ends the oldest.
const MOST_SESSIONS: usize = 64;
const MARKDOWN: &str = "text/markdown";
const VERSIONS: &[ProtocolVersion] =
    &[ProtocolVersion::V_2025_03_26, ProtocolVersion::V_2025_06_18];

pub struct Manual {
    /// Such as `framework-component`. The names of the server, tools and resources follow from it.
    pub name: &'static str,
    pub summary: &'static str,
    pub operations: &'static [Operation],
}

pub struct Operation {
    name: &'static str,
    mutates: bool,
    help: &'static str,
    arguments: &'static [Argument],
}

/// A name, its JSON types separated by `|`, and what it means.
pub type Argument = (&'static str, &'static str, &'static str);

/// An API, as one caller sees it.
#[async_trait]
pub trait Tools: Send + Sync + 'static {
    fn manual(&self) -> &'static Manual;

    /// `operation` is one of the manual's.
    async fn call(&self, operation: &str, arguments: Value) -> Outcome;
}

/// One caller's sessions, so that another cannot use them even with their ids.
pub struct Sessions {
    service: StreamableHttpService<Server, LocalSessionManager>,
    manager: Arc<LocalSessionManager>,
    opened: Mutex<VecDeque<SessionId>>,
}

impl Sessions {
    pub fn new(tools: impl Tools) -> Self {
        let server = Server(Arc::new(tools));
        let mut manager = LocalSessionManager::default();
        // An agent may think for a long time between two calls.
        manager.session_config.keep_alive = None;
        manager.session_config.sse_retry = None;
        let manager = Arc::new(manager);
        // Only the caller can reach its link, by whatever name its site has for that.
        let config = StreamableHttpServerConfig::default().disable_allowed_hosts();
        let config = config
            .with_sse_retry(None)
            .with_max_request_body_bytes(LARGEST_BODY);
        Self {
            service: StreamableHttpService::new(
                move || Ok(server.clone()),
                manager.clone(),
                config,
            ),
            manager,
            opened: Mutex::default(),
        }
    }

    pub async fn answer(&self, request: Request<Incoming>) -> ApiResponse {
        let is_farewell = request.method() == Method::DELETE;
        let mut answer = self.service.handle(request).await;
        // The official Python client takes rmcp's 202 for a failure.
        if is_farewell && answer.status().is_success() {
            *answer.status_mut() = StatusCode::NO_CONTENT;
        }
        let id = answer.headers().get("mcp-session-id").map(|id| id.to_str());
        let oldest = id.and_then(Result::ok).and_then(|id| {
            let mut opened = lock(&self.opened);
            opened.retain(|known| **known != *id);
            opened.push_back(id.into());
            (opened.len() > MOST_SESSIONS).then(|| opened.pop_front())?
        });
        if let Some(oldest) = oldest {
            // Its client may have closed it already.
            let _ = self.manager.close_session(&oldest).await;
        }
        answer
    }
}

impl Drop for Sessions {
    fn drop(&mut self) {
        self.service.config.cancellation_token.cancel();
    }
}

#[derive(Clone)]
struct Server(Arc<dyn Tools>);

impl Manual {
    fn tool_name(&self, mutates: bool) -> String {
        let verb = if mutates { "mutate" } else { "inspect" };
        format!("amber.v1.{}.{verb}", self.name.replace('-', "_"))
    }

    fn of_tool(&self, mutates: bool) -> impl Iterator<Item = &Operation> + Clone {
        self.operations
            .iter()
            .filter(move |op| op.mutates == mutates)
    }

    fn tool(&self, mutates: bool) -> model::Tool {
        let operations = self.of_tool(mutates);
        let names = Vec::from_iter(operations.clone().map(|op| op.name));
        let mut properties =
            Map::from_iter([("op".into(), json!({ "type": "string", "enum": names }))]);
        for (name, types, meaning) in operations.clone().flat_map(|op| op.arguments) {
            let mut property = json!({ "description": meaning });
            match Vec::from_iter(types.split('|'))[..] {
                ["any"] => {}
                [only] => property["type"] = json!(only),
                ref several => property["type"] = json!(several),
            }
            properties.insert(name.to_string(), property);
        }
        let schema = json!({ "type": "object", "properties": properties, "required": ["op"] });
        let lines = operations.map(|op| format!("\n- {}: {}", op.synopsis(), op.help));
        let description = lines.fold(self.summary.to_owned(), |text, line| text + &line);
        let tool = model::Tool::new(self.tool_name(mutates), description, model::object(schema));
        tool.with_annotations(ToolAnnotations::new().read_only(!mutates))
    }

    fn uri(&self) -> String {
        format!("amber://{}", self.name)
    }

    fn help(&self, uri: &str) -> Option<String> {
        let page = |op: &Operation| {
            let arguments = op.arguments.iter();
            let arguments = arguments.map(|(name, _, meaning)| format!("- `{name}`: {meaning}\n"));
            let (tool, arguments) = (self.tool_name(op.mutates), String::from_iter(arguments));
            format!(
                "## {}\n\nAn `op` of `{tool}`. {}\n\n{arguments}\n",
                op.name, op.help
            )
        };
        let mut operations = self.operations.iter();
        match uri.strip_prefix(&self.uri())? {
            "" => Some(
                format!("# {}\n\n{}\n\n", self.name, self.summary)
                    + &String::from_iter(operations.map(page)),
            ),
            rest => operations
                .find(|op| rest.strip_prefix("/op/") == Some(op.name))
                .map(page),
        }
    }
}

impl Operation {
    pub const fn inspecting(
        name: &'static str,
        help: &'static str,
        arguments: &'static [Argument],
    ) -> Self {
        Self {
            name,
            mutates: false,
            help,
            arguments,
        }
    }

    pub const fn mutating(
        name: &'static str,
        help: &'static str,
        arguments: &'static [Argument],
    ) -> Self {
        Self {
            name,
            mutates: true,
            help,
            arguments,
        }
    }

    fn synopsis(&self) -> String {
        let names = Vec::from_iter(self.arguments.iter().map(|(name, ..)| *name));
        format!("{}({})", self.name, names.join(", "))
    }
}

type Page = Option<PaginatedRequestParams>;
type Context = RequestContext<RoleServer>;

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        let (manual, offers) = (self.0.manual(), ServerCapabilities::builder());
        let name = format!("amber-{}", manual.name);
        ServerConfig::new(offers.enable_tools().enable_resources().build())
            .with_protocol_version(ProtocolVersion::V_2025_06_18)
            .with_server_info(Implementation::new(name, env!("CARGO_PKG_VERSION")))
            .with_instructions(format!("{} Help is at {}.", manual.summary, manual.uri()))
    }

    fn supported_protocol_versions(&self) -> Cow<'static, [ProtocolVersion]> {
        Cow::Borrowed(VERSIONS)
    }

    async fn list_tools(&self, _: Page, _: Context) -> Result<ListToolsResult, ErrorData> {
        let tools = [false, true].map(|mutates| self.0.manual().tool(mutates));
        Ok(ListToolsResult::with_all_items(tools.into()))
    }

    async fn call_tool(
        &self,
        call: CallToolRequestParams,
        _: Context,
    ) -> Result<CallToolResponse, ErrorData> {
        let (manual, arguments) = (
            self.0.manual(),
            Value::from(call.arguments.unwrap_or_default()),
        );
        let mut offered = manual.operations.iter();
        let operation = offered
            .find(|op| arguments["op"] == op.name && call.name == manual.tool_name(op.mutates));
        let unknown =
            || ErrorData::invalid_params("no such tool or `op`; tools/list names them", None);
        let op = operation.ok_or_else(unknown)?.name;
        match self.0.call(op, arguments).await {
            Ok(data) => Ok(CallToolResult::structured(json!({ "op": op, "data": data })).into()),
            Err(Rejection::Fault(fault)) => {
                let (code, data) = (ErrorCode(fault.code.json_rpc()), json!(fault));
                Err(ErrorData::new(code, fault.message, Some(data)))
            }
            Err(Rejection::Shape(why) | Rejection::Plain(_, why)) => {
                Err(ErrorData::invalid_params(why, None))
            }
        }
    }

    async fn list_resources(&self, _: Page, _: Context) -> Result<ListResourcesResult, ErrorData> {
        let help = Resource::new(self.0.manual().uri(), "help").with_mime_type(MARKDOWN);
        Ok(ListResourcesResult::with_all_items(vec![help]))
    }

    async fn list_resource_templates(
        &self,
        _: Page,
        _: Context,
    ) -> Result<ListResourceTemplatesResult, ErrorData> {
        let help = ResourceTemplate::new(self.0.manual().uri() + "/op/{name}", "help on one op");
        Ok(ListResourceTemplatesResult::with_all_items(vec![
            help.with_mime_type(MARKDOWN),
        ]))
    }

    async fn read_resource(
        &self,
        read: ReadResourceRequestParams,
        _: Context,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let unknown = || ErrorData::resource_not_found("no such resource", None);
        let text = self.0.manual().help(&read.uri).ok_or_else(unknown)?;
        let contents = ResourceContents::text(text, read.uri).with_mime_type(MARKDOWN);
        Ok(ReadResourceResult::new(vec![contents]).into())
    }
}
