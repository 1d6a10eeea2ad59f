//! What a save of a program's source does.

use serde_json::{Value, json};

use crate::harness::{Project, Terminal, ask, assert_has, get, wait_until};

/// Answers with the word that `lib/word.py` had when it started, and the time of that start.
const SERVER: &str = r#"
import http.server, time
from lib.word import WORD
BIRTH = time.time_ns()
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response_only(200)
        self.end_headers()
        self.wfile.write(f"{WORD} {BIRTH}".encode())
http.server.HTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
"#;
const UNWATCHED: &str = "nothing watches";

/// `/app` runs `server.py` with `arguments`, and has these further keys in its `program`.
fn app(arguments: &[&str], keys: Value) -> Project {
    let project = Project::empty();
    let script = project.root().join("server.py");
    let words = [
        &["/usr/bin/python3", "-B", script.to_str().unwrap()],
        arguments,
    ]
    .concat();
    let mut program = keys;
    match program.get("path") {
        Some(_) => program["args"] = json!(words[1..]),
        None => program["command"] = json!(words),
    }
    let app = json!({
        "manifest_version": "0.5.0",
        "program": program,
        "provides": { "web": { "kind": "http", "port": 8080 } },
        "exports": { "web": "web" },
    });
    project.write("app.json5", &app.to_string());
    let scenario = json!({
        "manifest_version": "0.5.0",
        "components": { "app": "./app.json5" },
        "exports": { "web": "#app.web" },
    });
    project.write("scenario.json5", &scenario.to_string());
    project
        .write("server.py", SERVER)
        .write("lib/word.py", "WORD = 'first'");
    project
}

fn open(project: &Project) -> (Terminal, String) {
    let workbench = project.in_terminal(&["tui"], 200, 48);
    let url = workbench.export_url("web");
    get(&url);
    (workbench, url)
}

#[track_caller]
fn save_and_see(project: &Project, url: &str, word: &str) {
    project.write("lib/word.py", &format!("WORD = '{word}'"));
    wait_until(word, || get(url).starts_with(word));
}

fn restarts(project: &Project) -> u64 {
    ask(project, &["status"])["components"][0]["restarts"]
        .as_u64()
        .unwrap()
}

/// The lines of the run's journal that have `part`.
fn journal(project: &Project, part: &str) -> Vec<String> {
    let run = ask(project, &["ps"])["runs"][0]["run_id"].clone();
    let run = run.as_str().unwrap();
    let text = project.read(&format!(".amber-runs/runs/{run}/journal/lifecycle.ndjson"));
    let lines = text.lines().filter(|line| line.contains(part));
    lines.map(str::to_owned).collect()
}

/// Waits for the advice on `file`, and writes its line into `workbench.json5`.
fn follow_advice(project: &Project, workbench: &Terminal, file: &str) -> String {
    let start = format!("{UNWATCHED} {file};");
    let line = workbench.wait_to_find(&start, |text| {
        let line = text.split_once(&start)?.1.lines().next()?;
        let line = line.split_once("workbench.json5: ")?.1.trim();
        line.ends_with('}').then(|| line.to_owned())
    });
    project.write(
        "workbench.json5",
        &format!("{{ components: {{ {line} }} }}"),
    );
    line
}

#[test]
fn a_command_restarts_for_the_source_that_git_does_not_ignore() {
    let project = app(&[], json!({}));
    project
        .write(".gitignore", "scratch/\n")
        .write("env/pyvenv.cfg", "");
    let (workbench, url) = open(&project);
    for file in ["scratch/a.py", "env/lib/a.py", "node_modules/a.py", "a.js"] {
        project.write(file, "ignored");
    }
    save_and_see(&project, &url, "second");
    assert_eq!(ask(&project, &["why", "/app"])["restart_reason"], "word.py");
    assert_eq!(restarts(&project), 1);

    let before = get(&url);
    project.write("new/deep/module.py", "pass");
    wait_until("a restart for a new file", || get(&url) != before);
    workbench.press("5");
    workbench.wait_for("Python files in cwd (3)");
    project.write(".gitignore", "");
    workbench.wait_for("Python files in cwd (4)");

    project.write("lib/word.py", "WORD = ");
    wait_until("the failure", || {
        ask(&project, &["status"])["components"][0]["state"] != "ready"
    });
    save_and_see(&project, &url, "mended");
}

