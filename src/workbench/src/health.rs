//! Which glyph stands for a program's health.

use amber_control::{Health, State};
use amber_widgets::Health as Glyph;

pub fn health(state: &State) -> Glyph {
    match state.health() {
        Health::Stopped => Glyph::Stopped,
        Health::Waiting | Health::NeedsInput => Glyph::Waiting,
        Health::Starting | Health::Stopping => Glyph::Changing,
        Health::Ready => Glyph::Running,
        Health::Paused => Glyph::Paused,
        Health::Done => Glyph::Done,
        Health::Failed => Glyph::Failed,
    }
}
