//! Selecting lines with the mouse, copying them and saving them.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::SystemTime;

use amber_control::Severity;
use ratatui::layout::Position;

use super::LogsPane;
use super::history::LineFilter;
use super::panels::Panel;
use super::transcript::{Save, Transcript};
use super::walk::{Direction, Place};
use crate::effect::{Effect, notice};
use crate::wording::counted;

/// Terminals refuse to put much more than this on the clipboard.
const CLIPBOARD_BYTES: usize = 64 << 10;

/// Where a drag began, and where it is once it has moved.
pub(super) struct Selection {
    from: Place,
    to: Option<Place>,
}

impl LogsPane {
    pub(super) fn begin_drag(&mut self, panel: &Panel, at: Position) {
        let rows = self.viewport(panel).visible_rows();
        let row = at.y.checked_sub(panel.body.y);
        self.drag = row
            .and_then(|row| rows.get(usize::from(row)))
            .map(|row| Selection {
                from: row.place.clone(),
                to: None,
            });
    }

    /// Dragging past the top or bottom scrolls.
    pub(super) fn extend_drag(&mut self, at: Position) {
        let panel = self.active_panel();
        if self.drag.is_some() && at.y < panel.body.y {
            self.scroll(&panel, Direction::Older, 1);
        } else if self.drag.is_some() && at.y >= panel.body.bottom() {
            self.scroll(&panel, Direction::Newer, 1);
        }
        let rows = self.viewport(&panel).visible_rows();
        let row = rows.get(usize::from(at.y.saturating_sub(panel.body.y)));
        if let Some(drag) = &mut self.drag {
            drag.to = row.or(rows.last()).map(|row| row.place.clone());
        }
    }

    pub(super) fn selected_lines(&self) -> Option<RangeInclusive<Place>> {
        let Selection { from, to } = self.drag.as_ref()?;
        let to = to.as_ref()?;
        Some(from.min(to).clone()..=from.max(to).clone())
    }

    fn transcript(&self, panel: &Panel) -> Transcript {
        Transcript::new(self.shows_time, panel.owner.is_none())
    }

    /// The selected lines, or else those in view.
    pub(super) fn copy(&self) -> Option<Effect> {
        let panel = self.active_panel();
        let range = self.selected_lines().or_else(|| {
            let lines = self.viewport(&panel).page().lines;
            Some(lines.first()?.place.clone()..=lines.last()?.place.clone())
        })?;
        let lines = self
            .lines(&panel, LineFilter::Shown)
            .walk(range, Direction::Newer);
        let mut transcript = self.transcript(&panel);
        if transcript.fill(lines, CLIPBOARD_BYTES, &self.clock) {
            return Some(Effect::Copy(transcript.text));
        }
        let advice = "That is too much for the clipboard; save the logs to a file instead";
        notice(Severity::Warning, advice)
    }

    pub(super) fn begin_save(&mut self) -> Option<Effect> {
        if self.save.is_some() {
            return None;
        }
        let panel = self.active_panel();
        let lines = self.lines(&panel, LineFilter::Shown);
        let Some(newest) = lines.walk(.., Direction::Older).next() else {
            return notice(Severity::Info, "There are no lines to save");
        };
        let subject = panel.owner.as_deref().unwrap_or("all");
        let words = subject.split(|c: char| !c.is_alphanumeric());
        let time = self.clock.format(SystemTime::now(), "%Y%m%d-%H%M%S");
        let words = ["amber"].into_iter().chain(words).chain([time.as_str()]);
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let stem = self.save_folder.join(words.join("-"));
        let transcript = self.transcript(&panel);
        match Save::begin(&stem, panel.programs, transcript, newest.place) {
            Ok(save) => self.save = Some(save),
            Err(error) => return failure(&stem.with_added_extension("log"), &error),
        }
        self.work()
    }

    pub(super) fn advance_save(&mut self) -> Option<Effect> {
        let mut save = self.save.take()?;
        match save.step(&self.store, &self.clock) {
            Ok(false) => {
                self.save = Some(save);
                None
            }
            Ok(true) => {
                let (lines, path) = (counted(save.transcript.lines, "line"), save.path.display());
                notice(Severity::Info, format!("Saved {lines} to {path}"))
            }
            Err(error) => failure(&save.path, &error),
        }
    }
}

fn failure(path: &Path, error: &io::Error) -> Option<Effect> {
    let text = format!("Cannot save {}: {error}", path.display());
    notice(Severity::Error, text)
}
