//! Programs' states in words.

use std::time::{Duration, SystemTime};

use amber_control::{Exit, ProgramInfo, State};
use amber_keymaps::{Action, Mode};
use amber_widgets::Health;
use amber_widgets::banner::Banner;
use amber_widgets::components::Component;
use amber_widgets::theme::glyph;

use crate::context::Context;
use crate::health::health;
use crate::wording::{self, time_span};

/// Limits redraws, since each program's uptime ticks at a different moment.
const SHORTEST_TICK: Duration = Duration::from_millis(500);

pub fn component_rows(cx: &Context) -> Vec<Component> {
    let pruned = cx.run.topology.pruned.iter().map(|pruned| Component {
        moniker: pruned.moniker.clone(),
        health: Health::Pruned,
        state: "pruned".into(),
        facts: String::new(),
        usage: None,
        detail: Some(pruned.reason.clone()),
    });
    let programs = cx.run.programs().map(|(program, _)| row(cx, program));
    programs.chain(pruned).collect()
}

fn row(cx: &Context, program: &ProgramInfo) -> Component {
    let moniker = &program.moniker;
    let (status, state) = (cx.run.status(moniker), cx.run.state(moniker));
    let mut facts = vec![program.site.to_string()];
    let uptime = uptime(cx, moniker);
    facts.extend(uptime.map(time_span));
    if status.restarts > 0 {
        facts.push(format!("{}{}", glyph::RESTARTS, status.restarts));
    }
    let usage = cx.run.usage.get(moniker).filter(|_| uptime.is_some());

    let (word, detail) = match state {
        State::Failed { lacks_input, .. } if *lacks_input => {
            ("waiting".into(), Some("needs an input".into()))
        }
        State::Waiting { .. } => ("waiting".into(), Some(state.to_string())),
        State::Starting { step } => ("starting".into(), Some(step.clone())),
        State::Exited {
            exit: Exit::Code(code),
            ..
        } => (format!("exited {code}"), None),
        State::Exited { .. } => ("killed".into(), Some(state.to_string())),
        State::Failed { .. } => ("failed".into(), Some("could not start".into())),
        _ => (state.to_string(), None),
    };
    let detail = detail.or_else(|| status.note.clone());
    Component {
        moniker: moniker.clone(),
        health: health(state),
        state: word,
        facts: facts.join(glyph::SEPARATOR),
        usage: usage.map(wording::usage),
        detail,
    }
}

fn uptime(cx: &Context, moniker: &str) -> Option<Duration> {
    let status = cx.run.status(moniker);
    let started = status
        .started
        .filter(|_| matches!(status.state, State::Running | State::Paused))?;
    Some(cx.now().duration_since(started).unwrap_or_default())
}

pub fn next_uptime_change(cx: &Context) -> Option<SystemTime> {
    let until_change = |uptime: Duration| {
        let step = if uptime.as_secs() < 60 { 1 } else { 60 };
        Duration::from_secs((uptime.as_secs() / step + 1) * step) - uptime
    };
    let uptimes = cx.run.monikers().filter_map(|m| uptime(cx, m));
    let soonest = uptimes.map(until_change).min()?;
    Some(cx.now() + soonest.max(SHORTEST_TICK))
}

/// Says in full why the selected program is not simply running.
pub fn banner(cx: &Context) -> Option<Banner> {
    let moniker = cx.selected.as_deref()?;
    if let Some(pruned) = cx.run.pruned(moniker) {
        let text = format!("{moniker} is pruned: {}", pruned.reason);
        return Some(Banner {
            health: Health::Pruned,
            text,
            advice: String::new(),
        });
    }
    let state = cx.run.state(moniker);
    let note = cx.run.status(moniker).note.as_deref();
    let retry = || {
        format!(
            "press {}, or save a fix, to try again",
            cx.key(Action::Restart)
        )
    };
    let (text, advice) = match state {
        State::Exited {
            before_ready: true, ..
        } => (format!("{moniker} {state} before it was ready"), retry()),
        State::Exited { exit, .. } if exit.is_success() => (
            format!("{moniker} {state}"),
            format!("press {} to run it again", cx.key(Action::Restart)),
        ),
        State::Failed { lacks_input, .. } if *lacks_input => (
            format!("{moniker} is {state}"),
            format!("press {} to fill them in", cx.key(Action::Inputs)),
        ),
        State::Exited { .. } | State::Failed { .. } => (format!("{moniker} {state}"), retry()),
        State::Stopped if !cx.run.is_stopping() => (
            format!("{moniker} is stopped"),
            format!("press {} to start it", cx.key(Action::Start)),
        ),
        State::Paused => (
            format!("{moniker} is paused; calls to it wait"),
            String::new(),
        ),
        State::Waiting { .. } => (format!("{moniker} is {state}"), String::new()),
        _ => (
            format!("{moniker} is {}", note.map(|_| state)?),
            String::new(),
        ),
    };
    let advice = if cx.typing {
        format!(
            "press {} to stop typing",
            cx.settings.key(Mode::Program, Action::StopTyping)
        )
    } else {
        advice
    };
    let text = std::iter::once(text.as_str())
        .chain(note)
        .collect::<Vec<_>>()
        .join("\n");
    Some(Banner {
        health: health(state),
        text,
        advice,
    })
}
