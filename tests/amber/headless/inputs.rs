//! Where a run's inputs come from, and how it asks for the missing ones.

use amber_compiler::encoding::Encoding;

use super::*;

fn key_of(run: &Detached) -> String {
    let (_attach, a) = run.probe("a");
    a.eval("os.environ['KEY']")
}

#[test]
fn a_script_is_told_every_missing_input_and_the_near_miss() {
    let project = with_inputs().with_env("AMBER_CONFIG_DB_KEY", "hunter2");
    let error = fail(&project, &["run", "."]);
    assert_has(&error, "AMBER_CONFIG_DB__KEY (config.db.key)");
    assert_has(&error, "AMBER_CONFIG_DB_KEY is set (environment)");
    assert_has(&error, "AMBER_CONFIG_SIZE (config.size)");
    assert!(!error.contains("hunter2") && !error.contains("OUTSIDE"));
}

#[test]
fn an_env_file_from_windows_is_read_like_a_clean_one() {
    let project = with_inputs();
    let text = "AMBER_CONFIG_SIZE = 1\r\nAMBER_CONFIG_DB__KEY='pa$$ wörd'\r\n";
    for encoding in [Encoding::Utf8WithMark, Encoding::Utf16Le] {
        fs::write(project.root().join(".env"), encoding.encode(text)).unwrap();
        assert_eq!(key_of(&project.detached(&[])), "pa$$ wörd");
    }
    project.write(
        ".env",
        "AMBER_CONFIG_SIZE=1\nAMBER_CONFIG_DB__KEY=pa$hunter",
    );
    let error = fail(&project, &["run", "."]);
    assert_has(&error, ".env:2:24");
    assert!(error.contains("single quotes") && !error.contains("hunter"));
}

#[test]
fn flags_give_inputs_that_programs_cannot_read_and_nothing_records() {
    let project = with_inputs();
    project.write("key.pem", "first line\nsecond line\n");
    project.write("more.env", "AMBER_CONFIG_SIZE=5");
    let run = project.detached(&["--env-file", "more.env", "--config-file", "db.key=key.pem"]);
    assert_eq!(key_of(&run), "first line\nsecond line\n");
    let (_attach, a) = run.probe("a");
    let seen = a.eval("shell(f'cat {sys.path[0]}/key.pem {sys.path[0]}/more.env')");
    assert!(!seen.contains("line") && !seen.contains("SIZE"), "{seen}");
    a.eval("print('key:', os.environ['KEY'])");
    wait_for_output(&project, &["logs", "--stdio", &run.id], "key: ********");
    succeed(&project, &["stop", &run.id]);
    let mut search = Command::new("grep");
    search.args(["-r", "second line"]).arg(&run.root);
    assert_eq!(finish(&mut search).stdout, "");
}

#[test]
fn an_env_file_may_be_a_pipe() {
    let project = with_inputs();
    let pipe = "printf 'AMBER_CONFIG_SIZE=1\\nAMBER_CONFIG_DB__KEY=piped' | \"$@\"";
    let args = ["run", ".", "--env-file", "/dev/stdin"];
    let ended = finish(&mut project.amber_under(&["sh", "-c", pipe, "-"], &args));
    assert_eq!(
        key_of(&Detached::from_output(&project, &ended.stdout)),
        "piped"
    );
}

#[test]
fn the_template_never_replaces_a_filled_file() {
    let project = with_inputs();
    let emit = ["run", ".", "--emit-env-file", ".env"];
    for _ in 0..2 {
        succeed(&project, &emit);
    }
    assert_eq!(
        project.read(".env"),
        succeed(&project, &["run", ".", "--emit-env-file", "-"])
    );
    project.edit(".env", "SIZE=", "SIZE=3");
    assert_has(&fail(&project, &emit), "already sets AMBER_CONFIG_SIZE");
    assert_has(&project.read(".env"), "SIZE=3");
}

#[test]
fn a_dry_run_allows_missing_inputs_and_starts_nothing() {
    let project = with_inputs();
    let args = "run . -Z unstable-options --dry-run --emit-launch-bundle out";
    succeed(&project, &Vec::from_iter(args.split(' ')));
    assert_has(&project.read("out/launch-bundle.json"), "AMBER_CONFIG_SIZE");
    assert_eq!(run_roots(&project), 0);
}

#[test]
fn prompts_mask_secrets_complete_paths_and_ask_again() {
    let project = with_inputs();
    project.write("keys/production.pem", "from a file");
    let mut terminal = project.in_terminal(&["run", ".", "--detach"], 200, 30);
    terminal.wait_for("Opens the database.");
    terminal.press("hunter2");
    terminal.wait_for("> *******");
    terminal.press("\x15@ke\t");
    terminal.wait_for("> @keys/  production.pem");
    terminal.press("\t\r");
    terminal.wait_for("config.size (integer");
    terminal.press("\r");
    terminal.wait_for("a value is required");
    terminal.press("many\r3\r");
    terminal.wait_for("slot.outside");
    terminal.press("\r");
    terminal.wait_for("stop=amber stop run-");
    assert!(terminal.wait_for_exit().success());
    terminal.wait_until_restored();

    let text = terminal.text();
    let lines = Vec::from_iter(
        text.lines()
            .filter(|line| line.starts_with("run_"))
            .map(str::trim),
    );
    let run = Detached::from_output(&project, &lines.join("\n"));
    let (_attach, a) = run.probe("a");
    assert_eq!(
        a.eval("os.environ['KEY'] + os.environ['SIZE']"),
        "from a file3"
    );
    assert!(!project.root().join(".env").exists());
}

#[test]
fn a_cancelled_prompt_exits_130() {
    let project = with_inputs();
    for key in ["\x03", "\x04"] {
        let mut terminal = project.in_terminal(&["run", "."], 80, 24);
        terminal.wait_for("config.db.key");
        terminal.press(key);
        assert_eq!(terminal.wait_for_exit().code(), Some(130));
        terminal.wait_until_restored();
    }
}
