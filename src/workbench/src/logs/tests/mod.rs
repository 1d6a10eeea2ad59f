mod history;
mod parsing;
mod viewing;

use amber_widgets::Theme;
use jiff::tz::TimeZone;

use super::disk::Disk;
use super::history::LineFilter;
use super::walk::{Line, LineSource};
use super::*;
use crate::tests::panes::*;

/// With `/web` selected.
fn pane() -> LogsPane {
    let clock = Clock(TimeZone::UTC);
    let mut pane = LogsPane {
        clock,
        ..LogsPane::default()
    };
    pane.apply(&topology(["/api", "/db", "/web"]));
    pane.select(Some("/web"));
    pane
}

fn draw(pane: &mut LogsPane, width: u16, height: u16) -> Picture {
    Picture::of(width, height, |area, buffer| {
        pane.draw(area, buffer, &Theme::default())
    })
}

fn numbered(numbers: std::ops::Range<u32>) -> String {
    numbers.map(|number| format!("line {number}\n")).collect()
}

fn lines(pane: &LogsPane, moniker: &str) -> Vec<Line> {
    let (store, programs) = (&pane.store, &[moniker.into()]);
    let lines = LineSource {
        store,
        programs,
        want: LineFilter::Shown,
    };
    lines.walk(.., Direction::Newer).collect()
}

fn texts(pane: &LogsPane, moniker: &str) -> Vec<String> {
    lines(pane, moniker)
        .into_iter()
        .map(|line| line.text.text)
        .collect()
}

/// Returns what the work ended in.
fn finish(pane: &mut LogsPane) -> Option<Effect> {
    let mut effect = None;
    while pane.is_busy() {
        effect = pane.work();
    }
    effect
}
