//! Inputs that are long, deep or explosive.

use amber_compiler::evaluate::Evaluator;

use crate::files::{Files, manifest};

/// `c0` is a server, and each later component of `file` is bound to the one before, last first.
fn chain(file: &str, length: usize, first: &str) -> Files {
    let components: String = (1..length).map(|n| format!("c{n}: '{file}',")).collect();
    let bindings: String = (1..length)
        .rev()
        .map(|n| format!("{{ to: '#c{n}.up', from: '#c{}.api' }},", n - 1))
        .collect();
    Files::root(&format!(
        "components: {{ {components} {first} }}, bindings: [{bindings}], exports: {{ end: '#c{}.api' }}",
        length - 1
    ))
}

/// `root.json5` includes `1.json5` with `fields`, which includes `2.json5`, and so on.
fn nested(depth: usize, fields: impl Fn(&str) -> String) -> Files {
    let level = |n: usize| fields(&format!("'{}.json5'", n + 1));
    let files = (1..depth).fold(Files::root(&level(0)), |files, n| {
        files.with(format!("{n}.json5"), manifest(&level(n)))
    });
    files.with(
        format!("{depth}.json5"),
        manifest("config_schema: { type: 'object' }"),
    )
}

#[test]
fn a_chain_of_ten_thousand_programs_compiles() {
    let scenario = chain("client.json5", 10_000, "c0: 'server.json5'").scenario();
    assert_eq!(
        (scenario.components.len(), scenario.edges.len()),
        (10_001, 9_999)
    );
    let evaluator = Evaluator::new(&scenario).unwrap();
    let config = evaluator.root_config(&Default::default()).unwrap();
    let urls = [("up".to_owned(), vec!["http://up".to_owned()])].into();
    assert!((1..=10_000).all(|id| evaluator.render(id, &config, &urls).is_ok()));
}

#[test]
fn a_chain_of_ten_thousand_forwarded_slots_compiles() {
    let scenario = chain("relay.json5", 10_000, "c0: 'server.json5'").scenario();
    assert_eq!(scenario.components[1].moniker, "/c0");
    assert_eq!(
        scenario.exports[0].from.component,
        scenario.components[1].id
    );
}

#[test]
fn the_deepest_tree_compiles_and_a_deeper_one_does_not() {
    let include = |next: &str| format!("components: {{ a: {next} }}");
    assert!(nested(255, include).compile().scenario.is_some());
    assert!(
        nested(256, include)
            .failure()
            .contains("nested more than 256 deep")
    );
}

#[test]
fn a_tree_that_doubles_is_refused() {
    let failure = nested(200, |next| {
        format!("components: {{ a: {next}, b: {next} }}")
    })
    .failure();
    assert!(failure.contains("compiler::limit_exceeded"), "{failure}");
}

#[test]
fn config_that_doubles_is_refused() {
    let forward = |next: &str| {
        let config = "{ a: '${config}', b: '${config}' }";
        format!(
            "config_schema: {{ type: 'object' }}, components: {{ a: {{ manifest: {next}, config: {config} }} }}"
        )
    };
    assert!(
        nested(25, forward)
            .failure()
            .contains("makes the config too large")
    );
}

#[test]
fn edges_that_double_are_refused() {
    let many = crate::files::RELAY.replace("kind:", "multiple: true, kind:");
    let components: String = (1..60).map(|n| format!("c{n}: 'many.json5',")).collect();
    let bindings: String = (1..60)
        .map(|n| format!("{{ to: '#c{n}.up', from: '#c{}.api' }},", n - 1).repeat(2))
        .collect();
    let files = Files::root(&format!(
        "components: {{ c0: 'server.json5', {components} }}, bindings: [{bindings}]"
    ));
    assert!(
        files
            .with("many.json5", many)
            .failure()
            .contains("more than 1000000 edges")
    );
}

