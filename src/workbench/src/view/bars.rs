//! The header, the key bar and the status bar.

use amber_compiler::Severity;
use amber_keymaps::Key;
use amber_widgets::screen::{Fact, Header, KeyBar, Pane, StatusBar};
use amber_widgets::text::put;
use amber_widgets::{Health, Tone};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use crate::Workbench;
use crate::health::health;
use crate::layers::{Layer, Purpose};
use crate::wording::counted;

/// The room beside a prompt for its keys.
const PROMPT_HINTS: u16 = 26;

impl Workbench {
    /// Draws the header and the status bar. Returns the body and the key bar's row.
    pub(super) fn draw_bars(&mut self, buffer: &mut Buffer) -> (Rect, Rect) {
        let (screen, theme) = (buffer.area, &self.settings.theme);
        let exports: Vec<_> = self
            .run
            .exports
            .iter()
            .map(|e| (e.name.as_str(), e.url.as_str()))
            .collect();
        let explained = self.selected.as_deref().filter(|_| self.shows_failure());
        let messages = self.notices.messages(self.now(), explained);
        let status = StatusBar::new(&exports, &messages, screen, theme);
        let top = screen.height.min(1);
        let status_top = screen.height.saturating_sub(status.height()).max(top);
        let keys_top = status_top.saturating_sub(1).max(top);
        let rows =
            |from: u16, to: u16| Rect::new(screen.x, screen.y + from, screen.width, to - from);
        let name = self.run.info.as_ref().map_or("", |info| &info.name);
        Header {
            name,
            facts: &self.facts(),
        }
        .draw(rows(0, top), buffer, theme);
        self.places.exports = status.draw(rows(status_top, screen.height), buffer);
        (rows(top, keys_top), rows(keys_top, status_top))
    }

    /// Returns where the cursor is, if the row holds a prompt.
    pub(super) fn draw_key_bar(&mut self, mut area: Rect, buffer: &mut Buffer) -> Option<Position> {
        let theme = &self.settings.theme;
        if !self.pressed.is_empty() {
            let keys: String = self
                .pressed
                .iter()
                .map(|&key| format!(" {}", Key::from(key)))
                .collect();
            put(buffer, area, 0, &Line::styled(keys + " …", theme.accent));
            return None;
        }
        let mut cursor = None;
        if let Some(Layer::Prompt(purpose, field)) = &self.layer {
            let lead = if matches!(purpose, Purpose::Filter(_)) {
                " Filter › "
            } else {
                " Search › "
            };
            let hints = if area.width >= 2 * PROMPT_HINTS {
                PROMPT_HINTS
            } else {
                0
            };
            let line = Rect {
                width: area.width - hints,
                ..area
            };
            cursor = field.draw(Span::styled(lead, theme.accent.bold()), line, buffer);
            area = Rect {
                x: line.right(),
                width: hints,
                ..area
            };
        }
        let (hints, always) = self.hints();
        self.places.buttons.extend(
            KeyBar {
                hints: &hints,
                always: &always,
            }
            .draw(area, buffer, theme),
        );
        cursor
    }

    /// Whether the logs pane is in view and says why the selected program failed.
    fn shows_failure(&self) -> bool {
        let is_in_view = self.reading_pane() == Pane::Logs && !self.zoomed && self.editor.is_none();
        is_in_view
            && !self.logs.is_combined()
            && self
                .banner()
                .is_some_and(|banner| banner.health == Health::Failed)
    }

    fn facts(&self) -> Vec<Fact> {
        let run = &self.run;
        let healths: Vec<Health> = run
            .topology
            .programs
            .iter()
            .map(|p| health(run.state(&p.moniker)))
            .collect();
        let programs = |kinds: &[Health], word: &str| {
            let count = healths
                .iter()
                .filter(|health| kinds.contains(health))
                .count();
            (count > 0).then(|| format!("{count} {word}"))
        };
        let diagnostics = run
            .problems
            .diagnostics
            .iter()
            .chain(&self.settings.problem);
        let problems = |severity: Severity, noun: &str| {
            let count = diagnostics
                .clone()
                .filter(|problem| problem.severity == severity)
                .count();
            (count > 0).then(|| counted(count as u64, noun))
        };
        let when = |is_so: bool, text: &str| is_so.then(|| text.to_owned());
        let missing = format!("{} missing", counted(run.missing.len() as u64, "input"));
        let facts = [
            (Tone::Warning, when(run.is_stopping(), "stopping")),
            (Tone::Quiet, when(!run.compiled, "compiling")),
            (Tone::Good, programs(&[Health::Running], "running")),
            (Tone::Error, programs(&[Health::Failed], "failed")),
            (Tone::Error, problems(Severity::Error, "error")),
            (Tone::Warning, when(!run.missing.is_empty(), &missing)),
            (
                Tone::Warning,
                when(
                    run.held,
                    if run.has_pending_save {
                        "held, a save waits"
                    } else {
                        "held"
                    },
                ),
            ),
            (Tone::Warning, programs(&[Health::Paused], "paused")),
            (
                Tone::Quiet,
                programs(&[Health::Waiting, Health::Changing], "pending")
                    .filter(|_| !run.is_stopping()),
            ),
            (Tone::Quiet, programs(&[Health::Stopped], "stopped")),
            (Tone::Quiet, programs(&[Health::Done], "finished")),
            (Tone::Warning, problems(Severity::Warning, "warning")),
            (Tone::Quiet, when(!self.owns_run, "attached")),
        ];
        facts
            .into_iter()
            .filter_map(|(tone, text)| Some(Fact { tone, text: text? }))
            .collect()
    }
}
