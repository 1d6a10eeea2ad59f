//! What each request does, in each phase of a program's life.

use ProgramCommand::{Pause, Resume, Stop};
use amber_control::{Exit, FailureKind};
use tokio::time::Instant;

use super::*;

#[derive(Clone, Copy, Debug)]
enum Phase {
    Preparing,
    Launching,
    Probing,
    Running,
    Paused,
    Stopping,
    Crashed,
}

async fn in_phase(phase: Phase) -> Rig {
    let rig = Rig::new();
    rig.save([program("a1")]);
    let half_steps = (2 * phase as u32 + 1).min(7);
    sleep(STEP / 2 * half_steps).await;
    match phase {
        Phase::Paused => rig.command("/a", Pause),
        Phase::Stopping => rig.command("/a", Stop),
        Phase::Crashed => rig.site.crash("/a"),
        _ => {}
    }
    sleep(STEP / 10).await;
    rig.site.take_log();
    rig
}

/// `expected` has what happens next, for each phase in order.
async fn check(act: impl Fn(&Rig), expected: [&str; 7]) {
    use Phase::*;
    let phases = [
        Preparing, Launching, Probing, Running, Paused, Stopping, Crashed,
    ];
    for (phase, expected) in phases.into_iter().zip(expected) {
        let rig = in_phase(phase).await;
        act(&rig);
        assert_eq!(rig.log_once_idle().await, expected, "{phase:?}");
    }
}

const STOPPED: [&str; 7] = [
    "",
    "launch a1, terminate a1, exit a1",
    "terminate a1, exit a1",
    "terminate a1, exit a1",
    "resume a1, terminate a1, exit a1",
    "exit a1",
    "",
];

#[tokio::test(start_paused = true)]
async fn a_stop_or_a_removal_ends_it() {
    check(|rig| rig.command("/a", Stop), STOPPED).await;
    check(|rig| rig.save([]), STOPPED).await;
}

#[tokio::test(start_paused = true)]
async fn a_restart_replaces_what_has_been_launched() {
    let expected = [
        "launch a1",
        "launch a1, terminate a1, exit a1, launch a1",
        "terminate a1, exit a1, launch a1",
        "terminate a1, exit a1, launch a1",
        "resume a1, terminate a1, exit a1, launch a1",
        "exit a1, launch a1",
        "launch a1",
    ];
    check(|rig| rig.command("/a", ProgramCommand::Restart), expected).await;
}

#[tokio::test(start_paused = true)]
async fn a_save_replaces_it_unless_it_was_told_to_stop() {
    let expected = [
        "launch a2",
        "launch a1, terminate a1, exit a1, launch a2",
        "terminate a1, exit a1, launch a2",
        "terminate a1, exit a1, launch a2",
        "resume a1, terminate a1, exit a1, launch a2",
        "exit a1",
        "launch a2",
    ];
    check(|rig| rig.save([program("a2")]), expected).await;
}

#[tokio::test(start_paused = true)]
async fn a_save_that_changes_nothing_retries_only_a_failure() {
    let expected = ["launch a1", "launch a1", "", "", "", "exit a1", "launch a1"];
    check(|rig| rig.save([program("a1")]), expected).await;
}

#[tokio::test(start_paused = true)]
async fn a_pause_needs_an_instance_that_is_not_ending() {
    let paused = "pause a1";
    let expected = [
        "launch a1",
        "launch a1, pause a1",
        paused,
        paused,
        "",
        "exit a1",
        "",
    ];
    check(|rig| rig.command("/a", Pause), expected).await;
}

#[tokio::test(start_paused = true)]
async fn a_crash_is_reported_with_whether_it_was_ready() {
    for (phase, before_ready) in [
        (Phase::Probing, true),
        (Phase::Running, false),
        (Phase::Paused, false),
    ] {
        let mut rig = in_phase(phase).await;
        rig.site.crash("/a");
        assert_eq!(rig.log_once_idle().await, "crash a1");
        let exit = Exit::Code(1);
        assert_eq!(rig.state("/a"), State::Exited { exit, before_ready });
    }
}

