//! What a program gets from `env_file`, and what it never does.

use super::*;
use crate::harness::{Detached, Docker};

/// The root has secret inputs that no program uses.
fn with_unused_secrets(env_file: &str) -> Project {
    let project = probe_with(json!({ "env_file": env_file }));
    project.edit_json("scenario.json5", |root| {
        let secret = |kind| json!({ "type": kind, "secret": true });
        let properties = json!({
            "api_key": secret("string"),
            "pin": secret("string"),
            "pem": secret("string"),
            "flagged": secret("string"),
            "keys": secret("array"),
            "region": { "type": "string" },
        });
        root["config_schema"] = json!({ "type": "object", "properties": properties });
        root["slots"] = json!({ "model": { "kind": "llm", "optional": true } });
    });
    project
}

const INPUTS: &str = r#"AMBER_CONFIG_API_KEY=sk-in-the-file
AMBER_CONFIG_PIN=x
AMBER_CONFIG_FILE_PEM=./key.pem
AMBER_CONFIG_KEYS='["first-key", "second-key"]'
AMBER_CONFIG_REGION=europe
AMBER_EXTERNAL_SLOT_MODEL_URL=http://me:slot-password@127.0.0.1:9
"#;
const COPIES: &str = r#"GOT_PLAIN=box
GOT_REGION=$AMBER_CONFIG_REGION
GOT_SAME=sk-in-the-file
GOT_EXPANDED="Bearer ${AMBER_CONFIG_API_KEY}"
GOT_OVERRIDING=sk-in-the-environment
GOT_SHORT=x
GOT_SHORT_EXPANDED=pin-$AMBER_CONFIG_PIN
GOT_TWICE_EXPANDED=is-$GOT_SHORT_EXPANDED
GOT_FILE=pem-content
GOT_FLAGGED=flagged-content
GOT_ITEM=second-key
GOT_URL=postgres://me:slot-password@db
"#;
const GOT: &str =
    "' '.join(sorted(k for k in os.environ if k.startswith(('GOT_', 'AMBER_CONFIG'))))";

#[test]
fn a_secret_input_is_withheld_although_no_program_uses_it() {
    // The second file is no source of inputs, but says what they are.
    for file in [".env", "other.env"] {
        let project = with_unused_secrets(file);
        let project = project.with_env("AMBER_CONFIG_API_KEY", "sk-in-the-environment");
        project.write(file, &format!("{INPUTS}{COPIES}"));
        project.write("key.pem", "pem-content\n");
        project.write("flagged.txt", "flagged-content");
        let flag = "--config-file=flagged=flagged.txt";
        let (started, said) = expect(&project, 0, &["run", ".", flag]);
        let run = Detached::from_output(&project, &started);
        let (_attach, a) = run.probe("a");
        assert_eq!(a.eval(GOT), "GOT_PLAIN GOT_REGION", "{file}");
        assert_eq!(a.eval("os.environ['GOT_REGION']"), "europe");
        assert_has(
            &said,
            "GOT_SAME holds a secret input, so /a does not get it",
        );
        assert!(!said.contains("sk-in-the"), "{said}");
    }
}

#[test]
fn variables_lie_under_env_are_masked_and_follow_saves() {
    let project = probe_with(json!({ "env_file": [".env", "local.env"] }));
    let project = project.with_env("OUTER", "from amber's own");
    let first = "NAME=loses\nCOLOUR=red\nMOTTO=it's so\nKEPT=$OUTER\nDB_PASSWORD=hunter2-hunter2\n";
    project.write(".env", first);
    project.write("local.env", "\u{feff}export COLOUR=\"blue\"\r\n");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let values = "'|'.join(os.environ[k] for k in ['NAME', 'COLOUR', 'MOTTO', 'KEPT'])";
    assert_eq!(a.eval(values), "a|blue|it's so|$OUTER");
    assert_eq!(a.eval("read(sys.path[0] + '/local.env')"), "ENOENT");
    a.eval("print('it is', os.environ['DB_PASSWORD'])");
    workbench.wait_for("it is ********");

    let birth = a.birth();
    project.write("local.env", "COLOUR=green");
    a.wait_for_rebirth(&birth);
    assert_eq!(a.eval("os.environ['COLOUR']"), "green");
    assert_has(&succeed(&project, &["why", "/a"]), "env.COLOUR");
}

#[test]
fn a_file_that_cannot_be_used_is_named_with_its_remedy() {
    let project = probe_with(json!({ "env_file": "app.env" }));
    let said = fail(&project, &["run", "."]);
    assert_has(&said, "app.env does not exist");
    assert_has(&said, "a.json5:");
    for (text, expected) in [
        ("A=1\nhunter2\n", "app.env:2:1"),
        ("A=hunter2\0\n", "NUL"),
        ("A=\"hunter2\n", "never closed"),
    ] {
        project.write("app.env", text);
        let said = fail(&project, &["run", "."]);
        assert_has(&said, expected);
        assert!(!said.contains("hunter2"), "{said}");
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_container_gets_the_variables_and_no_secret_input() {
    let docker = Docker::shared();
    let project = with_unused_secrets(".env");
    let project = project.using(&docker).in_containers(&["a"]);
    project.write("key.pem", "pem-content");
    project.write(
        ".env",
        &format!("{INPUTS}GOT_PLAIN=box\nGOT_SAME=sk-in-the-file"),
    );
    let run = project.detached(&[]);
    assert_eq!(run.probe("a").1.eval(GOT), "GOT_PLAIN");
}
