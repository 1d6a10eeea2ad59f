//! Logs, traffic and terminals, in the real workbench.

use crate::harness::{Project, Terminal};

const LEAVE: &str = "\x01";

/// One exported program that runs `script` and then waits.
fn printing(script: &str) -> Project {
    let project = Project::empty();
    let listen = "server = __import__('socket').create_server(('127.0.0.1', 8080))";
    let start = format!("#!/usr/bin/env python3\n{listen}\nout = open(1, 'wb', 0).write");
    let end = "__import__('signal').pause()";
    project.write("app.py", &format!("{start}\n{script}\n{end}\n"));
    let manifest = r#"{
      manifest_version: "0.4.0",
      program: { path: "./app.py", network: { endpoints: [{ name: "http", port: 8080 }] } },
      provides: { api: { kind: "http", endpoint: "http" } },
      exports: { api: "provides.api" },
    }"#;
    project.write("scenario.json5", manifest);
    project
}

/// The example, with the keyboard in the program that is `moves` down the list.
fn typing_into(project: &Project, moves: &str, prompt: &str) -> Terminal {
    let terminal = project.workbench();
    terminal.wait_for("3 running");
    terminal.press(moves);
    terminal.wait_for(prompt);
    terminal.press("i");
    terminal
}

#[test]
fn hostile_output_leaves_the_screen_intact() {
    let project = printing(
        r"
out(b'x' * 10_000_000 + b'\n')
out(b'\x1b[2J\x1b[H\x1bc\x1b[?1049l\x1b[?25h\x1b]52;c;ZXZpbA==\x07\xff\xe2\x80\xae wiped\n')
out(b'\x1b]0;' + b'y' * 1_000_000 + b'\n')
out(b'still here')",
    );
    let terminal = project.workbench();
    terminal.wait_for("│ still here");
    terminal.wait_for(" wiped");
    terminal.wait_to_find("whole borders", |text| {
        let mut rows = text.lines().filter(|row| row.contains("xxxx"));
        rows.all(|row| row.ends_with('│')).then_some(())
    });
    assert!(terminal.screen().alternate_screen());
    assert!(!terminal.text().contains("yyyy"));
}

#[test]
fn history_survives_a_restart_and_can_be_searched_and_saved() {
    let project = printing(r"out(b''.join(b'line %d.\n' % n for n in range(5000)))");
    let terminal = project.workbench();
    terminal.wait_for("line 4999.");
    terminal.press("r");
    terminal.wait_for("restarted");
    terminal.press("/line 1234.\r");
    terminal.wait_for("of 2");
    terminal.press(":save logs\r");
    terminal.wait_for("Saved ");
    let mut files = std::fs::read_dir(project.root()).unwrap().flatten();
    let saved = files.find(|file| file.path().extension().is_some_and(|end| end == "log"));
    let saved = std::fs::read_to_string(saved.unwrap().path()).unwrap();
    assert!(saved.starts_with("line 0.\n") && saved.contains("line 4999.\nrestarted"));
}

#[test]
fn two_terminals_share_a_tool_server() {
    let project = Project::example("terminals");
    let terminal = typing_into(&project, "jj", "Try `post hello`");
    terminal.press("post $((6 * 7))\r");
    terminal.wait_for("posted note 1");
    terminal.press(&format!("{LEAVE}/posted\r"));
    terminal.wait_for("\"posted\" 1 of 1");
    terminal.press("inotes | tr a-z A-Z\r");
    terminal.wait_for("/SHELL: 42");
    terminal.press(&format!("{LEAVE}1k"));
    terminal.wait_for(">>>");
    terminal.press("ipost(str(2 ** 10))\r");
    terminal.wait_for("/shell: 42");
    terminal.wait_for("/python: 1024");
    terminal.press(&format!("{LEAVE}4"));
    terminal.wait_for("call tool post");
    terminal.press("/call tool post\r\r");
    terminal.wait_for("Request  POST /");
    terminal.press("/1024\r");
    terminal.wait_for(r#""text": "1024""#);
}

#[test]
fn a_full_screen_program_gets_keys_and_the_size_of_the_pane() {
    let project = Project::example("terminals");
    let script = "
import curses
def main(screen):
    while True:
        screen.border()
        screen.addstr(1, 1, 'is %s ' % ('wide' if screen.getmaxyx()[1] > 90 else 'narrow'))
        screen.addstr(2, 1, 'got %s ' % screen.getkey())
curses.wrapper(main)";
    project.write("full.py", script);
    let terminal = typing_into(&project, "jj", "Try `post hello`");
    terminal.press("python3 ${ENV%/*}/full.py\r");
    terminal.wait_for("│is wide");
    terminal.press("\x1b[A");
    terminal.wait_for("got KEY_UP");
    terminal.resize(80, 24);
    terminal.wait_for("│is narrow");
    terminal.press("\x03");
    terminal.wait_for("KeyboardInterrupt");
}
