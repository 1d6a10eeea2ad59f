//! Each way in which a request to `framework.component` fails, and that it leaves nothing behind.

use super::*;

#[test]
fn each_check_of_a_create_has_its_code() {
    let project = realm();
    project.write("secret.txt", "{ hunter2: 1 }");
    let mut manifest = probe_manifest("odd", 8080);
    manifest["experimental_features"] = json!(["docker"]);
    project.write_json("featured.json5", &manifest);
    let variant = |name: &str, program: Value| {
        project.write_json(
            name,
            &json!({ "manifest_version": "0.4.0", "program": program }),
        )
    };
    variant("bare.json5", json!({ "path": "python3" }));
    variant("absent.json5", json!({ "path": "./absent" }));
    variant(
        "image.json5",
        json!({ "image": "none", "entrypoint": ["x"] }),
    );
    let mut greedy = probe_manifest("greedy", 8080);
    greedy["manifest_version"] = json!("0.5.0");
    greedy["program"]["writes"] = json!(".");
    project.write_json("greedy.json5", &greedy);
    let (_workbench, boss, _) = open(&project);
    project.write(".amber-runs/planted.json5", &project.read("db.json5"));

    let job = |extra: Value| {
        let mut wish = json!({ "template": "job", "name": "j1" });
        wish.as_object_mut()
            .unwrap()
            .extend(extra.as_object().unwrap().clone());
        wish
    };
    let any = |file| job(json!({ "template": "any", "manifest": url_of(&project, file) }));
    let prev = |pointer| job(json!({ "bindings": { "prev": pointer } }));
    let pinned = json!({ "url": url_of(&project, "db.json5"), "digest": "sha256:other" });
    let mut unbound = any("job.json5");
    unbound["config"] = json!({ "tier": "x" });
    for (wish, expected) in [
        (job(json!({ "name": " " })), "400 invalid_config"),
        (job(json!({ "name": "j.1" })), "400 invalid_config"),
        (job(json!({ "name": "j/1" })), "400 invalid_config"),
        (job(json!({ "name": "j\u{7}" })), "400 invalid_config"),
        (job(json!({ "name": "k1" })), "400 invalid_config"),
        (job(json!({ "name": "db" })), "409 name_conflict"),
        (job(json!({ "template": "none" })), "404 unknown_template"),
        (job(json!({ "template": "any" })), "400 manifest_required"),
        (
            job(json!({ "manifest": url_of(&project, "job.json5") })),
            "400 manifest_not_allowed",
        ),
        (
            job(json!({ "template": "pick", "manifest": url_of(&project, "db.json5") })),
            "400 manifest_not_allowed",
        ),
        (any("featured.json5"), "400 manifest_not_allowed"),
        (
            job(json!({ "template": "any", "manifest": "./db.json5" })),
            "400 invalid_manifest_ref",
        ),
        (
            job(json!({ "template": "any", "manifest": pinned })),
            "400 manifest_digest_mismatch",
        ),
        (any("greedy.json5"), "400 manifest_resolution_failed"),
        (any("secret.txt"), "400 manifest_resolution_failed"),
        (
            any(".amber-runs/planted.json5"),
            "400 manifest_resolution_failed",
        ),
        (
            job(json!({ "config": { "tier": "mine" } })),
            "400 invalid_config",
        ),
        (
            job(json!({ "config": { "other": 1 } })),
            "400 invalid_config",
        ),
        (
            job(json!({ "config": { "label": 1 } })),
            "400 invalid_config",
        ),
        (
            job(json!({ "config": { "label": { "$symbolic_config": "tier" } } })),
            "400 invalid_config",
        ),
        (any("job.json5"), "400 invalid_config"),
        (unbound, "400 invalid_binding"),
        (
            job(json!({ "bindings": { "other": { "selector": "x" } } })),
            "400 invalid_binding",
        ),
        (
            prev(json!({ "selector": "x", "handle": "y" })),
            "400 invalid_binding",
        ),
        (
            prev(json!({ "selector": "slots.realm" })),
            "404 binding_source_not_found",
        ),
        (
            prev(json!({ "selector": "children.boss.exports.ctl" })),
            "400 binding_type_mismatch",
        ),
        (any("image.json5"), "400 placement_unsatisfied"),
        (any("bare.json5"), "500 prepare_failed"),
        (any("absent.json5"), "500 publish_failed"),
    ] {
        let message = refused(boss.ctl("POST", "/v1/children", wish), expected);
        assert!(!message.contains("hunter2"), "{message}");
    }
    assert_eq!(boss.children(), json!([]));
    assert_eq!(boss.hire("j1").eval("1 + 1"), 2);
}

#[test]
fn a_site_that_does_not_work_is_named() {
    let project = realm();
    let nowhere = format!("unix://{}/no-engine.sock", project.root().display());
    let project = project.with_env("DOCKER_HOST", nowhere);
    project.write(
        "image.json5",
        "{ manifest_version: '0.4.0', program: { image: 'none', entrypoint: ['x'] } }",
    );
    project.edit_json("scenario.json5", |root| {
        root["child_templates"]["boxed"] = json!({ "manifest": "./image.json5" })
    });
    let (_workbench, boss, _) = open(&project);
    let answer = boss.ctl(
        "POST",
        "/v1/children",
        json!({ "template": "boxed", "name": "c" }),
    );
    refused(answer, "400 site_not_active");
    assert_eq!(boss.children(), json!([]));
}

#[test]
fn a_malformed_request_gets_its_status_from_either_api_and_the_run_goes_on() {
    let project = realm();
    let (_workbench, boss, _) = open(&project);
    for (request, children, capabilities) in [
        ("'GET', url + '/nowhere/at/all'", 404, 404),
        ("'PUT', url", 405, 404),
        ("'POST', url, '{'", 400, 400),
        ("'POST', url, '[' * 100000", 400, 400),
        ("'POST', url", 400, 400),
        ("'POST', url, '{\"ref\": 1, \"name\": 1}'", 422, 400),
        ("'POST', url, '[\"job\", \"j1\"]'", 422, 400),
        ("'POST', url, '{}', {}", 415, 404),
        ("'POST', url, ' ' * 3000000", 413, 413),
    ] {
        let urls = "[CTL + '/v1/children', CAPS + '/v1/materialize']";
        let statuses = boss.eval(&format!("[send({request})[0] for url in {urls}]"));
        assert_eq!(statuses, json!([children, capabilities]), "{request}");
    }
    assert_eq!(boss.hire("j1").eval("1 + 1"), 2);
}
