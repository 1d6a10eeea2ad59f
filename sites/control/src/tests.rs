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
    State::Failed {
        kind: Default::default(),
        help: None,
        cause,
        lacks_input,
    }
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

/// The reply to `command` for a running `/a`, which must come with the last of `events`.
fn reply_to(command: ProgramCommand, events: &[Event]) -> Reply {
    let mut run = running_with(status(State::Running, Some(1)));
    let pending = PendingCommand::new(&run, "/a", command);
    let mut reply = pending.request(&run).err();
    for event in events {
        assert_eq!(reply, None, "before {event:?}");
        run.apply(event);
        reply = pending.reply(event, &run, &Tails::default());
    }
    reply.unwrap()
}

fn released_notice(severity: &str, text: &str) -> Event {
    let json = serde_json::json!({ "notice": { "severity": severity, "text": text } });
    serde_json::from_value(json).unwrap()
}

#[test]
fn a_restart_is_answered_by_the_next_instance() {
    let restart = |last| {
        let old = [State::Running, State::Stopping].map(|state| status(state, Some(1)));
        reply_to(ProgramCommand::Restart, &[&old[..], &[last]].concat())
    };
    assert_eq!(restart(status(State::Running, Some(2))), Ok(()));
    assert_eq!(restart(status(exited(0, true), None)), Ok(()));
    assert_eq!(restart(topology(&["/b"])), Err(CommandError::Removed));
    assert_eq!(
        restart(status(failed(false), None)),
        Err(CommandError::StartFailed("/a failed to start: no".into()))
    );
    assert_eq!(
        restart(status(State::Stopped, None)),
        Err(CommandError::NotRunning(State::Stopped))
    );
}

#[test]
fn a_pause_ignores_other_warnings_and_a_needless_resume_is_not_sent() {
    let warning = Notice::new(Severity::Warning, "/a cannot be paused: no").about("/a");
    let events = [Event::Notice(warning), status(State::Paused, Some(1))];
    assert_eq!(reply_to(ProgramCommand::Pause, &events), Ok(()));
    assert_eq!(reply_to(ProgramCommand::Resume, &[]), Ok(()));
}

#[test]
fn notices_of_the_first_release_still_answer_commands() {
    let text = "/a still runs its last version: no";
    assert_eq!(
        reply_to(ProgramCommand::Restart, &[released_notice("error", text)]),
        Err(CommandError::StartFailed(text.into()))
    );
    let text = "/a cannot be paused: no";
    let events = ["/b cannot be paused: no", text].map(|text| released_notice("warning", text));
    assert_eq!(
        reply_to(ProgramCommand::Pause, &events),
        Err(CommandError::Refused(text.into()))
    );
}

#[test]
fn the_text_of_a_present_notice_is_not_parsed() {
    let notice = Notice::new(Severity::Error, "/tmp cannot be paused: no");
    let json = serde_json::to_string(&notice).unwrap();
    assert_eq!(serde_json::from_str::<Notice>(&json).unwrap(), notice);
}
