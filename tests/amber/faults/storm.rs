//! Saves, keys and killed programs, in any order and faster than amber can follow.

use serde_json::{Value, json};

use super::dice::Dice;
use super::site::Site;
use crate::harness::{Project, Terminal, eventually, try_request};

const NAMES: [&str; 3] = ["a", "b", "c"];
const KEYS: [&str; 7] = ["j", "k", "r", "R", "p", "x", "s"];
/// Each program keeps a few spare sockets, and how many depends on its last call.
const SPARE_DESCRIPTORS: usize = 8;

#[test]
fn a_storm_of_direct_programs_settles_and_leaks_nothing() {
    settles_on_the_last_good_manifests(&Site::Direct);
}

#[test]
#[ignore = "needs Docker"]
fn a_storm_of_containers_settles_and_leaks_nothing() {
    settles_on_the_last_good_manifests(&Site::containers());
}

fn settles_on_the_last_good_manifests(site: &Site) {
    let project = site.chain(&NAMES);
    let good = Manifests::of(&project);
    // What a removed program leaves behind shows only if it does not come back.
    let endings = [&NAMES[2..], &NAMES[..]];
    good.save_root(endings[0]);
    let workbench = project.workbench();
    let calm = endings.map(|names| {
        settle(&workbench, &good, names, "first");
        Holdings::of(&workbench)
    });

    let mut dice = Dice::seeded();
    for (names, calm) in endings.into_iter().zip(calm) {
        rage(site, &workbench, &good, &mut dice);
        settle(
            &workbench,
            &good,
            names,
            &format!("last of {}", names.len()),
        );
        site.wait_for_only(&project, names);
        eventually(|| {
            let now = Holdings::of(&workbench);
            let most = calm.descriptors + SPARE_DESCRIPTORS * names.len();
            (now.processes <= calm.processes && now.descriptors <= most)
                .then_some(())
                .ok_or(format!("{now:?} against {calm:?} at first"))
        });
    }
    site.quit(&project, workbench, 0);
}

fn rage(site: &Site, workbench: &Terminal, good: &Manifests, dice: &mut Dice) {
    let tempo = site.tempo();
    for step in 0..30 * tempo.rounds {
        let name = dice.pick(&NAMES);
        match dice.below(20) {
            0..=5 => good.save(name, &step.to_string()),
            6 => _ = good.project.write(&format!("{name}.json5"), "{ broken"),
            7 => good.save_root(&NAMES[dice.below(4) as usize..]),
            8..=10 => good.save_root(&NAMES),
            11 | 12 => site.kill(good.project, workbench, name, dice),
            _ => workbench.press(dice.pick(&KEYS)),
        }
        dice.dawdle(tempo.between_faults);
    }
}

/// Saves good manifests, and waits until a call along the whole chain meets only those.
fn settle(workbench: &Terminal, good: &Manifests, names: &[&str], version: &str) {
    good.save_root(names);
    for name in NAMES {
        good.save(name, version);
    }
    let mut question = "os.getenv('VERSION')".to_owned();
    for _ in 1..names.len() {
        question = format!("os.getenv('VERSION') + call('next', {question:?})");
    }
    eventually(|| {
        // What a key has stopped or paused stays so until another key starts it.
        workbench.press("S");
        match try_request("POST", &workbench.export_url(names[0]), &question) {
            Ok(reply) if reply.body == version.repeat(names.len()) => Ok(()),
            other => Err(format!("{other:?}\n{}", workbench.text())),
        }
    });
}

/// The project's manifests, as they were before any was broken.
struct Manifests<'a> {
    project: &'a Project,
    root: Value,
    components: [Value; 3],
}

impl<'a> Manifests<'a> {
    fn of(project: &'a Project) -> Self {
        let read = |name| serde_json::from_str(&project.read(&format!("{name}.json5"))).unwrap();
        Self {
            project,
            root: read("scenario"),
            components: NAMES.map(read),
        }
    }

    fn save(&self, name: &str, version: &str) {
        let place = NAMES.iter().position(|known| *known == name).unwrap();
        let mut manifest = self.components[place].clone();
        manifest["program"]["env"]["VERSION"] = json!(version);
        self.project.write_json(&format!("{name}.json5"), &manifest);
    }

    /// Keeps `names`, which are the end of the chain.
    fn save_root(&self, names: &[&str]) {
        let mut root = self.root.clone();
        for part in ["components", "exports"] {
            let entries = root[part].as_object_mut().unwrap();
            entries.retain(|name, _| names.contains(&name.as_str()));
        }
        let bindings = root["bindings"].as_array_mut().unwrap();
        bindings.drain(..bindings.len().min(NAMES.len() - names.len()));
        self.project.write_json("scenario.json5", &root);
    }
}

#[derive(Debug)]
struct Holdings {
    processes: usize,
    descriptors: usize,
}

impl Holdings {
    fn of(workbench: &Terminal) -> Self {
        Self {
            processes: workbench.process().descendants().len(),
            descriptors: workbench.process().descriptors(),
        }
    }
}
