//! The list of programs.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::scroll::padded;
use crate::text::{fit, fit_start, pad, put, width, wrap};
use crate::theme::glyph;
use crate::{Health, List, Theme};

const INDENT: &str = "  ";
/// The longest usual state, "exited 127".
const STATE_COLUMNS: usize = 10;
const FACT_COLUMNS: usize = 20;
const DETAIL_ROWS: usize = 3;
/// From this width up, the facts and the usage share a row.
const ONE_ROW_COLUMNS: usize = 44;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Component {
    pub moniker: String,
    pub health: Health,
    /// A word or two, such as "waiting".
    pub state: String,
    /// The site, uptime and restarts.
    pub facts: String,
    /// CPU and memory.
    pub usage: Option<String>,
    /// What the state leaves out, such as "on /api".
    pub detail: Option<String>,
}

pub struct Components<'a> {
    pub components: &'a [Component],
    pub focused: bool,
}

impl Components<'_> {
    pub fn wanted_width(&self) -> u16 {
        let longest = self.components.iter().map(|c| width(&c.moniker)).max();
        (longest.unwrap_or(0).min(200) + STATE_COLUMNS + 5) as u16
    }

    pub fn wanted_height(&self) -> u16 {
        (self.components.len().min(1000) * 4) as u16
    }

    /// With the facts in a column, if the names leave room for one.
    fn draw_one_row_each(&self, list: &mut List, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        let cells = usize::from(padded(area).width);
        let has_room = usize::from(self.wanted_width()) + FACT_COLUMNS <= cells + 2;
        let row = |index: usize| {
            let component = &self.components[index];
            let unused = STATE_COLUMNS.saturating_sub(width(&component.state));
            let facts = match has_room {
                true => pad(&component.facts, FACT_COLUMNS + unused),
                false => String::new(),
            };
            heading(component, &facts, cells, theme)
        };
        list.draw_rows(
            self.components.len(),
            row,
            self.focused,
            area,
            buffer,
            theme,
        );
    }

    /// Each program has its details below it, or else only the selected one has, at the foot.
    pub fn draw(&self, list: &mut List, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        let cells = usize::from(padded(area).width);
        let height = usize::from(area.height);

        let full = |c| [vec![heading(c, "", cells, theme)], details(c, cells, theme)].concat();
        // Judged by the usual height, so that the list keeps its form as states change.
        let rows_each = if cells >= ONE_ROW_COLUMNS { 2 } else { 3 };
        if self.components.len() * rows_each <= height {
            let mut items: Vec<Vec<Line>> = self.components.iter().map(full).collect();
            if items
                .iter()
                .map(|item| item.len().max(rows_each) + 1)
                .sum::<usize>()
                <= height + 1
            {
                for item in items.iter_mut().rev().skip(1) {
                    item.resize(item.len().max(rows_each) + 1, Line::default());
                }
            }
            return list.draw(items, self.focused, area, buffer, theme);
        }
        let foot_rows = if height > 8 || self.components.len() + DETAIL_ROWS < height {
            DETAIL_ROWS as u16 + 1
        } else {
            0
        };
        let rows = Rect {
            height: area.height - foot_rows,
            ..area
        };
        self.draw_one_row_each(list, rows, buffer, theme);
        let foot = padded(Rect {
            y: rows.bottom(),
            height: foot_rows,
            ..area
        });
        let Some(selected) = self.components.get(list.selected) else {
            return;
        };
        let name = fit_start(&selected.moniker, cells.saturating_sub(3));
        let rule = "─".repeat(cells.saturating_sub(width(&name) + 3));
        put(
            buffer,
            foot,
            0,
            &Line::styled(format!("─ {name} {rule}"), theme.muted),
        );
        for (row, line) in details(selected, cells, theme).iter().enumerate() {
            put(buffer, foot, row + 1, line);
        }
    }
}

fn heading(component: &Component, facts: &str, cells: usize, theme: &Theme) -> Line<'static> {
    let mark = theme.health(component.health);
    let (name_style, state_style) = match component.health {
        Health::Pruned => (theme.muted, theme.muted),
        Health::Running => (theme.strong, theme.muted),
        _ => (theme.strong, mark.style),
    };
    let state = fit(&component.state, cells / 2);
    let room = cells.saturating_sub(width(facts) + width(&state) + 3);
    let name = fit_start(&component.moniker, room);
    let gap = " ".repeat(room.saturating_sub(width(&name)) + 1);
    let name = Span::styled(format!(" {name}{gap}"), name_style);
    Line::from(vec![
        mark,
        name,
        Span::styled(facts.to_owned(), theme.muted),
        Span::styled(state, state_style),
    ])
}

fn details(component: &Component, cells: usize, theme: &Theme) -> Vec<Line<'static>> {
    let room = cells.saturating_sub(INDENT.len());
    let between = if cells >= ONE_ROW_COLUMNS {
        glyph::SEPARATOR
    } else {
        "\n"
    };
    let usage = component
        .usage
        .as_ref()
        .map(|usage| format!("{between}{usage}"));
    let facts = component.facts.clone() + &usage.unwrap_or_default();
    let mut rows: Vec<String> = facts.lines().map(String::from).collect();
    rows.extend(
        component
            .detail
            .iter()
            .flat_map(|detail| wrap(detail, room)),
    );
    if rows.len() > DETAIL_ROWS {
        let rest = rows.split_off(DETAIL_ROWS - 1).join(" ");
        rows.push(fit(&rest, room));
    }
    rows.iter()
        .map(|row| Line::styled(format!("{INDENT}{row}"), theme.muted))
        .collect()
}
