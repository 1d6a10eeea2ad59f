//! Digests, IR, DOT and bundles.

use std::path::Path;

use amber_compiler::dynamic::Blueprint;
use amber_compiler::encoding::Encoding;
use amber_compiler::{Input, Options, Scenario, compile};
use serde_json::{Value, json};

use crate::files::{FOLDER, Files, manifest, report};

const SHOP: &str = "components: { shop: 'client.json5', store: 'server.json5' },
    bindings: [{ to: '#shop.up', from: '#store.api' }], exports: { ui: '#shop.api' }";

fn digest(text: impl Into<Vec<u8>>) -> String {
    Files::root("")
        .with("root.json5", text)
        .scenario()
        .components[0]
        .digest
        .clone()
}

#[test]
fn digests_match_those_that_people_have_published() {
    assert_eq!(
        digest("{ manifest_version: '0.1.0' }"),
        "sha256:WxKALzKzRJChRR+PYBqx+PLZZaDEEgsBHpQC8fw5W00="
    );
    let full = manifest(
        r#"program: { image: "x", entrypoint: "a \"b c\"", network: { endpoints: [{ name: "e", port: 80 }] } },
        provides: { p: { kind: "http", endpoint: "e" } }, exports: { p: "p" }, metadata: 1"#,
    );
    assert_eq!(
        digest(full),
        "sha256:O7dQ9O1WYt8gUrxCSkw8b/S3LM5gLxdPSkjJ4edclAs="
    );
}

/// Digests depend on how the JSON library writes numbers and orders keys.
#[test]
fn free_form_values_have_one_spelling() {
    let scenario = Files::root(
        "metadata: { a: [2., 1e3, 1e-5, 1.5e-7, 1e15, 1e16, 0xff, -0, NaN], Z: '\\x7f\\x01' }",
    )
    .scenario();
    assert_eq!(
        scenario.components[0]
            .metadata
            .as_ref()
            .unwrap()
            .to_string(),
        "{\"Z\":\"\x7f\\u0001\",\"a\":[2.0,1000.0,0.00001,1.5e-7,1000000000000000.0,1e+16,255,0,null]}"
    );
}

#[test]
fn the_way_a_file_is_saved_does_not_matter() {
    let text = manifest("// café\n program: { path: 'é\\\n宽🙂' },\n");
    for encoding in [Encoding::Utf8WithMark, Encoding::Utf16Le, Encoding::Utf16Be] {
        assert_eq!(
            digest(encoding.encode(&text.replace('\n', "\r\n"))),
            digest(text.clone())
        );
    }
    let failure = Files::root("")
        .with("root.json5", &b"{\n// caf\xe9\n}"[..])
        .failure();
    assert!(
        failure.contains("0xE9 on line 2 suggests a legacy code page"),
        "{failure}"
    );
}

#[test]
fn dot_has_a_fixed_layout() {
    let expected = r#"digraph scenario {
  rankdir=LR;
  compound=true;
  subgraph cluster_0 {
    penwidth=2;
    label="/";
    c1 [label="/shop"];
    c2 [label="/store"];
  }
  e0 [label="http:80", shape=box];
  c2 -> c1 [label="api"];
  c1 -> e0 [label="http"];
}
"#;
    assert_eq!(Files::root(SHOP).scenario().to_dot(), expected);
}

