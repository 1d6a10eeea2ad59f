//! Every action with its keys, and what the marks mean.

use amber_keymaps::{Action, Keymap};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::{columns, popup};
use crate::text::{fit_line, pad, width};
use crate::{Health, Scroll, Theme};

const KEY_COLUMNS: usize = 10;
const COLUMN: usize = 37;
const MARKS: [(Health, &str); 8] = [
    (Health::Running, "Running"),
    (Health::Changing, "Starting or stopping"),
    (Health::Waiting, "Waiting on a provider"),
    (Health::Paused, "Paused"),
    (Health::Stopped, "Stopped"),
    (Health::Done, "Finished"),
    (Health::Failed, "Failed"),
    (Health::Pruned, "Pruned: nothing uses it"),
];

pub struct Help {
    topics: Vec<(&'static str, Vec<(String, &'static str)>)>,
    pub scroll: Scroll,
}

impl Help {
    /// With `editing`, it lists the editor's keys alone.
    pub fn new(keymap: &Keymap, editing: bool) -> Self {
        let editor = amber_keymaps::Mode::Editor;
        let row = |&action: &Action| {
            let mode = if editing { editor } else { action.modes()[0] };
            let keys: Vec<String> = keymap.keys(mode, action).take(2).collect();
            let both = keys.join(" ");
            let is_short = width(&both) < KEY_COLUMNS;
            let shown = keys
                .into_iter()
                .next()
                .filter(|_| !is_short)
                .unwrap_or(both);
            (shown, action.description())
        };
        let topics = if editing {
            let actions = Action::ALL
                .iter()
                .filter(|action| action.modes().contains(&editor));
            let (own, shared): (Vec<_>, _) =
                actions.partition(|action| action.modes()[0] == editor);
            vec![
                ("Editing", own.iter().map(row).collect()),
                ("Also", shared.iter().map(row).collect()),
            ]
        } else {
            let groups = Action::ALL.chunk_by(|a, b| a.group() == b.group());
            groups
                .map(|group| (group[0].group().title(), group.iter().map(row).collect()))
                .collect()
        };
        Self {
            topics,
            scroll: Scroll::default(),
        }
    }

    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) {
        let count = (usize::from(columns(u16::MAX, screen).saturating_sub(2)) / COLUMN).clamp(1, 4);
        let mut stacks: Vec<Vec<Line>> = vec![Vec::new(); count.min(self.topics.len())];
        for block in self.blocks(theme) {
            if let Some(shortest) = stacks.iter_mut().min_by_key(|stack| stack.len()) {
                shortest.push(Line::default());
                shortest.extend(block);
            }
        }
        let height = stacks.iter().map(Vec::len).max().unwrap_or(0);
        let lines: Vec<Line> = (0..height).map(|row| side_by_side(&stacks, row)).collect();
        let size = (
            columns((stacks.len() * COLUMN + 2) as u16, screen),
            height + 1,
        );
        let area = popup("Keys", size, screen, buffer, theme);
        self.scroll.draw(&lines, area, buffer, theme);
    }

    fn blocks(&self, theme: &Theme) -> Vec<Vec<Line<'static>>> {
        let block = |title: &'static str, rows: Vec<(Span, &'static str)>| {
            let rows = rows.into_iter().map(|(key, text)| {
                let cells = KEY_COLUMNS.max(width(&key.content) + 1);
                let key = Span::styled(format!(" {}", pad(&key.content, cells)), key.style);
                Line::from(vec![key, text.into()])
            });
            let title = Span::styled(format!(" {title}"), theme.strong);
            std::iter::once(Line::from(title)).chain(rows).collect()
        };
        let mut blocks = Vec::new();
        for (title, rows) in &self.topics {
            let rows = rows
                .iter()
                .map(|(keys, text)| (Span::styled(keys, theme.accent), *text));
            blocks.push(block(title, rows.collect()));
        }
        blocks.push(block(
            "Marks",
            MARKS
                .map(|(health, text)| (theme.health(health), text))
                .into(),
        ));
        blocks
    }
}

fn side_by_side(stacks: &[Vec<Line>], row: usize) -> Line<'static> {
    let mut joined = Line::default();
    for stack in stacks {
        let line = stack
            .get(row)
            .map(|line| fit_line(line, COLUMN))
            .unwrap_or_default();
        let gap = " ".repeat(COLUMN.saturating_sub(line.width()));
        joined.extend(line.spans.into_iter().chain([gap.into()]));
    }
    joined
}
