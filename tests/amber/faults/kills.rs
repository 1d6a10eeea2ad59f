//! `SIGKILL` for amber itself, in the middle of a start, a restart or a stop.

use super::dice::Dice;
use super::site::Site;
use crate::harness::{Project, Terminal, ask, wait_until_gone};

const NAMES: [&str; 2] = ["a", "b"];

#[test]
fn a_kill_at_any_moment_of_direct_programs_loses_nothing() {
    stored_data_is_whole_and_the_next_start_is_clean(&Site::Direct);
}

#[test]
#[ignore = "needs Docker"]
fn a_kill_at_any_moment_of_containers_loses_nothing() {
    stored_data_is_whole_and_the_next_start_is_clean(&Site::containers());
}

fn stored_data_is_whole_and_the_next_start_is_clean(site: &Site) {
    let project = site.chain(&NAMES);
    project.add_storage("b");
    let _tidy = site.docker().map(|docker| docker.forget_storage(&project));
    let mut dice = Dice::seeded();
    let mut kill_within = |most_millis, mut workbench: Terminal| {
        dice.dawdle(most_millis);
        let started = workbench.process().descendants();
        workbench.kill();
        wait_until_gone(&started);
        site.wait_until_none_runs(&project);
    };
    let (tempo, mut stored) = (site.tempo(), String::new());
    for (key, most_millis) in [("R", tempo.restart), ("q", tempo.stop)].repeat(tempo.rounds) {
        kill_within(tempo.start, project.workbench());

        let workbench = start_cleanly(site, &project, &stored);
        stored += &format!("before {key}, ");
        let b = workbench.probe("b");
        b.eval(&format!("write('/data/kept', '{stored}')"));
        workbench.press(key);
        kill_within(most_millis, workbench);
    }
    site.quit(&project, start_cleanly(site, &project, &stored), 1);
}

/// Every program runs at its first attempt, the data is there, and nothing of a killed run is.
#[track_caller]
fn start_cleanly(site: &Site, project: &Project, stored: &str) -> Terminal {
    let workbench = project.workbench();
    workbench.wait_for("2 running");
    let read = "call('next', 'shell(\"cat /data/kept 2>/dev/null\")')";
    assert_eq!(workbench.probe("a").eval(read), stored);
    assert_eq!(ask(project, &["status"])["status"], "running");
    site.wait_for_only(project, &NAMES);
    workbench
}
