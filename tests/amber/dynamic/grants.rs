//! Holding, sharing, revoking and watching.

use super::*;

/// `/a` calls `/b`; `/c` and `/d` are bound to nothing.
pub(super) fn four() -> Project {
    let project = Project::empty().with_probes(&["a", "b"], &["c", "d"]);
    project.write(
        "dynamic_client.py",
        include_str!("../fixtures/dynamic_client.py"),
    );
    project
}

pub(super) fn actors(workbench: &Terminal) -> [Actor; 4] {
    ["a", "b", "c", "d"].map(|name| Actor::at(workbench.probe(name)))
}

fn detail(actor: &Actor, grant: &Value) -> Answer {
    let id = grant["grant_id"].as_str().unwrap();
    actor.caps("GET", &format!("/v1/held/held_grant_{id}"), Value::Null)
}

#[test]
fn a_program_holds_its_provides_and_bindings() {
    let project = four();
    let workbench = project.workbench();
    let [a, b, ..] = actors(&workbench);
    assert_eq!(
        ok(a.caps("GET", "/healthz", Value::Null)),
        json!({ "ok": true })
    );
    let held = ok(a.caps("GET", "/v1/held", Value::Null))["held"].clone();
    let selector = r#"{"kind":"binding","consumer_component_id":"components./a","slot_name":"next","provider_component_id":"components./b","provider_capability_name":"api"}"#;
    let encoded = a.eval(&format!(
        "__import__('base64').urlsafe_b64encode(b'{selector}').decode().rstrip('=')"
    ));
    let id = format!("held_root_{}", encoded.as_str().unwrap());
    let binding = json!({
        "held_id": id,
        "entry_kind": "root_authority",
        "root_authority_selector": serde_json::from_str::<Value>(selector).unwrap(),
        "state": "live",
        "descriptor": { "kind": "http", "label": "b.api" },
        "materializations": [],
    });
    assert_eq!(
        (&held[0], &held[1]["descriptor"]["label"], &held[2]),
        (&binding, &json!("a.api"), &Value::Null)
    );
    let made = ok(a.caps("POST", "/v1/materialize", json!({ "held_id": id })));
    assert_eq!(
        (&made["handle_id"], &made["url"]),
        (
            &json!(format!("static-{id}")),
            &a.eval("os.environ['NEXT']")
        )
    );
    assert_eq!(
        ok(a.caps(
            "POST",
            "/v1/inspect-handle",
            json!({ "handle": made["url"] })
        ))["held_id"],
        id
    );
    refused(
        b.caps("GET", &format!("/v1/held/{id}"), Value::Null),
        "404 unknown_handle",
    );
    assert_eq!(
        b.whoever_is_at("caps('materialize', held_id=held('b.api'))['url']"),
        "/b"
    );
}

#[test]
fn a_share_is_created_deduplicated_or_needless() {
    let project = four();
    let workbench = project.workbench();
    let [a, _, c, _] = actors(&workbench);
    let slot = format!(
        "{}/any/path",
        a.eval("os.environ['NEXT']").as_str().unwrap()
    );
    let share = |recipient: &str, key: Value, options: Value| {
        let source = json!({ "kind": "handle", "value": slot });
        a.caps("POST", "/v1/share", json!({ "source": source, "recipient": recipient, "idempotency_key": key, "options": options }))
    };
    let first = ok(share("components./c", json!("k"), json!([1])));
    assert_eq!(
        (&first["outcome"], &first["grant_id"]),
        (&json!("created"), &json!("g_0000000000000000"))
    );
    let again = ok(share("components./c", json!("k"), json!([1])));
    assert_eq!(
        (&again["outcome"], &again["ref"]),
        (&json!("deduplicated"), &first["ref"])
    );
    refused(
        share("components./c", json!("k"), json!([2])),
        "409 idempotency_conflict",
    );
    refused(
        share("components./d", json!("k"), json!([1])),
        "409 idempotency_conflict",
    );
    assert_eq!(
        ok(share("components./c", Value::Null, Value::Null))["grant_id"],
        "g_0000000000000001"
    );
    refused(
        share("/c", Value::Null, Value::Null),
        "400 unknown_recipient_identity",
    );
    refused(
        share("components./", Value::Null, Value::Null),
        "400 recipient_not_live",
    );
    let noop = json!({ "outcome": "noop", "reason": "recipient_already_has_authority" });
    assert_eq!(
        [
            c.eval("share('b.api', '/a')"),
            c.eval("share('b.api', '/c')")
        ],
        [noop.clone(), noop]
    );

    let entry = ok(detail(&c, &first));
    assert_eq!(
        (&entry["entry_kind"], &entry["from_component"]),
        (&json!("delegated_grant"), &json!("components./a"))
    );
    let inspected = ok(c.caps("POST", "/v1/inspect-ref", json!({ "ref": first["ref"] })));
    assert_eq!(
        (&inspected["held_id"], &inspected["holder_component_id"]),
        (&entry["held_id"], &json!("components./c"))
    );
}

