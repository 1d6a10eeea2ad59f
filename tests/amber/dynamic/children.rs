//! Templates, creating and destroying.

use super::*;
use crate::harness::{ask, get, succeed, wait_until};

#[test]
fn templates_are_listed_described_and_resolved() {
    let project = realm();
    let (_workbench, boss, _) = open(&project);
    let get = |path| ok(boss.ctl("GET", path, Value::Null));
    assert_eq!(
        [get("/"), get("/healthz")],
        [json!({ "ok": true }), json!({ "ok": true })]
    );
    let listed = json!([
        { "name": "any", "mode": "open" },
        { "name": "job", "mode": "exact" },
        { "name": "pick", "mode": "bounded", "possible_backends": ["direct"] },
    ]);
    assert_eq!(get("/v1/templates")["templates"], listed);
    assert_eq!(
        get("/v1/templates/any"),
        json!({ "name": "any", "manifest": { "mode": "open" } })
    );
    let job = get("/v1/templates/pick")["manifest"]["manifests"][0].clone();
    assert_eq!(job["url"], url_of(&project, "job.json5"));
    let mut expected = json!({
        "name": "job",
        "manifest": { "mode": "exact", "manifest": job },
        "config": { "tier": { "state": "prefilled", "value": "${config.tier}" } },
        "bindings": { "db": { "state": "prefilled", "selector": "children.db.exports.api" } },
        "limits": { "max_live_children": 3 },
    });
    assert_eq!(get("/v1/templates/job"), expected);

    boss.hire("j1");
    let open = |kind, candidates: &[&str]| {
        let candidates = Vec::from_iter(candidates.iter().map(|c| format!("children.{c}")));
        json!({ "state": "open", "optional": true, "compatible_kind": kind, "candidates": candidates })
    };
    expected["config"]["label"] = json!({ "state": "open", "required": false });
    expected["bindings"]["ctl"] = open("component", &["boss.exports.ctl"]);
    expected["bindings"]["prev"] = open(
        "http",
        &["boss.exports.api", "db.exports.api", "j1.exports.api"],
    );
    expected["exports"] = json!({ "visible": ["api"] });
    assert_eq!(
        ok(boss.ctl("POST", "/v1/templates/job/resolve", Value::Null)),
        expected
    );
    let any = ok(boss.ctl(
        "POST",
        "/v1/templates/any/resolve",
        json!({ "manifest": job }),
    ));
    assert_eq!(
        any["config"]["tier"],
        json!({ "state": "open", "required": true })
    );
}

#[test]
fn a_child_comes_and_goes_in_the_workbench_with_its_config_and_links() {
    let project = realm();
    let (workbench, boss, _) = open(&project);
    let made = boss.create(
        json!({ "template": "job", "name": "j1", "config": { "label": "${config.tier}" } }),
    );
    let outputs = json!({ "api": { "selector": "children.j1.exports.api", "handle": "h_1_api" } });
    assert_eq!(
        made,
        json!({ "child": { "name": "j1", "selector": "children.j1" }, "outputs": outputs })
    );
    let described = ok(boss.ctl("GET", "/v1/children/j1", Value::Null));
    assert_eq!(
        described,
        json!({ "name": "j1", "state": "live", "outputs": outputs })
    );
    let j1 = boss.child("j1");
    assert_eq!(j1.eval("os.environ['TAG']"), "gold ${config.tier}");
    assert_eq!(j1.whoever_is_at("os.environ['DB']"), "/db");
    workbench.wait_for("● /j1");

    boss.destroy("j1");
    assert_eq!(workbench.probe_processes("job"), []);
    workbench.wait_for_no("● /j1");
    refused(
        boss.ctl("GET", "/v1/children/j1", Value::Null),
        "404 unknown_child",
    );
    for name in ["j1", "db"] {
        boss.destroy(name);
    }
    assert_eq!(boss.whoever_is_at("os.environ['DB']"), "/db");
}

