//! Dynamic capabilities as MCP tools, which name a holding by its grant or its root's selector.

use std::sync::{Arc, Mutex};

use amber_control::lock;
use amber_plan::saved::Selector;
use async_trait::async_trait;
use serde::Deserialize;
use serde_json::Value;

use super::grants::Terms;
use super::names::{Held, component_id, numbered};
use super::routes::{inspect_ref, materialize};
use super::table::GrantTable;
use crate::dynamic::api::{Argument, Code, Manual, Operation, Outcome, Tools, shaped};

const HELD_ID: Argument = ("held_id", "string", "The id of an entry of held_list.");
const REF: Argument = (
    "ref",
    "string",
    "An amber://ref/ URL that was made for this component.",
);
const HOLDING: &str =
    r#"{kind: "grant", grant_id} or {kind: "root_authority", root_authority_selector}."#;

static MANUAL: Manual = Manual {
    name: "framework-dynamic-caps",
    summary: "Hands links that this component holds to other components, and takes them back.",
    operations: &[
        Operation::inspecting("held_list", "Lists what this component holds.", &[]),
        Operation::inspecting(
            "held_detail",
            "Describes one holding, even a revoked one.",
            &[HELD_ID],
        ),
        Operation::inspecting("inspect_ref", "Says what a ref stands for.", &[REF]),
        Operation::mutating(
            "share",
            "Grants a holding to another component.",
            &[
                ("source", "object", HOLDING),
                (
                    "recipient_component_id",
                    "string",
                    "Such as components./team/a.",
                ),
                (
                    "idempotency_key",
                    "string",
                    "Makes it safe to repeat the call.",
                ),
                (
                    "options",
                    "any",
                    "Any JSON. It is stored, and has no effect.",
                ),
            ],
        ),
        Operation::mutating(
            "revoke",
            "Takes back a grant and all below it, or all grants of a root.",
            &[("target", "object", HOLDING)],
        ),
        Operation::mutating(
            "materialize",
            "Gives a URL for a ref or a holding, which works only here.",
            &[REF, HELD_ID],
        ),
    ],
};

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Holding {
    Grant { grant_id: String },
    RootAuthority { root_authority_selector: Selector },
}

impl Holding {
    fn held(self) -> Option<Held> {
        match self {
            Self::Grant { grant_id } => numbered(&grant_id, "g_").map(Held::Grant),
            Self::RootAuthority {
                root_authority_selector,
            } => Some(Held::Root(root_authority_selector)),
        }
    }
}

#[derive(Deserialize)]
struct Detail {
    held_id: String,
}

#[derive(Deserialize)]
struct Share {
    source: Holding,
    recipient_component_id: String,
    idempotency_key: Option<String>,
    #[serde(default)]
    options: Value,
}

#[derive(Deserialize)]
struct Revoke {
    target: Holding,
}

pub struct Operations {
    pub table: Arc<Mutex<GrantTable>>,
    pub caller: String,
}

#[async_trait]
impl Tools for Operations {
    fn manual(&self) -> &'static Manual {
        &MANUAL
    }

    async fn call(&self, operation: &str, arguments: Value) -> Outcome {
        let (mut table, caller) = (lock(&self.table), self.caller.as_str());
        table.party(caller)?;
        let claims = ["holder_component_id", "caller_component_id"].map(|key| &arguments[key]);
        if claims
            .iter()
            .any(|claim| !claim.is_null() && **claim != component_id(caller))
        {
            return Err(Code::Unauthorized
                .because("a component can act only as itself")
                .into());
        }
        let arguments = Some(arguments);
        Ok(match operation {
            "held_list" => table.list(caller)?,
            "held_detail" => {
                let Detail { held_id } = shaped(arguments)?;
                table.detail(caller, &table.own(caller, Held::parse(&held_id))?)?
            }
            "inspect_ref" => inspect_ref(&table, caller, shaped(arguments)?)?,
            "share" => {
                let share: Share = shaped(arguments)?;
                let source = table.own(caller, share.source.held())?;
                let terms = Terms {
                    recipient: share.recipient_component_id,
                    key: share.idempotency_key,
                    options: share.options,
                };
                table.share(caller, &source, terms)?
            }
            "revoke" => {
                let Revoke { target } = shaped(arguments)?;
                let unknown = || Code::UnknownRef.because("there is no such grant");
                table.revoke(
                    caller,
                    &target.held().ok_or_else(unknown)?,
                    Code::CallerLacksAuthority,
                )?
            }
            _ => materialize(&mut table, caller, shaped(arguments)?)?,
        })
    }
}
