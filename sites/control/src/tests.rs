use std::sync::Arc;

use crate::output::Tails;
use crate::*;

fn topology(monikers: &[&str]) -> Event {
    let program = |moniker: &&str| ProgramInfo {
        moniker: moniker.to_string(),
        site: SiteKind::Direct,
        manifest: None,
        terminal: false,
        command: vec![],
        env: vec![],
        mounts: vec![],
        endpoints: vec![],
        slots: vec![],
        reach: vec![],
    };
    Event::Topology(Arc::new(Topology {
        programs: monikers.iter().map(program).collect(),
        ..Topology::default()
    }))
}

/// `launch` tells one instance of `/a` from the next.
fn status(state: State, launch: Option<u64>) -> Event {
    let status = Status {
        state,
        started: launch.map(|n| std::time::UNIX_EPOCH + std::time::Duration::from_secs(n)),
        restarts: 0,
        restart_reason: None,
        note: None,
    };
    let moniker = "/a".into();
    Event::Status { moniker, status }
}

fn exited(code: i32, before_ready: bool) -> State {
    let exit = Exit::Code(code);
    State::Exited { exit, before_ready }
}

fn failed(lacks_input: bool) -> State {
    let cause = "no".into();
    State::Failed { cause, lacks_input }
}

fn running_with(status: Event) -> RunState {
    let mut run = RunState::default();
    for event in [topology(&["/a"]), status, Event::Phase(RunPhase::Running)] {
        assert!(run.apply(&event));
    }
    run
}

#[test]
fn a_state_decides_health_condition_and_start_failure() {
    for (state, health, condition, fails_start) in [
        (State::Running, Health::Ready, "running", false),
        (State::Stopped, Health::Stopped, "running", false),
        (exited(0, false), Health::Done, "running", false),
        (exited(0, true), Health::Done, "running", false),
        (exited(1, false), Health::Failed, "degraded", false),
        (exited(1, true), Health::Failed, "degraded", true),
        (failed(false), Health::Failed, "degraded", true),
        (failed(true), Health::NeedsInput, "degraded", true),
    ] {
        let run = running_with(status(state.clone(), None));
        let failure = run.start_failure("/a", &Tails::default());
        assert_eq!(
            (run.state("/a").health(), run.condition(), failure.is_some()),
            (health, condition, fails_start),
            "{state:?}"
        );
    }
}

#[test]
fn a_program_that_leaves_the_plan_loses_its_status() {
    let mut run = running_with(status(exited(1, false), None));
    run.apply(&topology(&["/b"]));
    run.apply(&topology(&["/a", "/b"]));
    assert_eq!(*run.state("/a"), State::Stopped);
}

#[test]
fn a_late_subscriber_gets_the_latest_of_what_was_published_and_the_phase_last() {
    let hub = Hub::default();
    let latest = [
        Event::Exports(vec![]),
        topology(&["/a"]),
        status(State::Running, Some(1)),
        Event::Phase(RunPhase::Running),
    ];
    hub.publish(Event::Phase(RunPhase::Starting));
    hub.publish(Event::Exports(vec![]));
    hub.publish(topology(&["/a", "/b"]));
    hub.publish(status(State::Stopped, None));
    latest.iter().for_each(|event| hub.publish(event.clone()));
    let mut events = hub.subscribe();
    assert!(std::iter::from_fn(|| events.try_recv()).eq(latest));
}
