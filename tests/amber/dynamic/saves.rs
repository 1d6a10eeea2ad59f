//! Children across saves, and across runs by way of a snapshot.

use super::*;
use crate::harness::{assert_has, fail, wait_until};

#[test]
fn children_survive_an_unrelated_save_and_follow_their_own_files() {
    let project = realm();
    let (workbench, boss, db) = open(&project);
    let j1 = boss.hire("j1");
    let birth = j1.eval("BORN");
    project.set_env("db", "NEW", "1");
    wait_until("the save", || db.eval("os.getenv('NEW')") == "1");
    assert_eq!(
        (j1.eval("BORN"), j1.whoever_is_at("os.environ['DB']")),
        (birth, json!("/db"))
    );

    project.edit(".env", "gold", "iron");
    workbench.wait_for("/j1 restarted: env.TAG");
    assert_eq!(j1.eval("os.environ['TAG']"), "iron none");
    project.write(
        "dynamic_client.py",
        &(project.read("dynamic_client.py") + "\n"),
    );
    workbench.wait_for("/j1 restarted: dynamic_client.py");

    let birth = j1.eval("BORN");
    project.edit_json("scenario.json5", |root| {
        root["child_templates"]["job"]["config"]["tier"] = json!(1)
    });
    workbench.wait_for("/j1 keeps its last version");
    let plain = json!({ "template": "any", "name": "x", "manifest": url_of(&project, "db.json5") });
    boss.create(plain);
    assert_eq!(j1.eval("BORN"), birth);
}

#[test]
fn a_snapshot_replays_children_and_grants_whatever_their_order() {
    let project = realm();
    let job = |name, label, prev: Option<&str>| {
        let bindings = prev.map(|selector| json!({ "prev": { "selector": selector } }));
        json!({ "template": "job", "name": name, "config": { "label": label }, "bindings": bindings })
    };
    let nest =
        json!({ "template": "any", "name": "n", "manifest": url_of(&project, "nest.json5") });
    let snapshot = {
        let (_workbench, boss, db) = open(&project);
        boss.create(nest);
        boss.child("n.lead")
            .create(json!({ "template": "plain", "name": "inner" }));
        boss.create(job("j2", "${text}", None));
        boss.create(job("j1", "later", Some("children.j2.exports.api")));
        db.eval("share('db.api', '/n/lead', options=[1])");
        boss.child("n.lead").eval("share('db.api', '/n/inner')");
        ok(boss.ctl("POST", "/v1/snapshot", Value::Null))
    };
    assert!(!snapshot.to_string().contains("gold"));
    let saved = &snapshot["placement"];
    let first = &saved["framework_children"][0]["child"];
    assert_eq!(
        (&first["name"], &first["outputs"]["api"]["handle"]),
        (&json!("j1"), &json!("h_1_api"))
    );
    assert_eq!(
        first["input_bindings"][1]["sources"][0]["component_moniker"],
        "/j2"
    );
    assert_eq!(first["fragment"]["bindings"][1]["source_child_id"], 2);
    let placement = json!({
        "schema": "amber.run.placement",
        "version": 1,
        "sites": saved["offered_sites"],
        "defaults": saved["defaults"],
        "components": saved["assignments"],
        "framework_children": saved["framework_children"],
        "dynamic_capabilities": snapshot["dynamic_capabilities"],
    });
    project.write_json("scenario.json", &snapshot["scenario"]);
    project.write_json("placement.json", &placement);

    let args = [
        "tui",
        "scenario.json",
        "--placement",
        "placement.json",
        "--env-file",
        ".env",
    ];
    let workbench = project.in_terminal(&args, 160, 48);
    let boss = Actor::at(workbench.probe("boss"));
    assert_eq!(boss.children(), json!(["j1", "j2", "n"]));
    assert_eq!(boss.child("j2").eval("os.environ['TAG']"), "gold ${text}");
    assert_eq!(boss.child("j1").whoever_is_at("os.environ['PREV']"), "/j2");
    let lead = boss.child("n.lead");
    assert_eq!(lead.children(), json!(["inner"]));
    assert_eq!(
        lead.whoever_is_at("caps('materialize', held_id=held('db.api'))['url']"),
        "/db"
    );
    let again = ok(boss.ctl("POST", "/v1/snapshot", Value::Null));
    assert_eq!(
        (&again["scenario"], &again["placement"]),
        (&snapshot["scenario"], saved)
    );
    let grants = again["dynamic_capabilities"]["grants"].as_array().unwrap();
    let passed_on = grants
        .iter()
        .find(|g| g["holder_component_id"] == "components./n/inner");
    assert!(passed_on.unwrap()["parent_snapshot_grant_id"].is_string());
    for name in ["j1", "j2", "n"] {
        boss.destroy(name);
    }
    assert_eq!(workbench.probe_processes("job"), []);

    let said = fail(&project, &["run", ".", "--placement", "placement.json"]);
    assert_has(&said, "the snapshot's own scenario");
}

#[test]
fn a_child_may_have_a_command() {
    let project = realm();
    project.edit_json("job.json5", |job| {
        job["manifest_version"] = json!("0.5.0");
        let program = job["program"].as_object_mut().unwrap();
        program.retain(|key, _| key != "path" && key != "args");
        program.insert("command".into(), json!("python3 dynamic_client.py"));
    });
    let (_workbench, boss, _) = open(&project);
    assert_eq!(boss.hire("j1").eval("os.getcwd()"), json!(project.root()));
}

#[test]
fn a_pattern_of_the_workbench_reaches_a_child_that_is_made_later() {
    let project = realm();
    project.write("jobs.env", "COLOUR=red");
    let settings = "{ components: { '/j*': { env_file: 'jobs.env' } } }";
    project.write("workbench.json5", settings);
    let (workbench, boss, db) = open(&project);
    let j1 = boss.hire("j1");
    assert_eq!(j1.eval("os.getenv('COLOUR')"), "red");
    assert_eq!(db.eval("os.getenv('COLOUR')"), Value::Null);
    project.write("jobs.env", "COLOUR=blue");
    workbench.wait_for("/j1 restarted: env.COLOUR");
}
