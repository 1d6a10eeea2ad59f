//! What each tool takes, and which command's code answers it.

use amber_compiler::Options;
use amber_control::ProgramCommand;
use anyhow::{Context, Result, bail};
use rmcp::model::{self, JsonObject, ToolAnnotations};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Args, history};
use crate::commands::{check, program, status, why};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tool {
    Check,
    Status,
    Logs,
    Traffic,
    Why,
    Restart,
}

#[derive(Deserialize)]
pub(super) struct Arguments {
    run: Option<String>,
    pub component: Option<String>,
    #[serde(default)]
    pub contains: String,
    pub limit: Option<usize>,
    #[serde(default)]
    pub failed: bool,
    pub id: Option<u64>,
}

impl Tool {
    pub const ALL: [Self; 6] = [
        Self::Check,
        Self::Status,
        Self::Logs,
        Self::Traffic,
        Self::Why,
        Self::Restart,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Check => "check",
            Self::Status => "status",
            Self::Logs => "logs",
            Self::Traffic => "traffic",
            Self::Why => "why",
            Self::Restart => "restart",
        }
    }

    pub fn schema(self) -> &'static str {
        match self {
            Self::Check => "amber.check",
            Self::Status => "amber.status",
            Self::Logs => "amber.logs",
            Self::Traffic => "amber.traffic",
            Self::Why => "amber.why",
            Self::Restart => "amber.component",
        }
    }

    fn purpose(self) -> &'static str {
        match self {
            Self::Check => {
                "Validate the scenario's manifests as they are on disk. Gives each error and warning with its file, line and remedy. Needs no run."
            }
            Self::Status => {
                "List the running scenario's components with their states, its open exports, its missing inputs and the problems of the last save."
            }
            Self::Logs => {
                "Read the latest lines that the programs printed, oldest first. Lines that start with `--` are amber's, such as a restart."
            }
            Self::Traffic => {
                "List the latest calls between components, oldest first, in HTTP, MCP and A2A terms. With `id`, give one call's headers and bodies."
            }
            Self::Why => {
                "Explain a component's state: how it failed, what it waits on, why it restarted or was left out, and its last lines."
            }
            Self::Restart => "Restart a component, and wait until it is ready or has failed.",
        }
    }

    fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Check => &[],
            Self::Status => &["run"],
            Self::Logs => &["component", "contains", "limit", "run"],
            Self::Traffic => &["component", "failed", "id", "limit", "run"],
            Self::Why | Self::Restart => &["component", "run"],
        }
    }

    pub fn description(self) -> model::Tool {
        let properties = self
            .parameters()
            .iter()
            .map(|&name| (name.to_owned(), parameter(name)));
        let required = matches!(self, Self::Why | Self::Restart).then_some("component");
        let schema = model::object(json!({
            "type": "object",
            "properties": JsonObject::from_iter(properties),
            "required": required.as_slice(),
            "additionalProperties": false,
        }));
        model::Tool::new(self.name(), self.purpose(), schema)
            .with_annotations(ToolAnnotations::new().read_only(self != Self::Restart))
    }

    pub async fn call(self, args: &Args, given: JsonObject) -> Result<Value> {
        if let Some(unknown) = given
            .keys()
            .find(|name| !self.parameters().contains(&name.as_str()))
        {
            bail!(
                "`{}` has no argument `{unknown}`; it takes {:?}",
                self.name(),
                self.parameters()
            );
        }
        let given: Arguments = serde_json::from_value(given.into()).context("a bad argument")?;
        let choice = args.run.overridden_by(given.run.clone());
        let component = || {
            given
                .component
                .as_deref()
                .context("`component` is missing; `status` lists them")
        };
        Ok(match self {
            Self::Check => {
                let manifest = args.manifest.clone();
                let options = Options {
                    apply_overlays: false,
                    ..Options::default()
                };
                let examine = move || check::examine(&manifest, &options).1;
                tokio::task::spawn_blocking(examine).await?
            }
            Self::Status => status::status(&choice).await?.0,
            Self::Logs => history::logs(choice.find()?, given).await?,
            Self::Traffic => history::traffic(choice.find()?, given).await?,
            Self::Why => why::explain(&choice, component()?).await?.0,
            Self::Restart => {
                program::execute(&choice, component()?, ProgramCommand::Restart)
                    .await?
                    .0
            }
        })
    }
}

fn parameter(name: &str) -> Value {
    let (kind, description) = match name {
        "component" => ("string", "A component's moniker, such as /web"),
        "contains" => ("string", "Only the lines that hold this text"),
        "failed" => ("boolean", "Only the calls that failed"),
        "id" => ("integer", "The call to show in full"),
        "limit" => (
            "integer",
            "How many of the latest to give: 50 by default, 500 at most",
        ),
        _ => (
            "string",
            "A run id; needed only while several runs are active",
        ),
    };
    json!({ "type": kind, "description": description })
}
