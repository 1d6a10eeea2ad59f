//! What overlays are asked, and what their answers make of a scenario.

use std::collections::BTreeMap;
use std::sync::Arc;

use amber_compiler::evaluate::Evaluator;
use amber_compiler::scenario::Origin;
use amber_compiler::{Options, Overlays, Scenario};
use serde_json::{Value, json};

use crate::files::{CLIENT, Files, SERVER, manifest, report};

const TAP: &str = "use: { tap: 'tap.json5' }, overlays: ['#tap.api']";
const PAIR: &str = "components: { db: 'server.json5', web: 'client.json5' },
    bindings: [{ to: '#web.up', from: '#db.api' }], exports: { ui: '#web.api' }";
const TOKEN: &str = "config_schema: { type: 'object', properties: { token: { type: 'string' } } }";

fn tap() -> String {
    SERVER.replace("kind:", "profile: 'overlay', kind:")
}

fn project(root: &str) -> Files {
    Files::root(root).with("tap.json5", tap())
}

#[track_caller]
fn pending(files: &Files) -> Arc<Overlays> {
    let compilation = files.compile();
    assert!(compilation.scenario.is_none());
    let report = report(&compilation);
    compilation.overlays.unwrap_or_else(|| panic!("{report}"))
}

fn request(overlays: &Overlays, index: usize) -> Value {
    let request: Value = serde_json::from_str(overlays.applications[index].request()).unwrap();
    request["scope"].clone()
}

fn relay(target: usize) -> Value {
    json!({
        "interposer": {
            "program": {
                "path": "./relay",
                "args": "--to '${slots.up.url}'",
                "network": { "endpoints": [{ "name": "in", "port": 80 }] },
            },
            "slots": { "up": { "kind": "http" } },
            "provides": { "down": { "kind": "http", "endpoint": "in" } },
        },
        "attachments": [{ "target": target, "interposer_slot": "up", "interposer_provide": "down" }],
    })
}

fn answer(interpositions: &[Value]) -> String {
    json!({ "interpositions": interpositions }).to_string()
}

/// Each edge as `PROVIDER CONSUMER`.
fn edges(scenario: &Scenario) -> Vec<String> {
    let name = |id| &scenario.component(id).unwrap().moniker;
    let edges = scenario.edges.iter().map(|edge| match &edge.from {
        Origin::Component(from) => format!("{} {}", name(from.component), name(edge.to.component)),
        _ => format!("outside {}", name(edge.to.component)),
    });
    edges.collect()
}

#[test]
fn overlays_are_skipped_only_on_request() {
    let files = project(&format!("{TAP}, {PAIR}"));
    assert_eq!(pending(&files).applications[0].name, "/tap");
    let checked = files.compile_with(&Options {
        apply_overlays: false,
        ..Options::default()
    });
    assert!(checked.scenario.is_some() && checked.overlays.is_none());
}

#[test]
fn an_edge_and_an_export_are_described_and_interposed() {
    let overlays = pending(&project(&format!("{TAP}, {PAIR}")));
    let (scope, http) = (
        request(&overlays, 0),
        json!({ "kind": "http", "profile": null }),
    );
    let from = |id: usize| json!({ "Component": { "component": id, "name": "api" } });
    let to = json!({ "component": 2, "name": "up" });
    assert_eq!(
        [&scope["bindings"], &scope["imports"], &scope["exports"]],
        [
            &json!([{ "id": 0, "from": from(1), "to": to, "capability": http }]),
            &json!([]),
            &json!([{ "id": 1, "from": from(2), "capability": http }]),
        ]
    );
    assert_eq!(scope["components"][1].as_object().unwrap().len(), 13);

    let scenario = overlays.rewrite(&[answer(&[relay(1), relay(0)])]).unwrap();
    assert_eq!(
        edges(&scenario),
        [
            "/db /__overlay_0_1",
            "/__overlay_0_1 /web",
            "/web /__overlay_0_0"
        ]
    );
    assert_eq!(scenario.exports[0].from.component, 3);
    assert_eq!(scenario.components[0].children, [3, 4, 1, 2]);
    let added = json!(scenario.components[3]);
    assert_eq!(added["resolved_url"], "file:///project/tap.json5");
    assert_eq!(added["program"]["args"], json!(["--to", "${slots.up.url}"]));
    assert_eq!(Scenario::from_ir(&scenario.to_ir()).unwrap(), scenario);
}

