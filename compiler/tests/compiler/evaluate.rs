//! Root config and rendering.

use std::collections::BTreeMap;

use amber_compiler::Scenario;
use amber_compiler::evaluate::{EvalError, Evaluator, Rendered, RenderedLaunch, Text};
use serde_json::{Value, json};

use crate::files::{Files, manifest};

const SERVES: &str = "provides: { api: { kind: 'http', endpoint: 'e' } }, exports: { api: 'api' }";
const NETWORK: &str = "network: { endpoints: [{ name: 'e', port: 1 }] }";

fn schema(properties: &str) -> String {
    format!("config_schema: {{ type: 'object', properties: {{ {properties} }} }}")
}

/// A root with `root` properties that gives `config` to `/app`, read back from IR.
fn scenario(root: &str, config: &str, app: &str, program: &str) -> Scenario {
    let slots = "slots: { one: { kind: 'http', optional: true }, many: { kind: 'http', optional: true, multiple: true } }";
    let app = format!(
        "{}, program: {{ {program} }}, {slots}, {SERVES}",
        schema(app)
    );
    let root = format!(
        "{}, components: {{ app: {{ manifest: 'app.json5', config: {{ {config} }} }} }}, exports: {{ api: '#app.api' }}",
        schema(root)
    );
    Scenario::from_ir(
        &Files::root(&root)
            .with("app.json5", manifest(&app))
            .scenario()
            .to_ir(),
    )
    .unwrap()
}

fn native(root: &str, config: &str, app: &str, fields: &str) -> Scenario {
    scenario(
        root,
        config,
        app,
        &format!("path: 'run', {NETWORK}, {fields}"),
    )
}

fn render(scenario: &Scenario, values: Value, urls: Value) -> Result<Rendered, EvalError> {
    let evaluator = Evaluator::new(scenario)?;
    let config = evaluator.root_config(&serde_json::from_value(values).unwrap())?;
    evaluator.render(
        scenario.components.last().unwrap().id,
        &config,
        &serde_json::from_value(urls).unwrap(),
    )
}

fn args(rendered: &Rendered) -> Vec<&str> {
    let RenderedLaunch::Native { args, .. } = &rendered.launch else {
        panic!("not native");
    };
    args.iter().map(|text| text.value.as_str()).collect()
}

#[test]
fn leaves_say_who_uses_them() {
    let root = "db: { type: 'object', secret: true, properties: { host: { description: 'Where.' }, port: { default: 1 } } }, idle: {}";
    let scenario = native(
        root,
        "url: 'db://${config.db.host}', spare: '${config.idle}'",
        "url: {}, spare: {}",
        "args: '${config.url}'",
    );
    let evaluator = Evaluator::new(&scenario).unwrap();
    let leaves: Vec<_> = evaluator
        .leaves()
        .iter()
        .map(|leaf| (&*leaf.path, leaf.secret, leaf.used, leaf.default.clone()))
        .collect();
    assert_eq!(
        leaves,
        [
            ("db.host", true, true, None),
            ("db.port", true, false, Some(json!(1))),
            ("idle", false, false, None)
        ]
    );
    assert_eq!(evaluator.leaves_used_by(1), [&evaluator.leaves()[0]]);
    assert_eq!(evaluator.leaves()[0].description.as_deref(), Some("Where."));
}

