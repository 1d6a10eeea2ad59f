//! The events of a small run.

use std::path::Path;
use std::sync::Arc;

use amber_compiler::{Diagnostic, Source};
use amber_control::*;

use super::{Driver, at};
use crate::Settings;

pub const MANIFEST: &str = r#"// The shop's API.
{
  manifest_version: "0.4.0",
  program: {
    image: "shop/api:1",
    entrypont: ["serve", "--port", "8080"],
    env: { TENANT: "${config.tenant}" },
  },
}
"#;

pub fn running() -> Driver {
    Driver::new(Settings::default(), events(Path::new("/shop")))
}

pub fn events(folder: &Path) -> Vec<Event> {
    let export = |name: &str, port| ExportUrl {
        name: name.into(),
        url: format!("http://127.0.0.1:{port}"),
    };
    let usage = |megabytes: u64| Usage {
        cpu_percent: 2,
        memory_bytes: megabytes << 20,
    };
    vec![
        info(folder),
        Event::Topology(Arc::new(topology(folder))),
        Event::Exports(vec![export("app", 18080), export("api", 18081)]),
        status("/api", State::Running),
        status("/web", State::Running),
        Event::Usage([("/api".into(), usage(48)), ("/web".into(), usage(14))].into()),
        output("/api", "listening on 8080\nGET /items 200\n"),
        output("/web", "serving the shop\n"),
        Event::Phase(RunPhase::Running),
    ]
}

pub fn info(folder: &Path) -> Event {
    Event::Run(RunInfo {
        id: "run-1".into(),
        name: "shop".into(),
        run_root: folder.join("run"),
        manifest: Some(folder.join("scenario.json5")),
        started: at(0),
    })
}

pub fn topology(folder: &Path) -> Topology {
    let detail = |name: &str, value: &str, origin: &[&str]| Detail {
        name: name.into(),
        value: value.into(),
        origins: origin
            .chunks(9)
            .map(|steps| Origin(steps.iter().map(|s| s.to_string()).collect()))
            .collect(),
    };
    let program = |name: &str, site| ProgramInfo {
        moniker: format!("/{name}"),
        site,
        manifest: Some(folder.join(format!("{name}.json5"))),
        terminal: false,
        command: vec![detail("image", "shop/api:1", &[])],
        env: vec![
            detail("TENANT", "acme", &["AMBER_CONFIG_TENANT", "config.tenant"]),
            detail("TOKEN", "********", &[]),
        ],
        mounts: vec![],
        endpoints: vec![detail("http", "8080", &[])],
        slots: vec![detail("catalog", "http://127.0.0.1:20000", &[])],
        reach: vec!["catalog, outside".into(), "public addresses".into()],
    };
    let edge = |from: Node, to: Node, label: &str| EdgeInfo {
        id: format!("{from:?}.{label}"),
        weak: matches!(to, Node::External(_)),
        from,
        to,
        label: label.into(),
        capability: "http".into(),
    };
    let (api, web) = (Node::Program("/api".into()), Node::Program("/web".into()));
    Topology {
        programs: vec![
            program("api", SiteKind::Compose),
            program("web", SiteKind::Direct),
        ],
        pruned: vec![Pruned {
            moniker: "/mailer".into(),
            manifest: None,
            reason: "nothing calls it".into(),
        }],
        edges: vec![
            edge(Node::Export("app".into()), web.clone(), "app"),
            edge(web, api.clone(), "api"),
            edge(api, Node::External("catalog".into()), "catalog"),
        ],
    }
}

pub fn status(moniker: &str, state: State) -> Event {
    let restarts = u32::from(moniker == "/api");
    let restart_reason = (restarts > 0).then(|| "env.TENANT".into());
    let status = Status {
        state,
        started: Some(at(0)),
        restarts,
        restart_reason,
        note: None,
    };
    Event::Status {
        moniker: moniker.into(),
        status,
    }
}

pub fn output(moniker: &str, text: &str) -> Event {
    Event::Output {
        moniker: moniker.into(),
        at: at(1),
        bytes: text.to_owned().into(),
    }
}

pub fn notice(text: &str) -> Event {
    Event::Notice(Notice::new(Severity::Info, text))
}

pub fn typo(folder: &Path) -> Diagnostic {
    let source = Source::new(folder.join("api.json5").to_string_lossy(), MANIFEST);
    let start = MANIFEST.find("entrypont").unwrap();
    let location = source.locate(start..start + 9);
    Diagnostic::error("unknown field `entrypont`")
        .at(location)
        .with_help("did you mean `entrypoint`?")
}

pub fn problems(diagnostics: Vec<Diagnostic>) -> Event {
    Event::Problems(Problems {
        diagnostics,
        running_last_good: true,
    })
}

pub fn missing_inputs() -> Event {
    let input = |name: &str, secret: bool, hint: Option<&str>| MissingInput {
        variable: format!("AMBER_CONFIG_{}", name.to_uppercase()),
        name: format!("config.{name}"),
        expects: "text".into(),
        description: secret.then(|| "The key for the payment service".into()),
        secret,
        hint: hint.map(String::from),
    };
    Event::MissingInputs(vec![
        input("key", true, None),
        input("tenant", false, Some("AMBER_CONFIG_TENNANT is set")),
    ])
}