#[tokio::test(start_paused = true)]
async fn a_crash_is_followed_by_a_restart_if_asked_for() {
    let restart = Restart::OnFailure;
    let mut rig = Rig::running([Program {
        restart,
        ..program("a1")
    }])
    .await;
    rig.site.crash("/a");
    assert_eq!(rig.log_once_idle().await, "crash a1, launch a1");
    assert_eq!(rig.status("/a").restarts, 1);

    rig.site.crash("/a");
    sleep(STEP / 10).await;
    rig.command("/a", Stop);
    assert_eq!(rig.log_once_idle().await, "crash a1");
}

#[tokio::test(start_paused = true)]
async fn a_version_that_cannot_be_prepared_leaves_the_last_one_running() {
    let mut rig = Rig::running([program("a1")]).await;
    rig.save([with_fault(program("a2"), "prepare")]);
    assert_eq!(rig.log_once_idle().await, "");
    assert_eq!(rig.state("/a"), State::Running);
    assert!(
        rig.status("/a")
            .note
            .as_ref()
            .unwrap()
            .contains("cannot prepare")
    );
}

#[tokio::test(start_paused = true)]
async fn consumers_start_after_their_providers_and_stop_before_them() {
    let mut rig = Rig::new();
    rig.save([calling(program("a1"), "/b"), program("b1")]);
    sleep(STEP * 5 / 2).await;
    let on = vec!["/b".to_owned()];
    assert_eq!(rig.state("/a"), State::Waiting { on });
    assert_eq!(rig.log_once_idle().await, "launch b1, launch a1");
    rig.supervisor.shut_down().await;
    let log = rig.log_once_idle().await;
    assert_eq!(log, "terminate a1, exit a1, terminate b1, exit b1");
}

#[tokio::test(start_paused = true)]
async fn a_consumer_starts_without_a_provider_that_failed() {
    let provider = with_fault(program("b1"), "launch");
    let mut rig = Rig::running([calling(program("a1"), "/b"), provider]).await;
    assert_eq!(rig.state("/a"), State::Running);
    let failed = State::Failed {
        cause: "cannot launch; wait".to_owned(),
        lacks_input: false,
        kind: FailureKind::Unavailable,
        help: Some("wait".to_owned()),
    };
    assert_eq!(rig.state("/b"), failed);
}

#[tokio::test(start_paused = true)]
async fn programs_that_ignore_a_stop_are_killed_within_one_grace_period() {
    let stubborn = |program| with_fault(program, "ignore stop");
    let programs = [calling(program("a1"), "/b"), program("b1")].map(stubborn);
    let rig = Rig::running(programs).await;
    let asked = Instant::now();
    rig.supervisor.shut_down().await;
    assert_eq!(asked.elapsed().as_secs(), 10);
    let mut log = rig.site.take_log();
    log[2..].sort();
    assert_eq!(log, ["terminate a1", "terminate b1", "kill a1", "kill b1"]);
}

#[tokio::test(start_paused = true)]
async fn a_forced_stop_does_not_wait() {
    let rig = Rig::running([with_fault(program("a1"), "ignore stop")]).await;
    let asked = Instant::now();
    tokio::join!(rig.supervisor.shut_down(), async {
        sleep(STEP).await;
        rig.supervisor.force();
    });
    assert_eq!(asked.elapsed().as_secs(), 1);
    assert_eq!(rig.log_once_idle().await, "terminate a1, kill a1");
}

#[tokio::test(start_paused = true)]
async fn a_silent_port_is_given_thirty_seconds_and_a_pause_does_not_count() {
    let mut rig = Rig::new();
    rig.save([with_fault(program("a1"), "silent")]);
    sleep(STEP * 12).await;
    rig.command("/a", Pause);
    sleep(LONG).await;
    rig.command("/a", Resume);
    sleep(STEP * 14).await;
    assert!(matches!(rig.state("/a"), State::Starting { .. }));
    sleep(STEP * 7).await;
    assert_eq!(rig.state("/a"), State::Running);
    assert!(rig.status("/a").note.as_ref().unwrap().contains("port 80"));
}