#[test]
fn text_is_typed_by_its_leaf() {
    let root = "s: { type: 'string' }, n: { type: 'integer', minimum: 1 }, b: { type: 'boolean' }, any: {},
        maybe: { type: ['string', 'null'] }, key: { type: 'string', minLength: 9, secret: true },
        list: { type: 'array', items: { type: 'object', properties: { a: {} }, required: ['a'] } }";
    let scenario = native(root, "", "", "");
    let evaluator = Evaluator::new(&scenario).unwrap();
    for (leaf, text, value) in [
        ("s", "123", json!("123")),
        ("s", "\"abc\"", json!("abc")),
        ("n", "123", json!(123)),
        ("any", "12", json!(12)),
        ("any", "007", json!("007")),
        ("maybe", "null", json!(null)),
        ("list", "[{\"a\":1}]", json!([{ "a": 1 }])),
    ] {
        assert_eq!(evaluator.parse_leaf(leaf, text), Ok(value));
    }
    for (leaf, text, cause) in [
        ("b", "yes", "boolean"),
        ("n", "0", "minimum"),
        ("list", "[{}]", "required"),
        ("key", "hunter2", "shorter"),
    ] {
        let error = evaluator.parse_leaf(leaf, text).unwrap_err();
        assert_eq!(error.leaf.as_deref(), Some(leaf));
        assert!(
            error.to_string().contains(cause) && !error.to_string().contains("hunter2"),
            "{error}"
        );
    }
    assert!(
        evaluator
            .root_config(&BTreeMap::from([("n".to_owned(), json!("x"))]))
            .is_err()
    );
    assert!(
        evaluator
            .root_config(&BTreeMap::from([("n.inner".to_owned(), json!(1))]))
            .is_err()
    );
}

#[test]
fn when_each_and_join_expand() {
    let fields = "args: [
        { when: 'config.flag', arg: 'flag=${config.flag}' }, { when: 'config.unset', arg: 'never' },
        { each: 'config.list', argv: '-n ${item.n}' }, { each: 'config.unset', arg: '${item}', join: ',' },
        { when: 'slots.one', arg: '${slots.one}' }, { each: 'slots.many', arg: '${item.url}', join: ' ' },
      ], env: { GONE: { when: 'config.unset', value: 'x' }, ALL: '${config}' }";
    let properties = "flag: {}, unset: {}, list: {}";
    let scenario = native(
        properties,
        "flag: '${config.flag}', unset: '${config.unset}', list: '${config.list}'",
        properties,
        fields,
    );
    let values = json!({ "flag": false, "list": [{ "n": "a b" }, { "n": 2 }] });
    let rendered = render(
        &scenario,
        values,
        json!({ "one": ["u"], "many": ["v", "w"] }),
    )
    .unwrap();
    assert_eq!(
        args(&rendered),
        [
            "flag=false",
            "-n",
            "a b",
            "-n",
            "2",
            r#"{"url":"u"}"#,
            "v w"
        ]
    );
    assert_eq!(rendered.env.keys().collect::<Vec<_>>(), ["ALL"]);
    assert_eq!(
        rendered.env["ALL"].value,
        r#"{"flag":false,"list":[{"n":"a b"},{"n":2}]}"#
    );
    assert_eq!(
        args(&render(&scenario, json!({}), json!({})).unwrap()),
        [""; 0]
    );
}

#[test]
fn a_default_stands_in_for_unset_but_not_for_null() {
    let scenario = native(
        "size: {}",
        "n: '${config.size}'",
        "n: { default: 3 }",
        "args: '${config.n}'",
    );
    assert_eq!(
        args(&render(&scenario, json!({}), json!({})).unwrap()),
        ["3"]
    );
    let error = render(&scenario, json!({ "size": null }), json!({})).unwrap_err();
    assert_eq!(
        error.to_string(),
        "/app: args[0]: `config.n` (from root `config.size`) is null, so it has no text"
    );
    assert_eq!(error.leaf.as_deref(), Some("size"));
}