/// A schema whose property `a` is the first of `levels` definitions, each made by `shape`.
fn definitions(levels: usize, shape: impl Fn(&str) -> String) -> Files {
    let defs: String = (0..levels)
        .map(|n| {
            format!(
                "d{n}: {},",
                shape(&format!("{{ $ref: '#/$defs/d{}' }}", n + 1))
            )
        })
        .collect();
    Files::root(&format!(
        "config_schema: {{ type: 'object', properties: {{ a: {{ $ref: '#/$defs/d0' }} }}, $defs: {{ {defs} d{levels}: {{ default: 1 }} }} }}"
    ))
}

#[test]
fn a_schema_that_doubles_or_runs_on_is_refused() {
    let doubling = definitions(40, |next| {
        format!("{{ type: 'object', properties: {{ a: {next}, b: {next} }} }}")
    });
    let long = definitions(10_000, |next| format!("{{ items: {next} }}"));
    let per_level = Files::root("config_schema: { type: 'object', properties: { a: { $ref: '#/$defs/n' } },
        $defs: { n: { allOf: [{ items: { $ref: '#/$defs/n' } }, { contains: { $ref: '#/$defs/n' } }] } } }");
    let dependent = definitions(40, |next| {
        format!("{{ dependencies: {{ a: {next}, b: {next} }} }}")
    });
    for files in [doubling, long, per_level, dependent] {
        assert!(files.failure().contains("with each `$ref` followed"));
    }
    let endless = Files::root(
        "config_schema: { type: 'object', properties: { a: { default: [{}], items: { $ref: '#' } } } }",
    );
    assert!(endless.failure().contains("never end"));
}

#[test]
fn a_reference_cannot_lead_past_the_rules() {
    for (hidden, cause) in [
        ("oneOf: [{}, {}]", "`oneOf` cannot be used"),
        ("additionalProperties: {}", "must be `true` or `false`"),
        (
            "$id: 'urn:x', items: { $ref: '#/x' }",
            "beneath an inner `$id`",
        ),
    ] {
        let failure = Files::root(&format!(
            "config_schema: {{ type: 'object', properties: {{ a: {{ $ref: '#/x' }} }}, x: {{ {hidden} }} }}"
        ))
        .failure();
        assert!(failure.contains(cause), "{failure}");
    }
}

#[test]
fn an_id_is_harmless_unless_it_moves_a_reference() {
    Files::root(
        "config_schema: { $id: 'urn:top', type: 'object', $defs: { b: { $id: 'urn:b' } },
        dependencies: { a: ['b'] },
        properties: { a: { default: { $id: 'urn:data', $ref: '#' } }, b: { $ref: '#/$defs/b' } } }",
    )
    .scenario();
}

#[test]
fn a_schema_may_recurse_through_lists() {
    let node = "{ $ref: '#' }";
    let properties = format!(
        "left: {{ type: 'array', items: {node} }}, right: {{ items: {node} }}, pair: {{ prefixItems: [{node}, {node}] }}"
    );
    let scenario = Files::root(&format!(
        "config_schema: {{ type: 'object', properties: {{ {properties} }} }}"
    ))
    .scenario();
    let evaluator = Evaluator::new(&scenario).unwrap();
    assert!(evaluator.parse_leaf("left", r#"[{"right": [{}]}]"#).is_ok());
    assert!(evaluator.parse_leaf("left", r#"[{"right": [1]}]"#).is_err());
}

#[test]
fn the_deepest_schema_can_be_evaluated_on_an_ordinary_thread() {
    let scenario = definitions(49, |next| {
        format!("{{ type: 'object', properties: {{ a: {next} }} }}")
    })
    .scenario();
    let evaluator = Evaluator::new(&scenario).unwrap();
    assert_eq!(evaluator.leaves()[0].path, ["a"; 50].join("."));
    assert!(evaluator.root_config(&Default::default()).is_ok());
}

#[test]
fn deep_brackets_are_refused() {
    let failure = Files::root(&format!("metadata: {}", "[".repeat(100_000))).failure();
    assert!(failure.contains("nested more than 100 deep"), "{failure}");
    let deepest =
        Files::root(&format!("metadata: {}{}", "[".repeat(99), "]".repeat(99))).scenario();
    assert_eq!(
        amber_compiler::Scenario::from_ir(&deepest.to_ir()),
        Ok(deepest)
    );
}
