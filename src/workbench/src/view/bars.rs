//! The header, the key bar and the status bar.

use amber_compiler::Severity;
use amber_keymaps::{Action, Key};
use amber_widgets::screen::{Fact, Header, KeyBar, Pane, StatusBar};
use amber_widgets::text::put;
use amber_widgets::{Health, Tone};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::components::banner;
use super::hints::hints;
use crate::Workbench;
use crate::context::Context;
use crate::health::health;
use crate::layers::{Layer, Purpose};
use crate::wording::counted;

/// The room beside a prompt for its keys.
const PROMPT_HINTS: u16 = 26;

/// Draws the header and the status bar. Returns the body, the key bar's row and each export's area.
pub fn draw_bars(workbench: &Workbench, buffer: &mut Buffer) -> (Rect, Rect, Vec<Rect>) {
    let cx = &workbench.cx;
    let (screen, theme) = (buffer.area, &cx.settings.theme);
    let exports = Vec::from_iter(cx.run.exports.iter().map(|e| (&*e.name, &*e.url)));
    let explained = cx.selected.as_deref().filter(|_| shows_failure(workbench));
    let messages = workbench.notices.messages(cx.now(), explained);
    let status = StatusBar::new(&exports, &messages, screen, theme);
    let top = screen.height.min(1);
    let status_top = screen.height.saturating_sub(status.height()).max(top);
    let keys_top = status_top.saturating_sub(1).max(top);
    let rows = |from: u16, to: u16| Rect::new(screen.x, screen.y + from, screen.width, to - from);
    let name = cx.run.info.as_ref().map_or("", |info| &info.name);
    Header {
        name,
        facts: &facts(cx),
    }
    .draw(rows(0, top), buffer, theme);
    let exports = status.draw(rows(status_top, screen.height), buffer);
    (rows(top, keys_top), rows(keys_top, status_top), exports)
}

/// Returns its buttons, and where the cursor is if the row holds a prompt.
pub fn draw_key_bar(
    workbench: &Workbench,
    mut area: Rect,
    buffer: &mut Buffer,
) -> (Vec<(Rect, Action)>, Option<Position>) {
    let theme = &workbench.cx.settings.theme;
    if !workbench.input.pressed.is_empty() {
        let pressed = workbench.input.pressed.iter();
        let keys: String = pressed.map(|&key| format!(" {}", Key::from(key))).collect();
        put(buffer, area, 0, &Line::styled(keys + " …", theme.accent));
        return (Vec::new(), None);
    }
    let mut cursor = None;
    if let Some(Layer::Prompt(purpose, field)) = &workbench.layers.top {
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
    let (hints, always) = &hints(workbench);
    (KeyBar { hints, always }.draw(area, buffer, theme), cursor)
}

/// Whether the logs pane is in view and says why the selected program failed.
fn shows_failure(workbench: &Workbench) -> bool {
    let is_in_view = workbench.layout.reading_pane() == Pane::Logs
        && !workbench.layout.zoomed
        && workbench.editor.is_none();
    is_in_view
        && !workbench.panes.logs.is_combined()
        && banner(&workbench.cx).is_some_and(|banner| banner.health == Health::Failed)
}

fn facts(cx: &Context) -> Vec<Fact> {
    let run = &cx.run;
    let programs = |kinds: &[Health], word: &str| {
        let healths = run.programs().map(|(_, status)| health(&status.state));
        let count = healths.filter(|health| kinds.contains(health)).count();
        (count > 0).then(|| format!("{count} {word}"))
    };
    let diagnostics = run.problems.diagnostics.iter().chain(&cx.settings.problem);
    let problems = |severity: Severity, noun: &str| {
        let all = diagnostics.clone();
        let count = all.filter(|problem| problem.severity == severity).count();
        (count > 0).then(|| counted(count as u64, noun))
    };
    let when = |is_so: bool, text: &str| is_so.then(|| text.to_owned());
    let missing = format!("{} missing", counted(run.missing.len() as u64, "input"));
    let held = if run.has_pending_save {
        "held, a save waits"
    } else {
        "held"
    };
    let facts = [
        (Tone::Warning, when(run.is_stopping(), "stopping")),
        (Tone::Quiet, when(!run.compiled, "compiling")),
        (Tone::Good, programs(&[Health::Running], "running")),
        (Tone::Error, programs(&[Health::Failed], "failed")),
        (Tone::Error, problems(Severity::Error, "error")),
        (Tone::Warning, when(!run.missing.is_empty(), &missing)),
        (Tone::Warning, when(run.held, held)),
        (Tone::Warning, programs(&[Health::Paused], "paused")),
        (
            Tone::Quiet,
            programs(&[Health::Waiting, Health::Changing], "pending")
                .filter(|_| !run.is_stopping()),
        ),
        (Tone::Quiet, programs(&[Health::Stopped], "stopped")),
        (Tone::Quiet, programs(&[Health::Done], "finished")),
        (Tone::Warning, problems(Severity::Warning, "warning")),
        (Tone::Quiet, when(!cx.owns_run, "attached")),
    ];
    facts
        .into_iter()
        .filter_map(|(tone, text)| Some(Fact { tone, text: text? }))
        .collect()
}
