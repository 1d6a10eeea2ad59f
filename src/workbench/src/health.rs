//! Which glyph stands for a program's state.

use amber_control::State;
use amber_widgets::Health;

pub fn health(state: &State) -> Health {
    match state {
        State::Stopped => Health::Stopped,
        State::Waiting { .. } => Health::Waiting,
        State::Failed { lacks_input, .. } if *lacks_input => Health::Waiting,
        State::Starting { .. } | State::Stopping => Health::Changing,
        State::Running => Health::Running,
        State::Paused => Health::Paused,
        State::Exited { exit, before_ready } if exit.is_success() && !before_ready => Health::Done,
        State::Exited { .. } | State::Failed { .. } => Health::Failed,
    }
}
