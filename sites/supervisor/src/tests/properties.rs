//! Whatever is asked for, and whenever, the supervisor ends up in line with its last plan.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tokio::time::timeout;

use super::*;

const MONIKERS: [&str; 3] = ["/a", "/b", "/c"];
const FAULTS: [&str; 7] = ["", "", "", "prepare", "launch", "silent", "ignore stop"];

#[derive(Clone, Debug)]
enum Action {
    /// A version and a fault for each program that the plan has.
    Save([Option<(u8, &'static str)>; 3]),
    Command(&'static str, ProgramCommand),
    Crash(&'static str),
    RestartAll,
}

fn action() -> impl Strategy<Value = Action> {
    use ProgramCommand::*;
    use proptest::sample::select;
    let version = proptest::option::weighted(0.8, (1..3u8, select(&FAULTS[..])));
    let command = select(vec![Start, Stop, Restart, Pause, Resume]);
    prop_oneof![
        3 => proptest::array::uniform3(version).prop_map(Action::Save),
        5 => (select(&MONIKERS[..]), command).prop_map(|(m, c)| Action::Command(m, c)),
        2 => select(&MONIKERS[..]).prop_map(Action::Crash),
        1 => Just(Action::RestartAll),
    ]
}

/// Each calls the next, and the first restarts by itself.
fn chain(versions: [Option<(u8, &str)>; 3]) -> impl Iterator<Item = Program> {
    versions
        .into_iter()
        .enumerate()
        .filter_map(|(at, version)| {
            let (version, fault) = version?;
            let mut made = with_fault(program(&format!("{}{version}", &MONIKERS[at][1..])), fault);
            if at == 0 {
                made.restart = Restart::OnFailure;
            }
            Some(
                MONIKERS
                    .get(at + 1)
                    .into_iter()
                    .copied()
                    .fold(made, calling),
            )
        })
}

async fn survives(actions: Vec<(Action, u32)>, quits_at_once: bool) {
    let mut rig = Rig::new();
    for (action, quarter_steps) in actions {
        match action {
            Action::Save(versions) => rig.save(chain(versions)),
            Action::Command(moniker, command) => rig.command(moniker, command),
            Action::Crash(moniker) => rig.site.crash(moniker),
            Action::RestartAll => rig.supervisor.restart_all(),
        }
        if quarter_steps > 0 {
            sleep(STEP / 4 * quarter_steps).await;
        }
    }
    if !quits_at_once {
        rig.save(chain([Some((9, "")); 3]));
        for moniker in MONIKERS {
            rig.command(moniker, ProgramCommand::Start);
        }
        sleep(LONG).await;
        for moniker in MONIKERS {
            assert_eq!(rig.site.alive(moniker), Some(format!("{}9", &moniker[1..])));
            assert_eq!(rig.state(moniker), State::Running);
        }
    }
    // One launch that is under way, and one grace period.
    let ended = timeout(STEP * 12, rig.supervisor.shut_down()).await;
    assert!(ended.is_ok(), "the stop took too long");
    let log = rig.log_once_idle().await;
    assert!(!log.contains("overlap"), "{log}");
    assert_eq!(
        MONIKERS.map(|m| rig.site.alive(m)),
        [None, None, None],
        "{log}"
    );
}

fn config() -> Config {
    let seed = std::env::var("AMBER_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    Config {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config())]
    #[test]
    fn instances_never_overlap_and_none_outlives_the_run(
        actions in proptest::collection::vec((action(), 0..8u32), 1..30),
        quits_at_once: bool,
    ) {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().start_paused(true).build().unwrap();
        runtime.block_on(survives(actions, quits_at_once));
    }
}
