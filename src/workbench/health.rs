//! Which glyph stands for a program's state.

use amber_sites::control::{MissingInput, State};
use amber_widgets::Health;

/// Whether the program cannot start only because one of the `missing` inputs has no value yet.
pub fn lacks_input(state: &State, missing: &[MissingInput]) -> bool {
    matches!(state, State::Failed { cause } if missing.iter().any(|i| cause.contains(&i.variable)))
}

pub fn health(state: &State, missing: &[MissingInput]) -> Health {
    match state {
        _ if lacks_input(state, missing) => Health::Waiting,
        State::Stopped => Health::Stopped,
        State::Waiting { .. } => Health::Waiting,
        State::Starting { .. } | State::Stopping => Health::Changing,
        State::Running => Health::Running,
        State::Paused => Health::Paused,
        State::Exited { exit, before_ready } if exit.is_success() && !before_ready => Health::Done,
        State::Exited { .. } | State::Failed { .. } => Health::Failed,
    }
}