#[test]
fn ir_whose_programs_wait_for_each_other_is_refused_whatever_their_ids() {
    let ring = "components: { a: 'client.json5', b: 'client.json5' }, exports: { ui: '#a.api' },
        bindings: [{ to: '#a.up', from: '#b.api' }, { to: '#b.up', from: '#a.api', weak: true }]";
    let mut scenario = Files::root(ring).scenario();
    scenario.edges.iter_mut().for_each(|edge| edge.weak = false);
    let far = u64::MAX / 2;
    let mut ir: Value = serde_json::from_str(&scenario.to_ir()).unwrap();
    ir["components"][0]["children"][1] = json!(far);
    ir["components"][2]["id"] = json!(far);
    let ir = (ir.to_string()).replace(r#""component":2"#, &format!(r#""component":{far}"#));
    let message = Scenario::from_ir(&ir).unwrap_err().message;
    assert!(message.ends_with("to start: /a → /b → /a"), "{message}");
}

#[test]
fn ir_that_does_not_hold_together_is_refused() {
    let good: Value = serde_json::from_str(&Files::root(SHOP).scenario().to_ir()).unwrap();
    let external = json!({ "kind": "external", "slot": { "component": 0, "slot": "a" } });
    for (pointer, value, cause) in [
        ("/version", json!(5), "version 5"),
        ("/root", json!(9), "no component 9"),
        ("/components/2/id", json!(1), "id 1 is repeated"),
        ("/components/0/children", json!([1]), "not under `root`"),
        ("/components/1/children", json!([0]), "does not match"),
        ("/components/1/resolved_url", json!("nope"), "relative URL"),
        (
            "/components/1/slots/up/kind",
            json!("llm"),
            "which takes llm",
        ),
        (
            "/components/1/slots/up",
            json!({ "kind": "http", "extra": 1 }),
            "unknown field",
        ),
        (
            "/components/0/exports/ui/export",
            json!("gone"),
            "leads nowhere",
        ),
        (
            "/bindings/0/from/provide",
            json!("gone"),
            "no provide `gone`",
        ),
        ("/bindings/0/from", external, "must be weak"),
        ("/exports/0/name", json!("a.b"), "has a dot"),
    ] {
        let mut broken = good.clone();
        *broken.pointer_mut(pointer).unwrap() = value;
        let message = Scenario::from_ir(&broken.to_string()).unwrap_err().message;
        assert!(message.contains(cause), "{pointer}: {message}");
    }
    let mut extended = good.clone();
    extended["bindings"][0]["name"] = json!("main");
    extended["components"][0]["comment"] = json!("ignored");
    assert_eq!(
        Scenario::from_ir(&extended.to_string()),
        Scenario::from_ir(&good.to_string())
    );
}

fn with_templates() -> Files {
    let fields = "slots: { realm: { kind: 'component', optional: true } },
        child_templates: { worker: { manifest: ['worker.json5', 'server.json5'], limits: {} } }";
    let worker = "program: { vm: { image: 'a', cpus: 1, memory_mib: '64', network: {}, cloud_init: { user_data: { file: 'init' } } } },
        components: { helper: 'relay.json5' }, metadata: { b: 1.0 }";
    Files::root(fields)
        .with("worker.json5", manifest(worker))
        .with("init", "#cloud-config\n")
}

#[test]
fn a_catalog_reads_back_and_is_verified() {
    let scenario = with_templates().scenario();
    assert_eq!(scenario.manifest_catalog.len(), 3);
    assert_eq!(
        Scenario::from_ir(&scenario.to_ir()).unwrap().to_ir(),
        scenario.to_ir()
    );
    let tampered = scenario.to_ir().replace("#cloud-config", "#other");
    assert!(
        Scenario::from_ir(&tampered)
            .unwrap_err()
            .message
            .contains("does not match its manifest")
    );
}

#[test]
fn a_catalog_that_lacks_a_manifest_says_so() {
    let mut catalog = with_templates().scenario().manifest_catalog;
    catalog.remove("file:///project/relay.json5");
    let worker = "file:///project/worker.json5".parse().unwrap();
    let errors = Blueprint::frozen(&worker, &catalog).unwrap_err();
    assert!(
        errors[0]
            .message
            .ends_with("relay.json5: it is not in the catalog")
    );
}

/// The bundle of `files`, with nothing else beside it.
pub fn bundled(files: &Files) -> Files {
    let bundle = files
        .compile_with(&Options {
            bundle: true,
            ..Options::default()
        })
        .bundle;
    bundle
        .into_iter()
        .fold(Files::default(), |all, (name, bytes)| all.with(name, bytes))
}

pub fn from_bundle(bundle: &Files) -> amber_compiler::Compilation {
    compile(
        &Input::Bundle(Path::new(FOLDER).join("bundle.json")),
        &Options::default(),
        bundle,
    )
}

#[test]
fn a_bundle_holds_templates_and_inlined_files() {
    let files = with_templates();
    assert_eq!(
        from_bundle(&bundled(&files)).scenario,
        Some(files.scenario())
    );
}

#[test]
fn a_bundle_keeps_a_manifest_byte_for_byte() {
    let options = Options {
        bundle: true,
        ..Options::default()
    };
    for encoding in [Encoding::Utf8, Encoding::Utf8WithMark, Encoding::Utf16Be] {
        let stored = encoding.encode(&manifest("// café 🙂\r\n"));
        let files = Files::default().with("root.json5", stored.clone());
        let bundle = files.compile_with(&options).bundle;
        assert_eq!(bundle.values().last(), Some(&stored));
    }
}

#[test]
fn a_damaged_bundle_is_refused() {
    let files = Files::root(SHOP);
    let written = files
        .compile_with(&Options {
            bundle: true,
            ..Options::default()
        })
        .bundle;
    let good: Value = serde_json::from_slice(&written[Path::new("bundle.json")]).unwrap();
    for (pointer, value, cause) in [
        ("/schema", json!("other"), "bundle::schema_mismatch"),
        ("/version", json!(2), "bundle::version_mismatch"),
        (
            "/root_url",
            json!("file:///other"),
            "bundle::missing_root_url",
        ),
        (
            "/requests/2",
            good["requests"][0].clone(),
            "bundle::duplicate_request",
        ),
        (
            "/requests/2/url",
            good["requests"][0]["url"].clone(),
            "bundle::conflicting_digests",
        ),
        (
            "/requests/0/url",
            json!("file:///other"),
            "not in the bundle",
        ),
    ] {
        let mut index = good.clone();
        *index.pointer_mut(pointer).unwrap() = value;
        let report = report(&from_bundle(
            &bundled(&files).with("bundle.json", index.to_string()),
        ));
        assert!(report.contains(cause), "{pointer}: {report}");
    }
    let name = written.keys().last().unwrap();
    for (fields, cause) in [
        ("", "resolver::mismatched_digest"),
        (
            "program: { path: { file: '/project/bundle.json' } }",
            "manifest::program_file_reference",
        ),
    ] {
        let report = report(&from_bundle(&bundled(&files).with(name, manifest(fields))));
        assert!(report.contains(cause), "{report}");
    }
}