#[test]
fn secrets_and_sources_follow_the_value() {
    let scenario = native(
        "key: { secret: true }, host: {}",
        "db: { url: '${config.key}@${config.host}' }, pin: 'own-pin', name: 'shop'",
        "db: {}, pin: { secret: true }, name: {}",
        "env: { DB: '${config.db}', PIN: '${config.pin}', NAME: '${config.name}' }",
    );
    let env = render(&scenario, json!({ "key": "a\"b", "host": "h" }), json!({}))
        .unwrap()
        .env;
    let Text {
        value,
        sources,
        secrets,
    } = &env["DB"];
    assert_eq!(
        (&**value, &secrets[..]),
        (r#"{"url":"a\"b@h"}"#, &[r#"a\"b"#.to_owned()][..])
    );
    assert_eq!(
        (&*sources[0].path, sources[0].root_paths.join(" ")),
        ("db", "host key".to_owned())
    );
    assert_eq!(env["PIN"].secrets, ["own-pin"]);
    assert_eq!(
        format!("{env:?}"),
        r#"{"DB": <secret>, "NAME": "shop", "PIN": <secret>}"#
    );
}

#[test]
fn config_files_stay_inside_their_rules() {
    let texts = "texts: { type: 'object', properties: { a: {}, b: {} } }";
    let mounts =
        "mounts: [{ each: 'config.names', path: '/etc/${item}', from: 'config.texts.${item}' }]";
    let scenario = native(
        "names: {}, a: {}",
        "names: '${config.names}', texts: { a: '${config.a}', b: null }",
        &format!("names: {{}}, {texts}"),
        mounts,
    );
    assert!(
        Evaluator::new(&scenario)
            .unwrap()
            .leaves()
            .iter()
            .all(|leaf| leaf.used)
    );
    let files = |names: Value| {
        render(&scenario, json!({ "names": names, "a": [1] }), json!({}))
            .map(|rendered| rendered.files)
    };
    let written: Vec<_> = files(json!(["a", "b"]))
        .unwrap()
        .into_iter()
        .map(|file| file.path.value + "=" + &file.content.value)
        .collect();
    assert_eq!(written, ["/etc/a=[1]", "/etc/b="]);
    for (names, cause) in [
        (json!(["../a"]), "has no `..`"),
        (json!(["a", "a"]), "two mounts"),
        (json!(["c"]), "not a path"),
        (json!(1), "not a list"),
    ] {
        let error = files(names).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_vm_gets_numbers_and_cloud_init() {
    let vm = format!(
        "vm: {{ image: 'disk', cpus: '${{config.n}}', memory_mib: 64, {NETWORK}, cloud_init: {{ user_data: 'up=${{slots.one.url}}' }} }}"
    );
    let scenario = scenario("n: {}", "n: '${config.n}'", "n: {}", &vm);
    let launch = render(&scenario, json!({ "n": 2 }), json!({ "one": ["u"] }))
        .unwrap()
        .launch;
    assert!(
        matches!(launch, RenderedLaunch::Vm { cpus: 2, memory_mib: 64, user_data: Some(text), .. } if text.value == "up=u")
    );
    assert!(
        render(&scenario, json!({ "n": 0 }), json!({ "one": ["u"] }))
            .unwrap_err()
            .to_string()
            .contains("above 0")
    );
    assert!(
        render(&scenario, json!({ "n": 1 }), json!({}))
            .unwrap_err()
            .to_string()
            .contains("`one` is not bound")
    );
}

#[test]
fn a_leaf_obeys_every_subschema_that_declares_it() {
    let files = Files::root(
        "config_schema: { type: 'object', properties: { db: { $ref: '#/$defs/a%20~1b' } }, $defs: { 'a /b': {
            type: 'object', properties: { port: { type: 'integer' } }, allOf: [{ type: 'object', properties: { port: { maximum: 9 } } }],
        } } }",
    );
    let scenario = files.scenario();
    let evaluator = Evaluator::new(&scenario).unwrap();
    let accepted = ["9", "10", "x"].map(|text| evaluator.parse_leaf("db.port", text).is_ok());
    assert_eq!(accepted, [true, false, false]);
}

#[test]
fn thousands_of_leaves_can_be_typed() {
    let properties: String = (0..4000)
        .map(|n| format!("p{n}: {{ type: 'integer' }},"))
        .collect();
    let scenario = native(&properties, "", "", "");
    let evaluator = Evaluator::new(&scenario).unwrap();
    let typed = evaluator.leaves().iter().map(|leaf| {
        (
            leaf.path.clone(),
            evaluator.parse_leaf(&leaf.path, "1").unwrap(),
        )
    });
    assert!(evaluator.root_config(&typed.collect()).is_ok());
}
