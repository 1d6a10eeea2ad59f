//! Diagnostics, with their source and advice.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::scroll::padded;
use crate::text::{fit_start, width, wrap};
use crate::{List, Theme, Tone};

const INDENT: &str = "  ";

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub tone: Tone,
    /// `file:line:col`, or empty.
    pub position: String,
    pub message: String,
    pub excerpt: Vec<SourceLine>,
    /// What the marked text has to do with it.
    pub label: String,
    /// Other places, and what to do.
    pub advice: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SourceLine {
    pub number: usize,
    pub text: String,
    /// Bytes of `text`.
    pub marked: Option<Range<usize>>,
}

/// How much of a problem is shown.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Depth {
    Headline,
    Advice,
    Marked,
    Context,
}

pub struct Problems<'a> {
    pub problems: &'a [Problem],
    pub focused: bool,
}

impl Problems<'_> {
    /// Warnings stay small until they are asked for.
    pub fn wanted_height(&self, columns: u16, most: u16, theme: &Theme) -> u16 {
        let cells = usize::from(columns.saturating_sub(2));
        let is_urgent = self.focused || self.problems.iter().any(|p| p.tone == Tone::Error);
        let rows = |depth| -> usize {
            let problems = self.problems.iter().take(most.into());
            problems
                .map(|problem| problem.lines(depth, cells, theme).len())
                .sum()
        };
        let wanted = match rows(Depth::Context) {
            _ if !is_urgent => rows(Depth::Headline).min(2),
            all if all <= most.into() => all,
            _ => rows(Depth::Marked),
        };
        wanted.min(most.into()) as u16
    }

    /// Shows as much of each problem as fits, and most of the selected one.
    pub fn draw(&self, list: &mut List, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        let cells = usize::from(padded(area).width);
        let items = |(chosen, others): (Depth, Depth)| -> Vec<Vec<Line>> {
            let depth = |index| {
                if index == list.selected {
                    chosen
                } else {
                    others
                }
            };
            (self.problems.iter().enumerate())
                .map(|(i, p)| p.lines(depth(i), cells, theme))
                .collect()
        };
        let height = usize::from(area.height);
        let fits = |items: &Vec<Vec<Line>>| items.iter().map(Vec::len).sum::<usize>() <= height;
        let richest = [
            (Depth::Context, Depth::Context),
            (Depth::Marked, Depth::Marked),
            (Depth::Marked, Depth::Headline),
            (Depth::Advice, Depth::Headline),
        ];
        let richest = richest
            .into_iter()
            .filter(|_| self.problems.len() <= height);
        let shown = richest.map(items).find(fits).unwrap_or_else(|| {
            let selected = self.problems.get(list.selected);
            let marked = selected.map_or(0, |p| p.lines(Depth::Marked, cells, theme).len());
            let depth = match self.focused || self.problems.len() == 1 {
                true if marked <= height => Depth::Marked,
                true => Depth::Advice,
                false => Depth::Headline,
            };
            items((depth, Depth::Headline))
        });
        list.draw(shown, self.focused, area, buffer, theme);
    }
}

impl Problem {
    fn lines(&self, depth: Depth, cells: usize, theme: &Theme) -> Vec<Line<'static>> {
        let room = cells.saturating_sub(INDENT.len());
        let mut lines = self.headline(room, theme);
        for source in &self.excerpt {
            if depth == Depth::Context || (depth == Depth::Marked && source.marked.is_some()) {
                lines.extend(self.source(source, room, theme));
            }
        }
        for advice in self.advice.iter().filter(|_| depth >= Depth::Advice) {
            for (index, row) in wrap(advice, room.saturating_sub(2)).into_iter().enumerate() {
                let lead = Span::styled(if index == 0 { "→ " } else { INDENT }, theme.accent);
                lines.push(Line::from(vec![INDENT.into(), lead, row.into()]));
            }
        }
        lines
    }

    fn headline(&self, room: usize, theme: &Theme) -> Vec<Line<'static>> {
        let position = fit_start(&self.position, room);
        let text = format!("{position}  {}", self.message);
        let mut lines = Vec::new();
        for row in wrap(text.trim_start(), room) {
            let line = match row.strip_prefix(&position).filter(|_| lines.is_empty()) {
                Some(rest) => vec![
                    Span::styled(self.tone.mark().unwrap_or("i"), theme.tone(self.tone)),
                    Span::styled(format!(" {position}"), theme.link),
                    Span::raw(rest.to_owned()),
                ],
                None => vec![INDENT.into(), row.into()],
            };
            lines.push(Line::from(line));
        }
        lines
    }

    fn source(&self, source: &SourceLine, room: usize, theme: &Theme) -> Vec<Line<'static>> {
        let gutter = |number: &str| Span::styled(format!("{INDENT}{number:>4} │ "), theme.muted);
        let number = gutter(&source.number.to_string());
        let text = &source.text;
        let parts = |marked: &Range<usize>| {
            Some((
                text.get(..marked.start)?,
                text.get(marked.clone())?,
                text.get(marked.end..)?,
            ))
        };
        let Some((before, inside, after)) = source.marked.as_ref().and_then(parts) else {
            return vec![Line::from(vec![
                number,
                Span::styled(text.clone(), theme.muted),
            ])];
        };
        let (style, room) = (theme.tone(self.tone), room.saturating_sub(7));
        let before = fit_start(before, room.saturating_sub(width(inside) + 1).max(room / 3));
        let carets = "^".repeat(
            width(inside)
                .min(room.saturating_sub(width(&before)))
                .max(1),
        );
        let pointer = format!("{}{carets} {}", " ".repeat(width(&before)), self.label);
        let inside = Span::styled(inside.to_owned(), style);
        vec![
            Line::from(vec![number, before.into(), inside, after.to_owned().into()]),
            Line::from(vec![
                gutter(""),
                Span::styled(pointer.trim_end().to_owned(), style),
            ]),
        ]
    }
}