#[test]
fn a_reloader_or_an_empty_watch_turns_that_off() {
    for (arguments, settings, line) in [
        (&["--reload"][..], "", "left to `--reload`"),
        (&[], "watch: []", "nothing: `watch` is empty"),
    ] {
        let project = app(arguments, json!({ "env": { "STEP": "1" } }));
        let settings = format!("{{ components: {{ '/app': {{ {settings} }} }} }}");
        project.write("workbench.json5", &settings);
        let (workbench, url) = open(&project);
        workbench.press("5");
        workbench.wait_for(line);
        project.write("lib/word.py", "WORD = 'second'");
        project.edit("app.json5", r#""STEP":"1""#, r#""STEP":"2""#);
        wait_until("the restart", || get(&url).starts_with("second"));
        assert_eq!(
            ask(&project, &["why", "/app"])["restart_reason"],
            "env.STEP"
        );
        assert_eq!(restarts(&project), 1);
    }
}

#[test]
fn a_program_that_writes_its_own_source_comes_to_rest() {
    let project = app(&[], json!({ "writes": ["."] }));
    let stamp = project.root().join("stamp.py");
    let writing = format!("import time; open({stamp:?}, 'w').write(f'# {{time.time()}}')");
    project.write("server.py", &(writing + SERVER));
    let (workbench, url) = open(&project);
    workbench.wait_for("/app no longer restarts for stamp.py");
    for word in ["second", "third"] {
        save_and_see(&project, &url, word);
        assert_eq!(ask(&project, &["why", "/app"])["restart_reason"], "word.py");
    }
}

#[test]
fn a_folder_that_it_writes_is_neither_watched_nor_mentioned() {
    let project = app(&[], json!({ "writes": ["out"] }));
    project.write("out/made.py", "1").write("out/made.csv", "1");
    let (workbench, _) = open(&project);
    project.write("out/made.py", "2").write("out/made.csv", "2");
    project.write("prompt.txt", "2");
    workbench.wait_for("nothing watches prompt.txt");
    assert_eq!(restarts(&project), 0);
    workbench.press("5");
    workbench.wait_for("but not out");
}

#[test]
fn a_save_that_nothing_watches_says_so_once_with_a_line_that_works() {
    let project = app(&[], json!({ "path": "/usr/bin/python3" }));
    let (workbench, url) = open(&project);
    project.write("README.md", "no program reads this");
    project.write("lib/word.py", "WORD = 'second'");
    workbench.wait_for("nothing watches lib/word.py");
    project
        .write("lib/word.py", "WORD = 'third'")
        .write("z.txt", "");
    wait_until("the next advice", || !journal(&project, "z.txt").is_empty());
    assert_eq!(journal(&project, UNWATCHED).len(), 2);
    assert_has(&get(&url), "first");

    let line = follow_advice(&project, &workbench, "lib/word.py");
    assert_eq!(line, r#""/app": { watch: ["**/*.py"] }"#);
    save_and_see(&project, &url, "fourth");
}

#[test]
fn the_line_keeps_the_source_watched_and_leaves_a_reloader_its_files() {
    for (arguments, patterns) in [
        (&[][..], r#"["**/*.py","texts/[[]a[]].txt"]"#),
        (&["--reload"], r#"["texts/[[]a[]].txt"]"#),
    ] {
        let project = app(arguments, json!({}));
        project.write("texts/[a].txt", "1");
        let (workbench, url) = open(&project);
        if !arguments.is_empty() {
            project
                .write("lib/word.py", "WORD = 'second'")
                .write("page.html", "");
        }
        let before = get(&url);
        project.write("texts/[a].txt", "2");
        let line = follow_advice(&project, &workbench, "texts/[a].txt");
        assert_eq!(line, format!(r#""/app": {{ watch: {patterns} }}"#));
        wait_until("a restart", || get(&url) != before);
        assert_eq!(journal(&project, UNWATCHED).len(), 1);
    }
}
