//! From manifests in memory to a plan, and from one plan to the next.

mod changes;
mod commands;
mod inputs;
mod programs;
mod settings;

use std::io;
use std::path::Path;

use amber_compiler::{Diagnostic, FetchError, Fetched, Input, Load, Options, compile};
use amber_control::{MissingInput, Topology};

use super::*;
use crate::inputs::{Inputs, Sources, TextFile, Wanted, template};

const ROOT: &str = r##"{
  manifest_version: "0.4.0",
  config_schema: {
    type: "object",
    required: ["db"],
    properties: {
      db: { type: "object", required: ["key"], properties: {
        key: { type: "string", secret: true, description: "Opens the database." },
      } },
      retries: { type: "integer", default: 3 },
    },
  },
  slots: { "llm-eu": { kind: "llm" } },
  components: {
    web: { manifest: "./web/web.json5", config: { token: "${config.db.key}", tries: "${config.retries}" } },
    api: "./api.json5",
    spare: "./api.json5",
  },
  bindings: [
    { to: "#web.api", from: "#api.api" },
    { to: "#web.model", from: "slots.llm-eu", weak: true },
  ],
  exports: { page: "#web.page", spare: "#spare.api" },
}"##;

const WEB: &str = r#"{
  manifest_version: "0.4.0",
  config_schema: { type: "object", required: ["token", "tries"], properties: {
    token: { type: "string", secret: true }, tries: { type: "integer" },
  } },
  program: {
    path: "../bin/web",
    args: ["--tries", "${config.tries}"],
    env: { API: "${slots.api.url}", MODEL: "${slots.model.url}", AUTH: "Bearer ${config.token}" },
    network: { endpoints: [{ name: "http", port: 20000 }, { name: "debug", port: 9000 }] },
    mounts: [{ path: "/data", from: "resources.data" }],
  },
  resources: { data: { kind: "storage" } },
  slots: { api: { kind: "http" }, model: { kind: "llm" } },
  provides: { page: { kind: "http", endpoint: "http" } },
  exports: { page: "provides.page" },
}"#;

const API: &str = r#"{
  manifest_version: "0.4.0",
  program: { image: "api:1", entrypoint: ["api"], network: { endpoints: [{ name: "http", port: 80 }] } },
  provides: { api: { kind: "http", endpoint: "http" } },
  exports: { api: "provides.api" },
}"#;

const DOTENV: &str =
    "AMBER_CONFIG_DB__KEY=hunter2\nAMBER_EXTERNAL_SLOT_LLM_EU_URL=https://llm.test/v1?key=k-1234\n";
const PLACEMENT: &str = r#"{
  schema: "amber.run.placement", version: 1,
  sites: { here: { kind: "direct" }, docker: { kind: "compose" }, lab: { kind: "kubernetes" } },
  defaults: { path: "here", image: "docker" },
  components: {},
}"#;

#[derive(Clone)]
struct Files {
    texts: BTreeMap<&'static str, String>,
    sources: Sources,
}

#[derive(Default)]
struct Outcome {
    plan: Plan,
    topology: Topology,
    diagnostics: Vec<Diagnostic>,
    missing: Vec<MissingInput>,
    template: String,
    run_plan: serde_json::Value,
}

impl Load for Files {
    fn read(&self, path: &Path, _: u64) -> io::Result<Vec<u8>> {
        let name = path.strip_prefix("/shop").unwrap().to_str().unwrap();
        Ok(self.texts[name].clone().into_bytes())
    }

    fn fetch(&self, url: &Url) -> Result<Fetched, FetchError> {
        unreachable!("no manifest here is remote: {url}")
    }
}

fn shop() -> Files {
    let texts = [
        ("scenario.json5", ROOT),
        ("web/web.json5", WEB),
        ("api.json5", API),
        (".env", DOTENV),
        ("placement.json5", PLACEMENT),
        ("workbench.json5", "{ components: {} }"),
    ];
    Files {
        texts: texts.map(|(name, text)| (name, text.to_owned())).into(),
        sources: Sources::default(),
    }
}

fn file(name: &str, text: &str) -> TextFile {
    TextFile::unsaved(Path::new("/shop").join(name), text)
}

impl Files {
    fn edit(mut self, name: &str, old: &str, new: &str) -> Self {
        let text = self.texts.get_mut(name).unwrap();
        assert!(text.contains(old), "{name} has no {old}");
        *text = text.replacen(old, new, 1);
        self
    }

    fn with_env(mut self, name: &str, value: &str) -> Self {
        self.sources.environment.insert(name.into(), value.into());
        self
    }

    fn plan(&self) -> Outcome {
        let root = Input::Manifest("file:///shop/scenario.json5".parse().unwrap());
        let compilation = compile(&root, &Options::default(), self);
        let scenario = compilation.scenario;
        let scenario = scenario.unwrap_or_else(|| panic!("{:#?}", compilation.diagnostics));
        let named = |name| file(name, &self.texts[name]);
        let (wanted, dotenv) = (Wanted::of(&scenario).unwrap(), Some(named(".env")));
        let inputs = Inputs::resolve(
            &wanted,
            &Sources {
                dotenv,
                ..self.sources.clone()
            },
        );
        let mut diagnostics = inputs.diagnostics.clone();
        let planner = Planner {
            wanted: &wanted,
            inputs: &inputs,
            placement: &Placement::read(&named("placement.json5"), &mut diagnostics),
            development: &Development::read(&named("workbench.json5"), &mut diagnostics),
        };
        let (plan, topology) = planner.plan(&mut diagnostics).unwrap_or_default();
        Outcome {
            run_plan: serde_json::json!(RunPlan::new(&scenario, planner.placement, &plan)),
            template: template(std::slice::from_ref(&wanted)),
            missing: inputs.missing.clone(),
            plan,
            topology,
            diagnostics,
        }
    }

    /// Each as `file:line:col message; help`.
    fn problems(&self) -> Vec<String> {
        let line = |d: Diagnostic| {
            let place = d.location.map(|l| l.position(Path::new("/shop")));
            format!(
                "{} {}; {}",
                place.unwrap_or_default(),
                d.message,
                d.help.join(" ")
            )
        };
        self.plan().diagnostics.into_iter().map(line).collect()
    }

    fn web(&self) -> Arc<Program> {
        self.plan().plan.programs["/web"].clone()
    }

    fn tries(&self) -> String {
        match &self.web().workload {
            Ok(Workload::Native(native)) => native.args[1].clone(),
            other => panic!("{other:?}"),
        }
    }
}
