//! `check`, the schemas and Inspect know every setting.

use amber_compiler::scenario::Settings;

use super::*;

/// A good and a bad value for a key of [`Settings::KEYS`].
fn values(key: &str) -> (Value, Value) {
    match key {
        "command" | "direct" => (json!(["serve", "it"]), json!(3)),
        "cwd" => (json!("src"), json!("")),
        "reads" | "writes" | "env_file" => (json!(["a", "b"]), json!([true])),
        "stop" => (
            json!({ "signal": "INT", "grace": "2s" }),
            json!({ "grace": 2 }),
        ),
        _ => panic!("`{key}` needs values here"),
    }
}

fn fits(project: &Project, topic: &str, file: &str) -> bool {
    let schema = serde_json::from_str(&succeed(project, &["docs", topic])).unwrap();
    jsonschema::is_valid(&schema, &serde_json::from_str(&project.read(file)).unwrap())
}

#[test]
fn check_and_the_schema_agree_on_each_key_of_a_manifest() {
    for &key in Settings::KEYS {
        let with = |value: &Value| {
            let mut keys = json!({ "command": "serve", "path": null, "args": null });
            keys[key] = value.clone();
            let project = probe_with(keys);
            project.edit_json("a.json5", |a| a["$schema"] = json!("./schema.json"));
            project
        };
        let (good, bad) = values(key);
        let project = with(&good);
        assert_eq!(
            fits(&project, "schema", "a.json5"),
            key != "direct",
            "{key}"
        );
        if key == "direct" {
            assert_has(&fail(&project, &["check", "."]), "in workbench.json5");
            continue;
        }
        assert_eq!(remarks(&project, &["check", "."]), "");
        project.edit("a.json5", "0.5.0", "0.4.0");
        assert_has(&fail(&project, &["check", "."]), &format!("to use `{key}`"));
        assert!(!fits(&project, "schema", "a.json5"), "{key}");

        let project = with(&bad);
        assert_has(&fail(&project, &["check", "."]), "a.json5:");
        assert!(!fits(&project, "schema", "a.json5"), "{key}");
    }
}

#[test]
fn check_and_the_schema_agree_on_each_key_of_the_workbench() {
    let project = Project::empty().with_probes(&[], &["a"]);
    for &key in Settings::KEYS {
        let (good, bad) = values(key);
        develop(&project, json!({ key: good }));
        project.edit_json("workbench.json5", |file| {
            file["$schema"] = json!("./schema.json");
            file["exports"]["a"]["port"] = json!(8000);
        });
        assert_eq!(remarks(&project, &["check", "."]), "");
        assert!(
            fits(&project, "workbench-schema", "workbench.json5"),
            "{key}"
        );
        develop(&project, json!({ key: bad }));
        assert_has(&fail(&project, &["check", "."]), "workbench.json5:");
        assert!(
            !fits(&project, "workbench-schema", "workbench.json5"),
            "{key}"
        );
    }
}

#[test]
fn check_holds_the_workbench_against_the_root_and_not_against_a_child() {
    let project = Project::empty().with_probes(&[], &["a"]);
    for (settings, expected) in [
        (json!({ "direct": "a ${slots.db.url}" }), "declares nothing"),
        (
            json!({ "build": { "context": "." } }),
            "no `image` to build",
        ),
    ] {
        let file = json!({ "components": { "/**": settings } });
        project.write_json("workbench.json5", &file);
        assert_has(&fail(&project, &["check", "."]), expected);
        succeed(&project, &["check", "a.json5"]);
    }
}

#[test]
fn inspect_shows_each_setting_and_a_restart_names_the_one_that_changed() {
    let project = image_with(json!({ "entrypoint": "a" }));
    project.write("app.env", "COLOUR=red\nAPI_KEY=hunter2-hunter2");
    project.write("src/a.txt", "");
    let direct = format!("{}/probe.py", project.root().display());
    let mut settings = json!({
        "direct": [direct], "cwd": "src", "reads": "src/a.txt", "writes": "data", "env_file": "app.env",
        "stop": { "signal": "INT", "grace": "2s" }, "restart": "on-failure",
    });
    develop(&project, settings.clone());
    let workbench = project.workbench();
    let a = workbench.probe("a");
    workbench.press("5z");
    for (name, value) in [
        ("direct", "/probe.py"),
        ("cwd", "/src"),
        ("reads", "/src/a.txt"),
        ("writes", "/data"),
        ("env_file", "/app.env"),
        ("stop.signal", "SIGINT"),
        ("stop.grace", "2s"),
        ("restart", "on-failure"),
        ("COLOUR", "red"),
        ("API_KEY", "********"),
    ] {
        let is_it = |row: &&str| row.contains(&format!(" {name} ")) && row.contains(value);
        workbench.wait_to_find(name, |text| text.lines().find(is_it).map(drop));
    }

    let birth = a.birth();
    settings["direct"] = json!([direct, "again"]);
    develop(&project, settings);
    a.wait_for_rebirth(&birth);
    assert_has(&succeed(&project, &["why", "/a"]), "restarted once: direct");
}
