//! Commands that run to their end, and what they print.

use std::process::Command;

use serde_json::Value;

use super::Project;

#[derive(Debug)]
pub struct Ended {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

#[track_caller]
pub fn finish(command: &mut Command) -> Ended {
    let output = command.output().unwrap();
    let Some(code) = output.status.code() else {
        panic!("{command:?} was killed: {output:?}");
    };
    Ended {
        code,
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

#[track_caller]
fn finish_with(code: i32, command: &mut Command) -> Ended {
    let ended = finish(command);
    let Ended { stdout, stderr, .. } = &ended;
    assert_eq!(ended.code, code, "{command:?}\n{stdout}{stderr}");
    ended
}

/// What a command that must succeed prints, trimmed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    finish_with(0, command).stdout.trim().to_owned()
}

/// What a command that must fail says on stderr.
#[track_caller]
pub fn refusal(command: &mut Command) -> String {
    finish_with(1, command).stderr
}

/// Runs amber, checks its exit code, and gives its stdout and stderr.
#[track_caller]
pub fn expect(project: &Project, code: i32, args: &[&str]) -> (String, String) {
    let ended = finish_with(code, &mut project.amber(args));
    (ended.stdout, ended.stderr)
}

/// amber's stdout.
#[track_caller]
pub fn succeed(project: &Project, args: &[&str]) -> String {
    expect(project, 0, args).0
}

/// amber's stderr. A failure prints nothing else.
#[track_caller]
pub fn fail(project: &Project, args: &[&str]) -> String {
    let (stdout, stderr) = expect(project, 1, args);
    assert_eq!(stdout, "", "{args:?}");
    stderr
}

/// amber's answer to `--json`, whether it succeeds or not.
#[track_caller]
pub fn ask(project: &Project, args: &[&str]) -> Value {
    let ended = finish(project.amber(args).arg("--json"));
    let data: Value = serde_json::from_str(&ended.stdout).expect(&ended.stderr);
    assert_eq!(data["ok"], ended.code == 0, "{data:#}");
    data
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
