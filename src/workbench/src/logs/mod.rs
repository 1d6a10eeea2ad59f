//! The logs pane: every program's output, and the user's place in it.

mod block;
mod disk;
mod draft;
mod draw;
mod export;
#[cfg(test)]
mod fuzz;
mod history;
mod panels;
mod parser;
mod pen;
mod search;
mod store;
#[cfg(test)]
mod tests;
mod transcript;
mod viewport;
mod walk;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;

use amber_control::{Event, Severity, Topology};
use amber_keymaps::Action;
use amber_widgets::text;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use self::export::Selection;
use self::panels::{Arrangement, Panel};
use self::search::Jump;
use self::store::{Moniker, Store};
use self::transcript::Save;
use self::viewport::Anchor;
use self::walk::{Direction, Place};
use super::WHEEL_ROWS;
use super::effect::{Effect, notice};
use crate::wording::Clock;

const SHIFT_COLUMNS: usize = 8;
/// How many programs keep their logs after they leave the scenario.
const MOST_DEPARTED: usize = 32;

#[derive(Default)]
pub struct LogsPane {
    store: Store,
    clock: Clock,
    /// The scenario's programs, in order.
    programs: Vec<Moniker>,
    departed: VecDeque<Moniker>,
    selected: Option<Moniker>,
    pinned: BTreeSet<Moniker>,
    arrangement: Arrangement,
    area: Rect,
    /// The first row of each panel that is not following, by its owner.
    tops: BTreeMap<Option<Moniker>, Anchor>,
    is_unwrapped: bool,
    shift: usize,
    shows_time: bool,
    current_match: Option<Place>,
    jump: Option<Jump>,
    /// The view was following until the search was typed.
    was_following: bool,
    drag: Option<Selection>,
    save: Option<Save>,
    /// Empty for the current folder.
    save_folder: PathBuf,
}

impl LogsPane {
    /// Returns whether the pane must be drawn again.
    pub fn apply(&mut self, event: &Event) -> bool {
        let moniker = match event {
            Event::Run(run) => {
                self.store.disk.folder = Some(run.run_root.clone());
                return false;
            }
            Event::Topology(topology) => {
                self.list_programs(topology);
                return true;
            }
            Event::Output { moniker, at, bytes } => {
                self.store.feed(moniker, *at, bytes);
                moniker
            }
            Event::Marker { moniker, at, text } => {
                self.store.mark(moniker, *at, text);
                moniker
            }
            Event::OutputDropped { moniker, lines } => {
                self.store.log(moniker).history.dropped_lines += lines;
                moniker
            }
            _ => return false,
        };
        self.is_combined() || self.selected.as_deref() == Some(moniker)
    }

    fn list_programs(&mut self, topology: &Topology) {
        let programs = topology.programs.iter();
        self.programs = programs.map(|p| p.moniker.as_str().into()).collect();
        let is_listed = |moniker: &Moniker| self.programs.binary_search(moniker).is_ok();
        self.pinned.retain(is_listed);
        self.departed.retain(|moniker| !is_listed(moniker));
        for moniker in self.store.logs.keys().filter(|moniker| !is_listed(moniker)) {
            if !self.departed.contains(moniker) {
                self.departed.push_front(moniker.clone());
            }
        }
        for moniker in (self.departed).drain(MOST_DEPARTED.min(self.departed.len())..) {
            self.store.remove(&moniker);
            self.tops.remove(&Some(moniker));
        }
    }

    pub fn select(&mut self, moniker: Option<&str>) {
        if self.selected.as_deref() != moniker {
            self.selected = moniker.map(Moniker::from);
            if self.arrangement == Arrangement::Single {
                self.current_match = None;
                self.drag = None;
            }
        }
    }

    /// Whether it shows several programs, merged or side by side.
    pub fn is_combined(&self) -> bool {
        self.arrangement != Arrangement::Single
    }

