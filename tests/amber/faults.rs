//! Runs under load, storms of input and kills at any moment.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{SIGINT, SIGKILL, kill};
use nix::unistd::Pid;
use serde_json::json;

use crate::harness::{
    Process, Project, Terminal, assert_gone, eventually, try_request, wait_until_gone,
};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// A fixed sequence, so that a failure can be repeated.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) % limit
    }

    /// The moment is the test's input: nothing is waited for.
    fn dawdle(&mut self, most_millis: u64) {
        std::thread::sleep(Duration::from_millis(self.below(most_millis)));
    }
}

fn open_descriptors(workbench: &Terminal) -> usize {
    let folder = format!("/proc/{}/fd", workbench.process().pid);
    fs::read_dir(folder).unwrap().count()
}

fn with_version(manifest: &str, version: &str) -> String {
    let env = format!("\"VERSION\": \"{version}\", \"NAME\"");
    manifest.replacen("\"NAME\"", &env, 1)
}

#[test]
#[ignore = "needs wrk"]
fn no_request_fails_while_a_provider_is_restarted_under_load() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let (a, manifest) = (workbench.probe("a"), project.read("a.json5"));
    let load = ["-t1", "-c16", "-d100s", "--timeout", "60s", &a.url];
    let wrk = Command::new("wrk")
        .args(load)
        .stdout(Stdio::piped())
        .spawn();
    let wrk = wrk.unwrap();
    for round in 0..20 {
        let born = a.birth();
        if round % 2 == 0 {
            workbench.press("r");
        } else {
            project.write("a.json5", &with_version(&manifest, &round.to_string()));
        }
        a.wait_for_rebirth(&born);
    }
    Process::with_id(wrk.id()).unwrap().signal(SIGINT);
    let report = String::from_utf8(wrk.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        report.contains("requests in") && !report.contains(" 0 requests"),
        "{report}"
    );
    assert!(
        !report.contains("errors") && !report.contains("Non-2xx"),
        "{report}"
    );
}

#[test]
fn a_storm_settles_on_the_last_good_manifests_and_leaks_nothing() {
    let project = Project::empty().with_probes(&NAMES, &[]);
    let mut workbench = project.workbench();
    let probes = NAMES.map(|name| workbench.probe(name));
    let calm = (
        workbench.process().descendants().len(),
        open_descriptors(&workbench),
    );
    let manifests = NAMES.map(|name| project.read(&format!("{name}.json5")));
    let (root, mut dice) = (project.read("scenario.json5"), Dice(7));

    for step in 0..200 {
        let which = dice.below(3) as usize;
        let file = format!("{}.json5", NAMES[which]);
        match dice.below(10) {
            0..=2 => _ = project.write(&file, &with_version(&manifests[which], &step.to_string())),
            3 if step % 3 == 0 => _ = project.write(&file, "{ broken"),
            3 => _ = project.write("scenario.json5", "{ manifest_version: '0.4.0' }"),
            4 | 5 => _ = project.write("scenario.json5", &root),
            6 => {
                for victim in workbench.probe_processes(NAMES[which]) {
                    let _ = kill(Pid::from_raw(victim.pid.cast_signed()), SIGKILL);
                }
            }
            _ => workbench.press(["j", "k", "r", "R", "p", "x", "s"][dice.below(7) as usize]),
        }
        dice.dawdle(60);
    }

    project.write("scenario.json5", &root);
    for (name, manifest) in NAMES.iter().zip(&manifests) {
        project.write(&format!("{name}.json5"), &with_version(manifest, "last"));
    }
    // What a key has stopped stays stopped until another key starts it.
    workbench.press("S");
    for probe in &probes {
        eventually(
            || match try_request("POST", &probe.url, "os.getenv('VERSION')") {
                Ok(reply) if reply.body == "last" => Ok(()),
                other => Err(format!("{other:?}\n{}", workbench.text())),
            },
        );
    }
    eventually(|| {
        let now = (
            workbench.process().descendants().len(),
            open_descriptors(&workbench),
        );
        // Each program keeps a few spare sockets, and how many depends on its last call.
        let is_calm = now.0 == calm.0 && now.1 <= calm.1 + 8 * NAMES.len();
        is_calm
            .then_some(())
            .ok_or(format!("{now:?} against {calm:?} at first"))
    });
    let started = workbench.process().descendants();
    workbench.quit();
    assert_gone(&started);
}

#[test]
fn a_kill_at_any_moment_loses_no_stored_data_and_the_next_start_is_clean() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    project.add_storage("b");
    let mut dice = Dice(11);
    let kill_soon = |mut workbench: Terminal, dice: &mut Dice, most_millis| {
        dice.dawdle(most_millis);
        let started = workbench.process().descendants();
        workbench.kill();
        wait_until_gone(&started);
    };
    for (round, key) in ["R", "q"].repeat(3).into_iter().enumerate() {
        kill_soon(project.workbench(), &mut dice, 300);

        let workbench = project.workbench();
        let b = workbench.probe("b");
        b.eval(&format!("write('/data/round-{round}', 'kept')"));
        let kept = b.eval("shell('cat /data/round-*')");
        assert_eq!(kept, "kept".repeat(round + 1));
        workbench.probe("a");
        workbench.press(key);
        kill_soon(workbench, &mut dice, 80);
    }
}
