//! The operations of `framework.component`, which its routes and its MCP tools share.

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Realm;
use super::create::CreateRequest;
use super::manifests::ManifestRef;
use super::realm::Holder;
use crate::dynamic::api::{Argument, Code, Fault, Manual, Operation, Outcome, Tools, shaped};
use crate::dynamic::{Director, snapshot};

const TEMPLATE: Argument = ("template", "string", "The template's name.");
const CHILD: Argument = ("child", "string", "The child's name.");
const MANIFEST: Argument = (
    "manifest",
    "string|object",
    "An absolute URL, or {url, digest}. Needed unless the template has exactly one manifest.",
);

static MANUAL: Manual = Manual {
    name: "framework-component",
    summary: "Creates and destroys child components, from the templates of one realm.",
    operations: &[
        Operation::inspecting("list_templates", "Lists the realm's templates.", &[]),
        Operation::inspecting(
            "get_template",
            "Describes a template as it is written.",
            &[TEMPLATE],
        ),
        Operation::inspecting(
            "resolve_template",
            "Says which config and bindings a create needs, and which selectors fit each slot.",
            &[TEMPLATE, MANIFEST],
        ),
        Operation::inspecting(
            "list_children",
            "Lists the dynamic children, oldest first.",
            &[],
        ),
        Operation::inspecting("get_child", "Gives a child's state and outputs.", &[CHILD]),
        Operation::inspecting(
            "get_snapshot",
            "Records the run's structure, for replay. Root realm only.",
            &[],
        ),
        Operation::mutating(
            "create_child",
            "Creates a child, and returns once its programs are launched.",
            &[
                TEMPLATE,
                (
                    "name",
                    "string",
                    "A name that is free in the realm, without `.` or `/`.",
                ),
                MANIFEST,
                (
                    "config",
                    "object",
                    "Values for the config fields that the template leaves open.",
                ),
                (
                    "bindings",
                    "object",
                    "For each open slot, {selector} or {handle}.",
                ),
            ],
        ),
        Operation::mutating(
            "destroy_child",
            "Stops a child and frees its name.",
            &[CHILD],
        ),
    ],
};

#[derive(Deserialize)]
struct TemplateArguments {
    template: String,
    manifest: Option<ManifestRef>,
}

#[derive(Deserialize)]
struct ChildArguments {
    child: String,
}

#[derive(Clone)]
pub struct Operations {
    pub director: Director,
    pub holder: Holder,
}

impl Operations {
    async fn look(
        &self,
        at: impl FnOnce(&Realm) -> Result<Value, Fault> + Send + 'static,
    ) -> Outcome {
        let holder = self.holder.clone();
        Ok(self
            .director
            .with_state(move |_, state| at(&Realm::of(&holder, state)?))
            .await?)
    }

    /// A change is never left half made, even if its caller goes, as one that destroys itself does.
    async fn to_the_end<T: Send + 'static>(
        work: impl Future<Output = Result<T, Fault>> + Send + 'static,
    ) -> Outcome<T> {
        let failed = |_| Code::ControlStateUnavailable.because("amber failed while doing this");
        Ok(tokio::spawn(work).await.map_err(failed)??)
    }
}

#[async_trait]
impl Tools for Operations {
    fn manual(&self) -> &'static Manual {
        &MANUAL
    }

    async fn call(&self, operation: &str, arguments: Value) -> Outcome {
        let (Self { director, holder }, arguments) = (self.clone(), Some(arguments));
        match operation {
            "list_templates" => self.look(|realm| Ok(realm.list_templates())).await,
            "get_template" => {
                let TemplateArguments { template, .. } = shaped(arguments)?;
                self.look(move |realm| realm.describe_template(&template))
                    .await
            }
            "resolve_template" => {
                let TemplateArguments { template, manifest } = shaped(arguments)?;
                let blueprint = director.blueprint(&holder, &template, manifest).await?;
                self.look(move |realm| realm.resolve_template(&template, &blueprint))
                    .await
            }
            "list_children" => self.look(|realm| Ok(realm.list())).await,
            "get_child" => {
                let ChildArguments { child } = shaped(arguments)?;
                self.look(move |realm| realm.describe(&child)).await
            }
            "create_child" => {
                let create_request: CreateRequest = shaped(arguments)?;
                Self::to_the_end(async move { director.create(holder, create_request).await }).await
            }
            "destroy_child" => {
                let ChildArguments { child } = shaped(arguments)?;
                let reply = json!({ "child": child, "destroyed": true });
                Self::to_the_end(async move { director.destroy(holder, child).await }).await?;
                Ok(reply)
            }
            _ => Ok(director
                .with_state(move |director, state| {
                    snapshot::take(director, state, &Realm::of(&holder, state)?)
                })
                .await?),
        }
    }
}
