//! Overlays in the edit-and-rerun loop.

use super::{give_token, hanging, states, tapped};
use crate::harness::{Project, Terminal, assert_gone, try_request, wait_until};

/// Each time the overlay runs, its interposer gets another `STAMP`.
const STAMPED: &str = "relays(0, STAMP=os.urandom(8).hex())";

fn stamp(workbench: &Terminal) -> String {
    let a = workbench.probe("a");
    a.eval("call('next', 'os.environ[\"STAMP\"]')")
}

#[test]
fn the_example_redacts_and_follows_its_overlay() {
    let project = Project::example("redaction");
    let workbench = project.workbench();
    let url = workbench.export_url("ask");
    let hears = |password: &str| {
        let wanted = format!("The model heard: Hi. My password is {password}.\n");
        wait_until(&wanted, || {
            try_request("POST", &url, "Hi.").is_ok_and(|reply| reply.body == wanted)
        });
    };
    hears("[redacted]");
    workbench.wait_for("/__overlay_0_0");
    project.edit("overlay.py", "[redacted]", "[gone]");
    hears("[gone]");
    project.edit("scenario.json5", "overlays: [\"#redaction.plan\"],", "");
    hears("swordfish");
}

#[test]
fn an_overlay_runs_again_only_when_its_inputs_change() {
    let project = tapped(STAMPED);
    give_token(&project);
    project.write(".env", "AMBER_CONFIG_TOKEN=first\n");
    let workbench = project.workbench();
    let (b, mut last) = (workbench.probe("b"), stamp(&workbench));
    let born = b.birth();

    let comment = |file, mark| project.write(file, &format!("{}{mark}\n", project.read(file)));
    comment("scenario.json5", "// a comment");
    comment("probe.py", "# a comment");
    b.wait_for_rebirth(&born);
    assert_eq!(stamp(&workbench), last);

    for (file, old, new) in [
        ("overlay.py", "import sys", "import sys  # a comment"),
        (".env", "first", "second"),
        ("b.json5", "probe-b", "probe-bee"),
    ] {
        project.edit(file, old, new);
        wait_until(file, || stamp(&workbench) != last);
        last = stamp(&workbench);
    }
}

#[test]
fn a_bad_overlay_is_a_problem_and_the_last_good_version_runs_on() {
    let project = tapped(STAMPED);
    let mut workbench = project.workbench();
    let good = stamp(&workbench);

    project.set_env("tap", "ANSWER", "b'nonsense'");
    workbench.wait_for("did not answer with JSON");
    project.set_env("tap", "ANSWER", "hang()");
    let abandoned = hanging(&project, workbench.process());
    project.set_env("tap", "ANSWER", "os._exit(3)");
    workbench.wait_for("/tap exited with code 3");
    assert_gone(&abandoned);
    assert_eq!(stamp(&workbench), good);

    project.set_env("tap", "ANSWER", "hang()");
    let helpers = hanging(&project, workbench.process());
    workbench.quit();
    assert_gone(&helpers);
    assert!(states(&project).is_empty());
}

#[test]
fn the_form_asks_for_an_overlays_value_and_the_live_check_runs_no_overlay() {
    let project = tapped(STAMPED);
    give_token(&project);
    let workbench = project.workbench();
    workbench.wait_for("Missing inputs");
    workbench.wait_for("AMBER_CONFIG_TOKEN");
    workbench.press("quartz-9");
    workbench.wait_for("••••••••");
    workbench.press("\r\t\r");
    stamp(&workbench);
    wait_until("the env file", || project.root().join(".env").exists());

    project.set_env("tap", "ANSWER", "b'nonsense'");
    workbench.wait_for("did not answer with JSON");
    // An overlay that ran for the unsaved text would fail again.
    workbench.press("e ");
    workbench.wait_for("unsaved");
    workbench.wait_for_no("did not answer with JSON");
}
