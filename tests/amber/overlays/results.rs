//! What `compile` and `run` make of overlays that work.

use serde_json::{Value, json};

use super::{give_token, states, tapped};
use crate::harness::{Docker, Project, expect, test_image};

fn compiled(project: &Project, target: &str) -> Value {
    let (_, report) = expect(project, 0, &["compile", target, "-o", "ir.json"]);
    assert_eq!(report, "");
    serde_json::from_str(&project.read("ir.json")).unwrap()
}

#[test]
fn the_ir_has_a_reference_to_the_secret_and_no_overlay() {
    let project = Project::example("redaction").with_env("AMBER_CONFIG_PASSWORD", "hunter22");
    let ir = compiled(&project, ".");
    let interposer = &ir["components"][3];
    assert_eq!(interposer["moniker"], "/__overlay_0_0");
    assert_eq!(interposer["config"]["secret"], "${config.password}");
    assert!(!ir.to_string().contains("hunter22"));
    project.write_json("earlier.json", &ir);
    assert_eq!(compiled(&project, "earlier.json"), ir);
}

#[test]
fn an_overlay_is_confined_and_called_directly_and_may_answer_a_whole_mebibyte() {
    let seen =
        "open(sys.path[0] + '/.env').read() if os.access(sys.path[0] + '/.env', os.R_OK) else ''";
    let answer = format!("json.dumps(relays(0, SEEN={seen})).encode().ljust(2 ** 20)");
    // The port of the discard service, where nothing listens.
    let project = tapped(&answer).with_env("http_proxy", "http://127.0.0.1:9");
    project.write(".env", "OTHER=hunter22\n");
    let ir = compiled(&project, ".");
    assert_eq!(ir["components"][3]["program"]["env"]["SEEN"], "");
    assert!(states(&project).is_empty());
    assert!(!project.root().join(".amber-runs").exists());
}

#[test]
fn two_scopes_and_their_interposers_share_port_numbers() {
    let project = tapped("relays(scope['bindings'][0]['id'])");
    project.write("team.json5", &project.read("scenario.json5"));
    let root = json!({
        "manifest_version": "0.4.0",
        "components": { "x": "./team.json5", "y": "./team.json5" },
        "exports": { "x": "#x.a", "y": "#y.a" },
    });
    project.write_json("scenario.json5", &root);
    let _run = project.detached(&[]);
    let (status, _) = expect(&project, 0, &["status"]);
    for interposer in ["/x/__overlay_0_0", "/y/__overlay_1_0"] {
        let runs = |line: &str| line.contains(interposer) && line.contains("running");
        assert!(status.lines().any(runs), "{status}");
    }
}

#[test]
fn under_run_an_overlay_gets_root_values_from_an_env_file() {
    let project = tapped("relays(0) if os.environ['TOKEN'] == 'hunter22' else None");
    give_token(&project);
    project.write("prod.env", "AMBER_CONFIG_TOKEN=hunter22\n");
    let _run = project.detached(&["--env-file", "prod.env"]);
    assert!(
        expect(&project, 0, &["status"])
            .0
            .contains("/__overlay_0_0")
    );
}

#[test]
fn the_env_template_has_what_only_an_overlay_needs() {
    let project = tapped("relays(0)");
    give_token(&project);
    let emit = |file| expect(&project, 0, &["run", ".", "--emit-env-file", file]);
    let token = "# required secret config.token\nAMBER_CONFIG_TOKEN=\n";
    assert!(emit(".env").1.contains("the overlays cannot run"));
    assert_eq!(project.read(".env"), token);

    project.edit(".env", "TOKEN=", "TOKEN=hunter22");
    project.edit_json("scenario.json5", |root| {
        root["config_schema"]["properties"]["size"] = json!({ "type": "integer", "default": 1 });
        let config = json!({ "size": "${config.size}" });
        root["components"]["a"] = json!({ "manifest": "./a.json5", "config": config });
        root["use"]["tap"]["config"]["size"] = json!("${config.size}");
    });
    for file in ["a.json5", "tap.json5"] {
        project.edit_json(file, |user| {
            user["config_schema"]["type"] = json!("object");
            user["config_schema"]["properties"]["size"] = json!({ "type": "integer" });
            user["program"]["env"]["SIZE"] = json!("${config.size}");
        });
    }
    let both = format!("{token}# optional config config.size\nAMBER_CONFIG_SIZE=\n");
    let (template, warnings) = emit("-");
    assert_eq!(template, both);
    assert!(!warnings.contains("the overlays cannot run"), "{warnings}");
}

#[test]
#[ignore = "needs Docker"]
fn an_overlay_in_a_container_leaves_none_behind() {
    let docker = Docker::shared();
    let project = tapped("relays(0, RUN=os.environ['AMBER_SCENARIO_RUN_ID'])").using(&docker);
    project.edit_json("tap.json5", |tap| {
        let program = &mut tap["program"];
        let fields = program.as_object_mut().unwrap();
        fields.retain(|key, _| key == "env" || key == "network");
        program["image"] = json!(test_image());
        program["entrypoint"] = json!(["python3", "-c", { "file": "./overlay.py" }]);
    });
    let ir = compiled(&project, ".");
    let run = ir["components"][3]["program"]["env"]["RUN"].as_str();
    let label = format!("label=amber.run={}", run.unwrap());
    assert_eq!(docker.run(&["ps", "-aq", "--filter", &label]), "");
}
