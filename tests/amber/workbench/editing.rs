use std::fs;

use nix::sys::signal::Signal;

use super::{assert_ends_well, stopped};
use crate::harness::{Project, get, wait_until};

#[test]
fn problems_show_before_the_save_and_the_save_adds_only_what_was_typed() {
    let project = Project::example("hello");
    let original = project.read("clock.json5").trim_end().replace('\n', "\r\n");
    project.write("clock.json5", &original);
    let terminal = stopped(&project);
    terminal.press("e]");
    terminal.wait_for("clock.json5:1:1");
    assert_eq!(project.read("clock.json5"), original);

    // More than a terminal delivers in one read.
    let typed = "q".repeat(3000);
    terminal.press(&format!(
        "\x7f// {typed}\r\x1b[200~// pasted\r\x1b[201~\x13"
    ));
    terminal.wait_for("saved clock.json5");
    terminal.wait_for("No problems");
    assert_eq!(
        project.read("clock.json5"),
        format!("// {typed}\r\n// pasted\r\n{original}")
    );
}

#[test]
fn a_signal_keeps_unsaved_text_beside_the_file() {
    let project = Project::example("hello");
    let original = project.read("clock.json5");
    let mut terminal = stopped(&project);
    terminal.press("e// precious\r");
    terminal.wait_for("2:1 · unsaved");
    terminal.process().signal(Signal::SIGTERM);
    assert_ends_well(&mut terminal);
    terminal.wait_for("your unsaved changes are in");

    let mut names = fs::read_dir(project.root())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let kept = names
        .find(|name| name.starts_with("clock.json5.unsaved-"))
        .unwrap();
    assert_eq!(project.read(&kept), format!("// precious\n{original}"));
    assert_eq!(project.read("clock.json5"), original);
}

#[test]
fn the_run_follows_saves_while_the_users_editor_has_the_terminal() {
    let project = Project::example("hello").with_env("EDITOR", "'./my editor' Howdy");
    let script = "#!/bin/sh\nsed -i \"s/Hello/$1/\" \"$2\"\necho editing\nread line\necho \"$line\" > typed\n";
    project.write("my editor", script);
    let terminal = project.in_terminal(&["tui"], 80, 24);
    terminal.wait_for("3 running");
    let url = terminal.export_url("hello");
    terminal.press("jE");
    terminal.wait_for("editing");
    terminal.wait_until_restored();
    wait_until("the new greeting", || get(&url).contains("Howdy"));
    terminal.press("q for the editor\r");
    terminal.wait_for("/greeter restarted: env.GREETING");
    assert_eq!(project.read("typed"), "q for the editor\n");
}

#[test]
fn an_editor_that_cannot_start_is_named() {
    let project = Project::example("hello").with_env("EDITOR", "no-such-editor");
    let mut terminal = stopped(&project);
    terminal.press("E");
    terminal.wait_for("cannot start `no-such-editor`");
    terminal.press("q");
    assert_ends_well(&mut terminal);
}
