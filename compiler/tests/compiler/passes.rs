//! Flattening and dead code.

use amber_compiler::scenario::Origin;
use amber_compiler::{Options, Scenario};

use crate::files::{CLIENT, Files, manifest};

fn monikers(scenario: &Scenario) -> Vec<&str> {
    scenario
        .components
        .iter()
        .map(|component| component.moniker.as_str())
        .collect()
}

#[test]
fn a_grouping_layer_is_removed_and_its_edge_made_direct() {
    let team = "slots: { up: { kind: 'http' } }, components: { shop: 'client.json5' },
        bindings: [{ to: '#shop.up', from: 'slots.up', weak: true }], exports: { api: '#shop.api' }";
    let files = Files::root(
        "components: { team: 'team.json5', store: 'server.json5' },
        bindings: [{ to: '#team.up', from: '#store.api' }], exports: { ui: '#team.api' }",
    )
    .with("team.json5", manifest(team));
    let scenario = files.scenario();
    assert_eq!(monikers(&scenario), ["/", "/store", "/team/shop"]);
    assert_eq!(scenario.components[0].children, [1, 3]);
    assert!(matches!(&scenario.edges[..], [edge] if edge.weak && edge.to.component == 3));
    let whole = files.compile_with(&Options {
        optimize: false,
        ..Options::default()
    });
    assert_eq!(
        monikers(&whole.scenario.unwrap()),
        ["/", "/store", "/team", "/team/shop"]
    );
}

#[test]
fn each_pruned_program_has_its_reason() {
    let compilation = Files::root(
        "components: { a: 'client.json5', b: 'server.json5', c: 'quiet.json5', d: 'server.json5' },
        bindings: [{ to: '#a.up', from: '#b.api' }, { to: '#c.up', from: '#d.api' }], exports: { ui: '#c.api' }",
    )
    .with("quiet.json5", CLIENT.replace("${slots.up.url}", ""))
    .compile();
    let reasons: Vec<_> = compilation
        .pruned
        .iter()
        .map(|each| format!("{}: {}", each.moniker, each.reason))
        .collect();
    assert_eq!(
        reasons,
        [
            "/a: nothing that it provides is bound, or exported by the root",
            "/b: it serves /a, which does not run either",
            "/d: it is bound to slot `up` of /c, which no program mentions",
        ]
    );
    assert_eq!(compilation.manifests["/d"], "/project/server.json5");
    assert_eq!(monikers(&compilation.scenario.unwrap()), ["/", "/c"]);
}

#[test]
fn the_authority_of_a_framework_edge_is_kept() {
    let as_component =
        |text: &str| text.replace(r#"up: { kind: "http" }"#, "up: { kind: 'component' }");
    let realm = "components: { relay: 'relay.json5' }, exports: { api: '#relay.api' },
        bindings: [{ to: '#relay.up', from: 'framework.component' }]";
    let scenario = Files::root(
        "components: { app: 'client.json5', realm: 'realm.json5' },
        bindings: [{ to: '#app.up', from: '#realm.api' }], exports: { ui: '#app.api' }",
    )
    .with("realm.json5", manifest(realm))
    .with("client.json5", as_component(CLIENT))
    .with("relay.json5", as_component(crate::files::RELAY))
    .scenario();
    assert!(matches!(
        scenario.edges[0].from,
        Origin::Framework {
            authority_realm: 2,
            ..
        }
    ));
    assert_eq!(monikers(&scenario), ["/", "/app", "/realm"]);
}
