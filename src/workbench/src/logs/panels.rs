//! Divides the pane among the programs that it shows.

use ratatui::layout::{Constraint, Layout, Rect};

use super::LogsPane;
use super::store::Moniker;

/// The least size of a side-by-side log, unless only one would then fit.
const PANEL_WIDTH: u16 = 44;
const PANEL_HEIGHT: u16 = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Arrangement {
    #[default]
    Single,
    Merged,
    Split,
}

/// A list of lines that scrolls on its own.
#[derive(Default)]
pub(super) struct Panel {
    /// Whose log it is; `None` for the merged one.
    pub owner: Option<Moniker>,
    pub programs: Vec<Moniker>,
    /// Empty unless there are several panels.
    pub title: Rect,
    pub body: Rect,
}

impl Panel {
    fn of(moniker: &Moniker, title: Rect, body: Rect) -> Self {
        Self {
            owner: Some(moniker.clone()),
            programs: vec![moniker.clone()],
            title,
            body,
        }
    }
}

impl LogsPane {
    pub(super) fn panels(&self) -> Vec<Panel> {
        match self.arrangement {
            Arrangement::Single => (self.selected.iter())
                .map(|moniker| Panel::of(moniker, Rect::ZERO, self.area))
                .collect(),
            Arrangement::Merged => vec![Panel {
                owner: None,
                programs: if self.pinned.is_empty() {
                    self.store.logs.keys().cloned().collect()
                } else {
                    self.pinned.iter().cloned().collect()
                },
                title: Rect::ZERO,
                body: self.area,
            }],
            Arrangement::Split => self.split(),
        }
    }

    /// The panel that keys act on.
    pub(super) fn active_panel(&self) -> Panel {
        let is_active = |panel: &Panel| panel.owner.is_none() || panel.owner == self.selected;
        let active = self.panels().into_iter().find(is_active);
        active.unwrap_or_default()
    }

    /// The pinned programs and the selected one, or all, as far as they fit beside the selected one.
    fn split(&self) -> Vec<Panel> {
        let is_selected = |moniker: &Moniker| self.selected.as_ref() == Some(moniker);
        let is_chosen = |m: &&Moniker| self.pinned.is_empty() || self.pinned.contains(*m);
        let chosen: Vec<_> = (self.programs.iter())
            .filter(|moniker| is_chosen(moniker) || is_selected(moniker))
            .collect();
        let most_columns = usize::from((self.area.width / PANEL_WIDTH).max(2));
        let most_rows = usize::from((self.area.height / PANEL_HEIGHT).max(1));
        let count = chosen.len().min(most_columns * most_rows);
        let place = chosen.iter().position(|m| is_selected(m)).unwrap_or(0);
        let first = (place - place % count.max(1)).min(chosen.len() - count);
        let page = &chosen[first..first + count];
        let rows = page.len().div_ceil(most_columns).max(1);
        let equal = |count| vec![Constraint::Fill(1); count];
        let strips = Layout::vertical(equal(rows)).split(self.area);
        let mut panels = Vec::new();
        for (row, strip) in (page.chunks(page.len().div_ceil(rows).max(1))).zip(strips.iter()) {
            let cells = Layout::horizontal(equal(row.len()))
                .spacing(1)
                .split(*strip);
            for (moniker, cell) in row.iter().zip(cells.iter()) {
                let parts = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]);
                let [title, body] = parts.areas(*cell);
                panels.push(Panel::of(moniker, title, body));
            }
        }
        panels
    }
}