#[test]
fn interposers_chain_from_the_providers_scopes_to_the_consumers() {
    let twice = TAP.replace("'#tap.api'", "'#tap.api', '#tap.api'");
    let providing = |overlays: &str, child: &str| {
        manifest(&format!(
            "{overlays}, components: {{ c: '{child}' }}, exports: {{ api: '#c.api' }}"
        ))
    };
    let consuming = |child: &str| {
        let slot = "slots: { up: { kind: 'http' } }, bindings: [{ to: '#c.up', from: 'slots.up' }]";
        providing(&format!("{TAP}, {slot}"), child)
    };
    let root = PAIR.replace("server", "left").replace("client", "right");
    let files = project(&format!("{TAP}, {root}"))
        .with("left.json5", providing(TAP, "inner_left.json5"))
        .with("inner_left.json5", providing(&twice, "server.json5"))
        .with("right.json5", consuming("inner_right.json5"))
        .with("inner_right.json5", consuming("client.json5"));
    let overlays = pending(&files);
    assert_eq!(overlays.helpers.exports.len(), 6);
    let programs = overlays.helpers.components.iter();
    assert_eq!(programs.filter(|c| c.program.is_some()).count(), 5);
    assert!(request(&overlays, 1)["exports"][0].get("to").is_none());
    assert!(request(&overlays, 4)["imports"][0].get("from").is_none());

    let scenario = overlays.rewrite(&vec![answer(&[relay(0)]); 6]).unwrap();
    let chain = [
        "/db/c/c",
        "/db/c/__overlay_2_0",
        "/db/c/__overlay_3_0",
        "/db/__overlay_1_0",
        "/__overlay_0_0",
        "/web/__overlay_4_0",
        "/web/c/__overlay_5_0",
        "/web/c/c",
    ];
    let pieces: Vec<String> = chain.windows(2).map(|pair| pair.join(" ")).collect();
    assert_eq!(edges(&scenario), pieces);
}

#[test]
fn a_dead_scope_keeps_its_number_and_a_weak_edge_its_weakness() {
    let root = "components: { a: 'dead.json5', b: 'live.json5' }, slots: { up: { kind: 'http' } },
        bindings: [{ to: '#b.up', from: 'slots.up', weak: true }]";
    let with_tap = |text: &str| text.replacen("program:", &format!("{TAP}, program:"), 1);
    let files = project(root)
        .with("dead.json5", with_tap(SERVER))
        .with("live.json5", with_tap(CLIENT));
    let overlays = pending(&files);
    let scenario = overlays.rewrite(&[answer(&[relay(0)])]).unwrap();
    assert_eq!(
        edges(&scenario),
        ["outside /b/__overlay_1_0", "/b/__overlay_1_0 /b"]
    );
    assert!(scenario.edges.iter().all(|edge| edge.weak));
    assert_eq!(overlays.helpers.exports.len(), 1);
}

#[test]
fn a_symbolic_reference_is_relative_to_its_scope_whatever_the_parent_gave() {
    let team = format!(
        "{TOKEN}, {PAIR}, overlays: ['#tap.api'], use: {{ tap: {{ manifest: 'tap.json5',
          config: {{ token: '$${{config.token}}', all: ['$${{config}}'], plain: '${{config.token}}' }} }} }}"
    );
    let schema = "config_schema: { type: 'object', properties: { token: {}, all: {}, plain: {} } }";
    let reading = format!("{schema}, program: {{ env: {{ SEEN: '${{config}}' }},");
    let root = "components: { team: { manifest: 'team.json5', config: { token: 'literal' } } },
        exports: { ui: '#team.ui' }";
    let files = project(root)
        .with("team.json5", manifest(&team))
        .with("tap.json5", tap().replace("program: {", &reading));
    let overlays = pending(&files);
    let evaluator = Evaluator::new(&overlays.helpers).unwrap();
    let config = evaluator.root_config(&BTreeMap::new()).unwrap();
    let id = overlays.helpers.exports[0].from.component;
    let rendered = evaluator.render(id, &config, &BTreeMap::new()).unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(&rendered.env["SEEN"].value).unwrap(),
        json!({ "token": "${config.token}", "all": ["${config}"], "plain": "literal" })
    );
}