#[test]
fn a_link_to_a_destroyed_child_stays_dead_when_its_name_returns() {
    let project = realm();
    let (_workbench, boss, _) = open(&project);
    boss.hire("j1");
    let after =
        |name, prev| json!({ "template": "job", "name": name, "bindings": { "prev": prev } });
    boss.create(after("j2", json!({ "handle": "h_1_api" })));
    let j2 = boss.child("j2");
    let birth = j2.eval("BORN");
    assert_eq!(j2.whoever_is_at("os.environ['PREV']"), "/j1");

    boss.destroy("j1");
    assert_eq!(boss.hire("j1").eval("1 + 1"), 2);
    assert_eq!(j2.whoever_is_at("os.environ['PREV']"), 502);
    assert_eq!(
        (j2.eval("BORN"), boss.children()),
        (birth, json!(["j2", "j1"]))
    );
    let stale = boss.ctl(
        "POST",
        "/v1/children",
        after("j3", json!({ "handle": "h_1_api" })),
    );
    refused(stale, "404 binding_source_not_found");
    boss.create(after(
        "j3",
        json!({ "selector": "children.j1.exports.api" }),
    ));
    assert_eq!(boss.child("j3").whoever_is_at("os.environ['PREV']"), "/j1");
}

#[test]
fn a_child_can_be_a_realm_and_takes_its_own_children_with_it() {
    let project = realm();
    let (workbench, boss, _) = open(&project);
    let nest =
        json!({ "template": "pick", "name": "n", "manifest": url_of(&project, "nest.json5") });
    for _ in 0..2 {
        boss.create(nest.clone());
        let lead = boss.child("n.lead");
        lead.create(json!({ "template": "plain", "name": "inner" }));
        assert_eq!(
            (lead.children(), boss.children()),
            (json!(["inner"]), json!(["n"]))
        );
        refused(
            lead.ctl("GET", "/v1/templates/job", Value::Null),
            "404 unknown_template",
        );
        refused(
            lead.ctl("POST", "/v1/snapshot", Value::Null),
            "400 scope_not_allowed",
        );
        wait_until("a second db", || workbench.probe_processes("db").len() == 2);
        boss.destroy("n");
        assert_eq!(workbench.probe_processes("db").len(), 1);
    }
}

#[test]
fn the_root_programs_provides_storage_and_external_slots_are_sources() {
    let project = realm();
    project.edit_json("job.json5", |job| {
        job["slots"]["data"] = json!({ "kind": "storage" });
        job["program"]["mounts"] = json!([{ "path": "/data", "from": "slots.data" }]);
    });
    let own = probe_manifest("root", 8080);
    project.edit_json("scenario.json5", |root| {
        (root["program"], root["provides"]) = (own["program"].clone(), own["provides"].clone());
        root["slots"]["outside"] = json!({ "kind": "http", "optional": true });
        root["resources"]["data"] = json!({ "kind": "storage" });
        root["child_templates"]["job"]["bindings"] =
            json!({ "db": "provides.api", "data": "resources.data" });
    });
    let (_workbench, boss, _) = open(&project);
    for (selector, expected) in [("external.outside", "ENOENT"), ("slots.outside", "kept")] {
        boss.create(json!({ "template": "job", "name": "j", "bindings": { "prev": { "selector": selector } } }));
        let job = boss.child("j");
        assert_eq!(job.whoever_is_at("os.environ['DB']"), "/");
        assert_eq!(job.whoever_is_at("os.environ['PREV']"), 503);
        assert_eq!(
            job.eval("read('/data/x') if os.path.exists('/data/x') else 'ENOENT'"),
            expected
        );
        job.eval("write('/data/x', 'kept')");
        boss.destroy("j");
    }
}

