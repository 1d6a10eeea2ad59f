//! Compiled outputs: what is written, and how it runs under the real tools.

mod cluster;
mod compose;
mod files;
mod host_resources;
mod kubernetes;
mod leaderboard;
mod native;
mod public;
mod stack;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use crate::harness::{Probe, Project, free_address, output_of, refusal, serve};

/// What a shell, Compose, Kubernetes or YAML would each like to change.
const AWKWARD: &str = "$HOME $$ $(PATH) `id` \"q\" 'r' \\n\nsecond: line # é\n";

/// A program that CI installs, in the folder that `AMBER_TEST_TOOLS` names.
fn tool(name: &str) -> Command {
    let folder =
        std::env::var_os("AMBER_TEST_TOOLS").expect("set AMBER_TEST_TOOLS, as .ci/run does");
    Command::new(Path::new(&folder).join(name))
}

/// `front` calls `back` and the external slot `outside`; `loner` is bound to nothing.
/// `front` has a secret and awkward strings, and `back` has storage.
fn shop() -> Project {
    let project = Project::empty().with_probes(&["front", "back"], &["loner"]);
    let schema = json!({
        "type": "object",
        "properties": {
            "token": { "type": "string", "secret": true },
            "mode": { "type": "string", "default": "fast" },
        },
        "required": ["token"],
    });
    project.edit_json("front.json5", |manifest| {
        manifest["config_schema"] = schema.clone();
        manifest["slots"]["outside"] = json!({ "kind": "http" });
        let program = &mut manifest["program"];
        program["env"]["OUTSIDE"] = json!("${slots.outside.url}");
        program["env"]["AWKWARD"] = json!(AWKWARD);
        program["env"]["MODE"] = json!("${config.mode}");
        program["mounts"] = json!([{ "path": "/etc/shop/token", "from": "config.token" }]);
    });
    project.add_storage("back");
    project.edit_json("scenario.json5", |root| {
        root["config_schema"] = schema;
        root["slots"]["outside"] = json!({ "kind": "http" });
        let config = json!({ "token": "${config.token}", "mode": "${config.mode}" });
        root["components"]["front"] = json!({ "manifest": "./front.json5", "config": config });
        let binding = json!({ "to": "#front.outside", "from": "slots.outside", "weak": true });
        root["bindings"].as_array_mut().unwrap().push(binding);
    });
    project
}

fn shop_in_containers() -> Project {
    shop().in_containers(&["front", "back", "loner"])
}

#[track_caller]
fn compile(project: &Project, flag: &str, folder: &str) {
    output_of(&mut project.amber(&["compile", "scenario.json5", flag, folder]));
}

fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().flatten() {
        let name = PathBuf::from(entry.file_name());
        match std::fs::read(entry.path()) {
            Ok(content) => drop(files.insert(name, content)),
            Err(_) => files.extend(
                files_in(&entry.path())
                    .into_iter()
                    .map(|(k, v)| (name.join(k), v)),
            ),
        }
    }
    files
}

/// Answers every request with `body`, at one of this machine's addresses.
fn serve_text(host: &str, body: &'static str) -> SocketAddr {
    serve(host, move |_| format!("HTTP/1.0 200 OK\r\n\r\n{body}"))
}

/// `--export` flags for the shop's probes, and their URLs in the order front, back, loner.
fn shop_exports() -> (Vec<String>, [String; 3]) {
    let exports = ["front", "back", "loner"].map(|name| (name, free_address()));
    let flags = exports
        .iter()
        .map(|(name, at)| format!("--export={name}={at}"));
    (
        flags.collect(),
        exports.map(|(_, at)| format!("http://{at}")),
    )
}

/// What the probe gets from its external slot: the body, or else the status.
fn outside(probe: &Probe) -> String {
    probe.eval("fetch('outside')")
}

/// What holds for the shop wherever it runs.
fn check_shop([front, back, loner]: &[Probe; 3]) {
    assert_eq!(front.eval("call('next', 'os.environ[\"NAME\"]')"), "back");
    let caller = "call('next', 'self.headers[\"x-amber-peer-id\"]')";
    assert_eq!(front.eval(caller), "/front");
    assert_eq!(front.eval("os.environ['AWKWARD']"), AWKWARD);
    assert_eq!(front.eval("os.environ['MODE']"), "fast");
    assert_eq!(back.eval("os.environ['AMBER_COMPONENT_MONIKER']"), "/back");
    let inputs = "[name for name in os.environ if 'AMBER_CONFIG' in name or 'SLOT' in name]";
    for probe in [front, back, loner] {
        assert_eq!(probe.eval(inputs), "[]");
    }
}

/// Not even a socket that names its interface sends anything there.
#[track_caller]
fn expect_no_way(from: &Probe, address: &str, port: u16) {
    let reach = include_str!("../fixtures/reach.py");
    let ask = format!("exec({reach:?}, globals()) or ways_out({address:?}, {port})");
    assert_eq!(from.eval(&ask), "[]", "to {address}:{port}");
}

/// In containers: no program reaches another's port or companion, or finds a key.
fn check_isolation([front, back, loner]: &[Probe; 3]) {
    let address = back.eval("socket.gethostbyname(socket.gethostname())");
    for (caller, port) in [(front, 8080), (loner, 8080), (loner, 24000)] {
        expect_no_way(caller, &address, port);
    }
    assert_eq!(loner.eval("connect(20000)"), "ECONNREFUSED");
    assert_eq!(loner.eval("os.listdir('/private')"), "ENOENT");
    assert_eq!(
        loner.eval("shell('grep -c private /proc/[0-9]*/mounts | grep -v :0')"),
        ""
    );
    assert_eq!(
        loner.eval("shell('grep CapBnd /proc/self/status')"),
        "CapBnd:\t0000000000000000"
    );
}
