use std::fs;

use super::{assert_ends_well, stopped};
use crate::harness::{Project, assert_has, fail, finish, get, succeed, wait_until};

#[test]
fn without_a_terminal_it_says_so() {
    assert_has(
        &fail(&Project::example("hello"), &["tui"]),
        "needs a terminal",
    );
}

#[test]
fn a_bare_amber_opens_the_scenario_or_else_prints_help() {
    let project = Project::example("hello");
    project.in_terminal(&[], 80, 24).wait_for("Components");
    Project::empty()
        .in_terminal(&[], 80, 60)
        .wait_for("Usage: amber");
    assert_has(&finish(&mut project.amber(&[])).stderr, "Usage: amber");
}

#[test]
fn a_folder_without_a_scenario_offers_its_manifests() {
    let project = Project::example("hello");
    fs::rename(
        project.root().join("scenario.json5"),
        project.root().join("app.json5"),
    )
    .unwrap();
    project.write("workbench.json5", "{}");
    let mut terminal = project.in_terminal(&["tui", "--no-start"], 80, 24);
    terminal.wait_for("▸ Open app.json5");
    assert!(!terminal.text().contains("workbench.json5"));
    terminal.press("\r");
    terminal.wait_for("3 stopped");
    terminal.press("q");
    assert_ends_well(&mut terminal);
}

#[test]
fn the_starter_of_an_empty_folder_runs() {
    let project = Project::empty();
    let terminal = project.in_terminal(&["tui"], 80, 24);
    terminal.wait_for("Create a starter");
    terminal.press("\r");
    assert!(get(&terminal.export_url("hello")).contains("Hello"));
}

#[test]
fn init_writes_a_valid_scenario_and_never_overwrites() {
    let project = Project::empty();
    succeed(&project, &["init", "new/app"]);
    succeed(&project, &["check", "new/app"]);

    project.write("mine/web.py", "mine");
    assert_has(&fail(&project, &["init", "mine"]), "already has web.py");
    assert_eq!(project.read("mine/web.py"), "mine");
    assert_eq!(
        fs::read_dir(project.root().join("mine")).unwrap().count(),
        1
    );
}

#[test]
fn a_users_keymap_applies_and_a_bad_one_is_placed() {
    let project = Project::example("hello");
    project.write(
        "../config/amber/keymap.json5",
        "\u{feff}{ version: 1,\r\n browse: { Q: 'quit', q: null } }",
    );
    let mut terminal = stopped(&project);
    terminal.wait_for("Q quit");
    terminal.press("Q");
    assert_ends_well(&mut terminal);

    project.edit("../config/amber/keymap.json5", "'quit'", "'qiut'");
    let mut terminal = stopped(&project);
    terminal.wait_for("keymap.json5:2:15");
    terminal.press("q");
    assert_ends_well(&mut terminal);
}

#[test]
fn the_form_takes_a_secret_and_adds_it_to_the_env_file() {
    let project = Project::empty();
    let manifest = r#"{
      manifest_version: "0.4.0",
      config_schema: { type: "object", properties: { key: { type: "string", secret: true } }, required: ["key"] },
      program: { path: "/bin/true", env: { KEY: "${config.key}" }, network: { endpoints: [{ name: "http", port: 80 }] } },
      provides: { api: { kind: "http", endpoint: "http" } },
      exports: { api: "provides.api" },
    }"#;
    project.write("scenario.json5", manifest);
    let terminal = project.in_terminal(&["tui", "--no-start"], 80, 24);
    terminal.wait_for("AMBER_CONFIG_KEY");
    terminal.press("quartz-9");
    terminal.wait_for("••••••••");
    terminal.press("\r\t\r");
    terminal.wait_for("1 stopped");
    wait_until("the value to be in the env file", || {
        project.root().join(".env").exists() && project.read(".env").contains("quartz-9")
    });
    terminal.press("5");
    terminal.wait_for("Environment");
    assert!(!terminal.text().contains("quartz"));
}