#[test]
fn an_open_manifest_is_frozen_by_a_create_and_by_nothing_else() {
    let project = realm();
    let (_workbench, boss, _) = open(&project);
    let version = |path: &str, name: &str| {
        let mut manifest = probe_manifest(name, 8080);
        manifest["program"]["path"] = json!(path);
        project.write_json("open.json5", &manifest);
    };
    let wish = |name| json!({ "template": "any", "name": name, "manifest": url_of(&project, "open.json5") });
    version("./absent.py", "first");
    ok(boss.ctl("POST", "/v1/templates/any/resolve", wish("a")));
    refused(
        boss.ctl("POST", "/v1/children", wish("a")),
        "500 publish_failed",
    );
    version("./dynamic_client.py", "second");
    boss.create(wish("a"));
    boss.destroy("a");
    version("./dynamic_client.py", "third");
    boss.create(wish("b"));
    assert_eq!(boss.child("b").eval("os.environ['NAME']"), "second");
}

#[test]
fn creates_at_once_respect_the_limit() {
    let project = realm();
    let (_workbench, boss, _) = open(&project);
    let mut statuses = std::thread::scope(|scope| {
        let create = |name| {
            boss.ctl(
                "POST",
                "/v1/children",
                json!({ "template": "job", "name": name }),
            )
            .0
        };
        let calls =
            ["j1", "j1", "j2", "j3", "j4", "j5"].map(|name| scope.spawn(move || create(name)));
        calls.map(|call| call.join().unwrap())
    });
    statuses.sort();
    assert_eq!(statuses, [200, 200, 200, 409, 409, 409]);
}

#[test]
fn in_a_headless_run_the_departing_are_refused() {
    let project = realm();
    let terminal = project.in_terminal(&["run", ".", "--storage-root", ".amber-runs"], 160, 48);
    terminal.wait_for("Interactions");
    let status = ask(&project, &["status"]);
    let (id, url) = (
        status["run_id"].as_str().unwrap(),
        &status["exports"][0]["url"],
    );
    let boss = Actor::at(Probe::at(url.as_str().unwrap().to_owned()));
    let bindings = json!({ "ctl": { "selector": "children.boss.exports.ctl" } });
    boss.create(json!({ "template": "job", "name": "j1", "bindings": bindings }));
    let j1 = boss.child("j1");
    j1.hire("j2");
    assert_eq!(boss.children(), json!(["j1", "j2"]));

    // The probe calls `note` when it is told to end.
    let on_term =
        |actor: &Actor, body: &str| actor.eval(&format!("globals().update(note=lambda _: {body})"));
    let create = "send('POST', CTL + '/v1/children', '{\"template\": \"job\", \"name\": \"j9\"}')";
    on_term(
        &j1,
        &format!(
            "(print({create}, send('GET', CAPS + '/v1/held')[0], send('GET', os.environ['DB'])[0]), time.sleep(60))"
        ),
    );
    std::thread::scope(|scope| {
        scope.spawn(|| boss.destroy("j1"));
        let state = |path| ok(boss.ctl("GET", path, Value::Null));
        wait_until("the destroy", || {
            state("/v1/children/j1")["state"] == "destroy_retracted"
        });
        assert_eq!(
            state("/v1/children")["children"][0]["state"],
            "destroy_requested"
        );
        refused(
            boss.ctl(
                "POST",
                "/v1/children",
                json!({ "template": "job", "name": "j1" }),
            ),
            "409 name_conflict",
        );
        boss.destroy("j1");
    });
    on_term(&boss, &format!("print({create})"));
    succeed(&project, &["stop", id]);
    let output = succeed(&project, &["logs", "--stdio", id]);
    assert!(
        output.contains("[/j1] (403, {'code': 'unauthorized'") && output.contains("}) 403 502"),
        "{output}"
    );
    assert!(
        output.contains("[/boss] (503, {'code': 'control_state_unavailable'"),
        "{output}"
    );
}

#[test]
fn the_example_does_a_job_with_a_worker_of_its_own() {
    let project = Project::example("dynamic-workers");
    project.edit("scenario.json5", "pace: 0.5", "pace: 0");
    let workbench = project.workbench();
    assert_eq!(
        get(&format!("{}/repaid", workbench.export_url("jobs"))),
        "\"diaper\"\n"
    );
    workbench.wait_for("says 'diaper'");
}