#[test]
fn what_names_nothing_of_the_callers_is_refused() {
    let project = four();
    let workbench = project.workbench();
    let [a, _, c, d] = actors(&workbench);
    let grant = a.eval("share('b.api', '/c')");
    let reference = grant["ref"].as_str().unwrap();
    let forged = reference.replace("ref/AAAAAAAAAA", "ref/AAAAAAAAAB");
    let held_id = "held_grant_g_0000000000000000";
    let handle = format!(
        "{}/v1/handles/hdl_0000000000000000",
        d.eval("CAPS").as_str().unwrap()
    );
    let share = |url: &str| json!({ "source": { "kind": "handle", "value": url }, "recipient": "components./a" });
    for (action, body, expected) in [
        ("materialize", json!({}), "404 unknown_handle"),
        (
            "materialize",
            json!({ "held_id": "held_root_x" }),
            "404 unknown_handle",
        ),
        (
            "materialize",
            json!({ "held_id": held_id }),
            "404 unknown_handle",
        ),
        (
            "materialize",
            json!({ "held_id": "held_grant_g_00000000000000ff" }),
            "404 unknown_ref",
        ),
        (
            "materialize",
            json!({ "ref": "amber://ref/x/" }),
            "400 malformed_ref",
        ),
        ("materialize", json!({ "ref": forged }), "400 malformed_ref"),
        (
            "materialize",
            json!({ "ref": reference }),
            "403 recipient_mismatch",
        ),
        (
            "inspect-ref",
            json!({ "ref": reference }),
            "403 recipient_mismatch",
        ),
        (
            "revoke",
            json!({ "ref": reference }),
            "403 recipient_mismatch",
        ),
        (
            "revoke",
            json!({ "held_id": held_id }),
            "404 unknown_handle",
        ),
        (
            "inspect-handle",
            json!({ "handle": handle }),
            "404 unknown_handle",
        ),
        (
            "inspect-handle",
            json!({ "handle": "http://127.0.0.1:1" }),
            "400 handle_not_dynamic",
        ),
        ("share", share(&handle), "404 unknown_source"),
        ("share", share("no url"), "404 unknown_source"),
    ] {
        refused(d.caps("POST", &format!("/v1/{action}"), body), expected);
    }
    assert_eq!(ok(detail(&c, &grant))["state"], "live");
}

