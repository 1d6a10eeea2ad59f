//! What amber adds to a program's environment, wherever it runs.

use std::collections::BTreeMap;

use amber_links::traffic::Recorder;
use amber_plan::{Plan, Program};

/// Output goes to a terminal, where a pager would wait for keys that cannot come.
const PAGERS: [&str; 2] = ["PAGER", "GIT_PAGER"];

pub struct Environment {
    /// amber's variables, overridden by the manifest's.
    pub env: BTreeMap<String, String>,
    /// Where the program is told to send its own telemetry.
    pub telemetry_port: Option<u16>,
}

impl Environment {
    pub fn of(program: &Program, run_id: &str, plan: &Plan, recorder: &Recorder) -> Self {
        let added = [
            ("AMBER_COMPONENT_MONIKER", &*program.moniker),
            ("AMBER_SCENARIO_RUN_ID", run_id),
            ("AMBER_SCENARIO_SCOPE", &plan.scope),
        ];
        let mut env = BTreeMap::from(added.map(|(name, value)| (name.into(), value.into())));
        if !program.terminal {
            env.extend(PAGERS.map(|name| (name.into(), "cat".into())));
        }
        let telemetry_port = program
            .telemetry_port()
            .filter(|_| recorder.takes_telemetry());
        env.extend(telemetry_port.into_iter().flat_map(telemetry_variables));
        env.extend(program.env.clone());
        Self {
            env,
            telemetry_port,
        }
    }
}

fn telemetry_variables(port: u16) -> [(String, String); 3] {
    let endpoint = format!("http://127.0.0.1:{port}");
    [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &*endpoint),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ("OTEL_TRACES_SAMPLER", "always_on"),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()))
}