    pub fn act(&mut self, action: Action) -> Option<Effect> {
        let panel = self.active_panel();
        let page = usize::from(panel.body.height).saturating_sub(2).max(1);
        match action {
            Action::Up | Action::PanUp => self.scroll(&panel, Direction::Older, 1),
            Action::Down | Action::PanDown => self.scroll(&panel, Direction::Newer, 1),
            Action::PageUp => self.scroll(&panel, Direction::Older, page),
            Action::PageDown => self.scroll(&panel, Direction::Newer, page),
            Action::Left | Action::PanLeft => self.shift_left(),
            Action::Right | Action::PanRight => self.shift_right(&panel),
            Action::Top => {
                let first = self
                    .viewport(&panel)
                    .lines
                    .walk(.., Direction::Newer)
                    .next();
                let top = first.map(|line| line.place);
                self.set_top(&panel, top.map(|place| Anchor { place, row: 0 }));
            }
            Action::Follow if !self.tops.contains_key(&panel.owner) => {
                let top = self.viewport(&panel).page().top();
                self.set_top(&panel, top);
                // The note that appears takes a row, which must not hide the newest line.
                let rows = self.viewport(&panel);
                let top = viewport::Viewport { top: None, ..rows }.page().top();
                self.set_top(&panel, top);
            }
            Action::Follow | Action::Bottom => self.set_top(&panel, None),
            Action::Wrap => (self.is_unwrapped, self.shift) = (!self.is_unwrapped, 0),
            Action::Timestamps => self.shows_time = !self.shows_time,
            Action::Merged => self.toggle(Arrangement::Merged),
            Action::Split => self.toggle(Arrangement::Split),
            Action::Pin => return self.toggle_pin(),
            Action::NextMatch => self.step_to_match(Direction::Newer),
            Action::PreviousMatch => self.step_to_match(Direction::Older),
            Action::Copy => return self.copy(),
            Action::SaveLogs => return self.begin_save(),
            Action::ClearLogs => {
                panel.programs.iter().for_each(|m| self.store.clear(m));
                self.set_top(&panel, None);
            }
            _ => {}
        }
        None
    }

    /// Clears the selection, search or filter, or follows again. False if none applies.
    pub fn back(&mut self) -> bool {
        if self.selected_lines().is_some() {
            self.drag = None;
        } else if self.store.query().search.is_some() {
            self.search("");
        } else if self.store.query().filter().is_some() {
            self.filter("");
        } else {
            return self.tops.remove(&self.active_panel().owner).is_some();
        }
        true
    }

    pub fn mouse(&mut self, event: MouseEvent) -> Option<Effect> {
        let at = Position::new(event.column, event.row);
        let is_under = |panel: &Panel| panel.title.contains(at) || panel.body.contains(at);
        match (event.kind, self.panels().into_iter().find(is_under)) {
            (MouseEventKind::ScrollUp, Some(panel)) => {
                self.scroll(&panel, Direction::Older, WHEEL_ROWS);
            }
            (MouseEventKind::ScrollDown, Some(panel)) => {
                self.scroll(&panel, Direction::Newer, WHEEL_ROWS);
            }
            (MouseEventKind::ScrollLeft, _) => self.shift_left(),
            (MouseEventKind::ScrollRight, Some(panel)) => self.shift_right(&panel),
            (MouseEventKind::Down(MouseButton::Left), Some(panel)) => {
                self.begin_drag(&panel, at);
                let other = panel.owner.filter(|o| self.selected.as_ref() != Some(o));
                return other.map(|owner| Effect::Select(owner.to_string()));
            }
            (MouseEventKind::Drag(MouseButton::Left), _) => self.extend_drag(at),
            (MouseEventKind::Up(MouseButton::Left), _) => {
                return self.selected_lines().and_then(|_| self.copy());
            }
            _ => {}
        }
        None
    }

    fn scroll(&mut self, panel: &Panel, toward: Direction, rows: usize) {
        let top = match toward {
            Direction::Older => self.viewport(panel).scrolled_up(rows),
            Direction::Newer => self.viewport(panel).scrolled_down(rows),
        };
        self.set_top(panel, top);
    }

    fn set_top(&mut self, panel: &Panel, top: Option<Anchor>) {
        self.was_following = false;
        match top {
            Some(top) => self.tops.insert(panel.owner.clone(), top),
            None => self.tops.remove(&panel.owner),
        };
    }

    fn shift_left(&mut self) {
        self.shift = self.shift.saturating_sub(SHIFT_COLUMNS);
    }

    /// Stops once the longest line in view shows its end.
    fn shift_right(&mut self, panel: &Panel) {
        let viewport = self.viewport(panel);
        let lines = viewport.page().lines;
        let widest = lines.iter().map(|line| text::width(&line.text.text)).max();
        if self.is_unwrapped && widest > Some(self.shift + viewport.format.text_width()) {
            self.shift += SHIFT_COLUMNS;
        }
    }

    fn toggle(&mut self, arrangement: Arrangement) {
        self.drag = None;
        self.arrangement = if self.arrangement == arrangement {
            Arrangement::Single
        } else {
            arrangement
        };
    }

    fn toggle_pin(&mut self) -> Option<Effect> {
        let moniker = self.selected.clone()?;
        if !self.pinned.remove(&moniker) {
            self.pinned.insert(moniker);
        }
        let pinned: Vec<&str> = self.pinned.iter().map(|moniker| &**moniker).collect();
        let shown = if pinned.is_empty() {
            "all programs".to_owned()
        } else {
            pinned.join(", ")
        };
        notice(
            Severity::Info,
            format!("Merged and split logs show {shown}"),
        )
    }
}