#[test]
fn revoking_takes_all_below_and_the_watch_misses_nothing() {
    let project = four();
    let workbench = project.workbench();
    let [a, _, c, d] = actors(&workbench);
    d.eval("globals().update(watch=begin('GET', CAPS + '/v1/held/watch'))");
    let (to_c, spared) = (
        a.eval("share('b.api', '/c')"),
        a.eval("share('a.api', '/c')"),
    );
    let to_d = c.eval("share('b.api', '/d')");
    let made = ok(d.caps("POST", "/v1/materialize", json!({ "ref": to_d["ref"] })));
    let url = made["url"].to_string();
    assert_eq!(d.whoever_is_at(&url), "/b");

    let revoke = |actor: &Actor, grant: &Value| {
        actor.caps("POST", "/v1/revoke", json!({ "ref": grant["ref"] }))
    };
    assert_eq!(ok(revoke(&c, &to_c)), json!({ "outcome": "revoked" }));
    assert_eq!(d.whoever_is_at(&url), 410);
    assert_eq!(ok(detail(&c, &to_c))["revocation_reason"], "self_revoked");
    assert_eq!(
        ok(d.caps(
            "POST",
            "/v1/inspect-handle",
            json!({ "handle": made["url"] })
        ))["state"],
        "revoked"
    );
    refused(revoke(&a, &to_d), "409 already_revoked");
    for action in ["/v1/materialize", "/v1/inspect-ref"] {
        refused(
            d.caps("POST", action, json!({ "ref": to_d["ref"] })),
            "400 revoked_ref",
        );
    }
    let share = json!({ "source": { "kind": "held_id", "value": made["held_id"] }, "recipient": "components./b" });
    refused(d.caps("POST", "/v1/share", share), "400 revoked_source");

    ok(revoke(&a, &a.eval("share('a.api', '/d')")));
    assert_eq!(ok(detail(&c, &spared))["state"], "live");
    let root = json!({ "held_id": a.eval("held('a.api')") });
    ok(a.caps("POST", "/v1/revoke", root.clone()));
    assert_eq!(
        ok(detail(&c, &spared))["revocation_reason"],
        "ancestor_revoked"
    );
    refused(a.caps("POST", "/v1/revoke", root), "409 already_revoked");
    let events = d.eval("[(e['event'][6:], e.get('reason')) for e in (json.loads(watch.readline()) for _ in range(6))]");
    let (available, revoked) = (
        json!(["available", null]),
        json!(["revoked", "ancestor_revoked"]),
    );
    assert_eq!(
        events,
        json!([
            available,
            available,
            ["materialized", null],
            revoked,
            available,
            revoked
        ])
    );
}

#[test]
fn destroying_a_child_revokes_what_it_provided_and_what_it_passed_on() {
    let project = realm();
    let (_workbench, boss, db) = open(&project);
    let j1 = boss.hire("j1");
    let provided = j1.eval("share('j1.api', '/db')");
    boss.eval("share('boss.api', '/j1')");
    let passed_on = j1.eval("share('boss.api', '/db')");
    boss.destroy("j1");
    assert_eq!(
        ok(detail(&db, &provided))["revocation_reason"],
        "origin_unavailable"
    );
    assert_eq!(
        ok(detail(&db, &passed_on))["revocation_reason"],
        "ancestor_revoked"
    );
    let framework = json!({ "kind": "handle", "value": boss.eval("CTL") });
    let answer = boss.caps(
        "POST",
        "/v1/share",
        json!({ "source": framework, "recipient": "components./db" }),
    );
    refused(answer, "404 unknown_source");
}

#[test]
fn a_sharer_is_limited_in_grants_and_in_bytes() {
    let project = four();
    let workbench = project.workbench();
    let [a, b, ..] = actors(&workbench);
    let heavy = "[share('a.api', '/c', options='x' * 2000000).get('code') for _ in range(9)][-2:]";
    assert_eq!(a.eval(heavy), json!([null, "authority_path_unavailable"]));

    let wish = json!({ "source": { "kind": "held_id", "value": b.eval("held('b.api')") }, "recipient": "components./c" });
    b.eval("globals().update(link=http.client.HTTPConnection(CAPS[7:]))");
    let once = format!(
        "link.request('POST', '/v1/share', {}) or link.getresponse().read()",
        quoted(&wish.to_string())
    );
    for _ in 0..10 {
        assert_eq!(
            b.eval(&format!("sum(b'created' in ({once}) for _ in range(1000))")),
            1000
        );
    }
    refused(
        b.caps("POST", "/v1/share", wish.clone()),
        "503 authority_path_unavailable",
    );
    b.eval("caps('revoke', held_id=held('b.api'))");
    ok(b.caps("POST", "/v1/share", wish));
}
