use nix::sys::signal::Signal;
use vt100::Color;

use super::{assert_ends_well, stopped};
use crate::harness::{Project, Terminal, wait_until};

#[test]
fn signals_restore_the_terminal() {
    let project = Project::example("hello");
    for signal in [
        Signal::SIGINT,
        Signal::SIGTERM,
        Signal::SIGQUIT,
        Signal::SIGHUP,
    ] {
        let mut terminal = stopped(&project);
        terminal.process().signal(signal);
        assert_ends_well(&mut terminal);
    }
}

#[test]
fn it_ends_when_the_terminal_goes_away_without_a_signal() {
    let project = Project::example("hello");
    // In a session of its own, the terminal is not its controlling one and sends no SIGHUP.
    let mut terminal = Terminal::open(
        project.amber_under(&["setsid"], &["tui", "--no-start"]),
        80,
        24,
    );
    terminal.wait_for("3 stopped");
    terminal.hang_up();
    assert!(terminal.wait_for_exit().success());
}

#[test]
fn an_error_is_readable() {
    let project = Project::example("hello");
    project.write("taken", "");
    let mut terminal = project.in_terminal(&["tui", "--storage-root", "taken/runs"], 80, 24);
    assert!(!terminal.wait_for_exit().success());
    terminal.wait_for("taken/runs");
    terminal.wait_until_restored();
}

#[test]
fn it_follows_the_size_of_the_terminal() {
    let project = Project::example("hello");
    let terminal = stopped(&project);
    terminal.resize(8, 1);
    terminal.wait_for(" amber …");
    terminal.resize(200, 60);
    terminal.wait_for("Can reach");
}

#[test]
fn it_follows_no_color_and_has_an_ascii_form() {
    let project = Project::example("hello")
        .with_env("NO_COLOR", "1")
        .with_env("AMBER_ASCII", "1");
    let terminal = stopped(&project);
    terminal.wait_for("q quit");
    assert!(terminal.text().is_ascii(), "{}", terminal.text());
    let screen = terminal.screen();
    for (row, column) in (0..24).flat_map(|row| (0..80).map(move |column| (row, column))) {
        let cell = screen.cell(row, column).unwrap();
        assert_eq!(
            (cell.fgcolor(), cell.bgcolor()),
            (Color::Default, Color::Default)
        );
    }
}

#[test]
fn a_url_goes_to_the_browser() {
    let project = Project::example("hello").with_env("BROWSER", "./browser");
    project.write(
        "browser",
        "#!/bin/sh\nprintf %s \"$1\" > draft && mv draft opened\n",
    );
    let terminal = stopped(&project);
    let url = terminal.export_url("hello");
    terminal.press("o");
    wait_until("the browser", || project.root().join("opened").exists());
    assert_eq!(project.read("opened"), url);
}