#[test]
fn each_rule_is_named_with_the_index_of_its_interposition() {
    let overlays = pending(&project(&format!("{TAP}, {PAIR}, {TOKEN}")));
    let schema = json!({ "type": "object", "properties": { "n": { "type": "integer" } }, "required": ["n"] });
    let (first, second) = (&relay(0)["attachments"][0], &relay(1)["attachments"][0]);
    let inner = |fields: Value| json!({ "interposer": fields });
    let mount = |mount: Value| inner(json!({ "program": { "mounts": [mount] } }));
    let file = |path: &str| {
        let source = json!({ "kind": "config", "path": [] });
        mount(json!({ "kind": "file", "path": [{ "lit": path }], "source": source }))
    };
    let cases = [
        (json!({ "attachments": [] }), "at least one attachment"),
        (inner(json!({ "config": {} })), "needs a `config_schema`"),
        (
            inner(json!({ "config_schema": 1 })),
            "`config_schema` is not valid",
        ),
        (
            inner(json!({ "config_schema": schema })),
            "`n` has no value",
        ),
        (
            inner(json!({ "config_schema": schema, "config": { "n": "x" } })),
            "does not fit",
        ),
        (
            inner(json!({ "config_schema": schema, "config": { "n": "${config.tokn}" } })),
            "tokn",
        ),
        (inner(json!({ "program": null })), "needs a `program`"),
        (
            inner(json!({ "program": { "args": ["${slots.no.url}"] } })),
            "no slot `no`",
        ),
        (
            inner(json!({ "program": { "env": { "A": "${config.nope}" } } })),
            "config",
        ),
        (
            mount(json!({ "kind": "resource", "path": "/d", "resource": "d" })),
            "no resource `d`",
        ),
        (
            mount(json!({ "kind": "framework", "path": "/k", "capability": "kvm" })),
            "cannot mount",
        ),
        (file("etc"), "does not start with `/`"),
        (
            inner(json!({ "provides": { "extra": { "kind": "mcp" } } })),
            "must name an endpoint",
        ),
        (
            json!({ "attachments": [first, first] }),
            "target 0 is attached twice",
        ),
        (
            json!({ "attachments": [first, second] }),
            "slot `up` is attached twice",
        ),
        (relay(7), "target 7 is not in the request"),
        (
            inner(json!({ "slots": { "up": { "kind": "mcp" } } })),
            "is mcp, but target 0 is http",
        ),
        (
            inner(json!({ "provides": { "down": { "profile": "p" } } })),
            "provide `down` is http (",
        ),
        (
            inner(json!({ "slots": { "more": { "kind": "http" } } })),
            "neither attached nor optional",
        ),
    ];
    for (change, rule) in cases {
        let mut broken = relay(0);
        merge(&mut broken, change);
        let error = overlays.applications[0].check(&answer(&[relay(0), broken]));
        let message = error.expect_err(rule).message;
        let named = message.contains("interpositions[1]") && message.contains(rule);
        assert!(named, "{rule}: {message}");
    }
}

#[test]
fn lowered_vms_mounts_and_resources_are_accepted() {
    let overlays = pending(&project(&format!("{TAP}, {PAIR}, {TOKEN}")));
    let mut machine = relay(0);
    let network = machine["interposer"]["program"]["network"].take();
    let source = json!({ "kind": "config", "path": [{ "lit": "token" }] });
    let mounts = json!([
        { "kind": "resource", "path": "/data", "resource": "d" },
        { "kind": "file", "path": [{ "lit": "/etc/t" }], "source": source,
          "when": { "kind": "config", "path": "token" } },
    ]);
    machine["interposer"]["program"] = json!({ "vm": {
        "image": "a.qcow2", "cpus": 1, "memory_mib": 64, "egress": "optional",
        "network": network, "mounts": mounts,
    } });
    let fields = json!({
        "config": { "token": "${config.token}", "size": "1Gi" },
        "config_schema": { "type": "object", "properties": { "token": {}, "size": {} } },
        "resources": { "d": { "kind": "storage", "params": { "size": "${config.size}" } } },
    });
    merge(&mut machine["interposer"], fields);
    let scenario = overlays.rewrite(&[answer(&[machine])]).unwrap();
    let size = &scenario.components[3].resources["d"].params.size;
    assert_eq!(size.as_deref(), Some("1Gi"));
}

fn merge(value: &mut Value, change: Value) {
    match change {
        Value::Object(members) if value.is_object() => {
            for (key, member) in members {
                merge(&mut value[&key], member);
            }
        }
        other => *value = other,
    }
}
