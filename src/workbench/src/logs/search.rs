//! Searching and filtering, in slices of time, since most of a long history is on disk.

use std::time::{Duration, Instant};

use amber_widgets::text;

use super::LogsPane;
use super::history::LineFilter;
use super::panels::Panel;
use super::store::Moniker;
use super::viewport::Anchor;
use super::walk::{Direction, Line, after};
use crate::effect::Effect;
use crate::query::Query;

const SLICE: Duration = Duration::from_millis(3);

/// A move to a match, which waits until all of history has been searched.
#[derive(Clone, Copy, Debug)]
pub(super) enum Jump {
    /// To the newest match that is not below the view.
    Nearest,
    Step(Direction),
}

impl LogsPane {
    /// Empty text ends the search.
    pub fn search(&mut self, text: &str) {
        self.set_query(self.store.query().with_search(text));
    }

    /// Empty text shows every line.
    pub fn filter(&mut self, text: &str) {
        self.set_query(self.store.query().with_filter(text));
    }

    /// Whether a search or a filter is set.
    pub fn has_query(&self) -> bool {
        *self.store.query() != Query::default()
    }

    fn set_query(&mut self, query: Query) {
        if query == *self.store.query() {
            return;
        }
        // While a search is typed, only its first letters may have pulled the view away.
        if self.current_match.take().is_some() && query.search.is_some() && self.was_following {
            self.tops.remove(&self.active_panel().owner);
        }
        self.jump = query.search.is_some().then_some(Jump::Nearest);
        self.store.set_query(query);
        self.advance_search();
    }

    pub(super) fn step_to_match(&mut self, toward: Direction) {
        self.jump = Some(Jump::Step(toward));
        self.advance_search();
    }

    /// Whether [`Self::work`] has more to do.
    pub fn is_busy(&self) -> bool {
        self.save.is_some() || self.jump.is_some() || self.store.is_stale(&self.programs_in_use())
    }

    /// Goes on with a search or a save for a few milliseconds.
    pub fn work(&mut self) -> Option<Effect> {
        self.advance_search().then(|| self.advance_save()).flatten()
    }

    fn programs_in_use(&self) -> Vec<Moniker> {
        let shown = self.panels().into_iter().flat_map(|panel| panel.programs);
        let saved = self.save.iter().flat_map(|save| save.programs.clone());
        shown.chain(saved).collect()
    }

    /// Returns whether the search is complete.
    fn advance_search(&mut self) -> bool {
        let programs = self.programs_in_use();
        self.store.recount(&programs, Instant::now() + SLICE);
        if self.store.is_stale(&programs) {
            return false;
        }
        if let Some(jump) = self.jump.take() {
            let panel = self.active_panel();
            let is_following = !self.tops.contains_key(&panel.owner);
            self.was_following = is_following && matches!(jump, Jump::Nearest);
            if let Some(line) = self.destination(&panel, jump) {
                self.reveal(&panel, line);
            }
        }
        true
    }

    fn destination(&self, panel: &Panel, jump: Jump) -> Option<Line> {
        let found = self.lines(panel, LineFilter::Found);
        let rows = self.viewport(panel).visible_rows();
        let in_view = &rows.first()?.place..=&rows.last()?.place;
        let current = (self.current_match.as_ref()).filter(|place| in_view.contains(place));
        let next = match (jump, current) {
            (Jump::Step(Direction::Older), Some(place)) => {
                found.walk(..place, Direction::Older).next()
            }
            (Jump::Step(Direction::Newer), Some(place)) => {
                found.walk(after(place), Direction::Newer).next()
            }
            (Jump::Step(Direction::Newer), None) => {
                found.walk(*in_view.start().., Direction::Newer).next()
            }
            _ => found.walk(..=*in_view.end(), Direction::Older).next(),
        };
        next.or_else(|| match jump {
            Jump::Step(toward) => found.walk(.., toward).next(),
            Jump::Nearest => found.walk(.., Direction::Newer).next(),
        })
    }

    /// Stops following, and brings the line's first match into view.
    fn reveal(&mut self, panel: &Panel, line: Line) {
        let viewport = self.viewport(panel);
        let matches = self.store.query().highlights(&line.text.text);
        let found = matches.first().cloned().unwrap_or_default();
        let rows = viewport.format.rows(&line.text);
        let target = Anchor {
            place: line.place.clone(),
            row: rows.partition_point(|row| row.end <= found.start),
        };
        let visible = viewport.visible_rows();
        let top = if visible.contains(&target) {
            visible.into_iter().next()
        } else {
            viewport.above(&target, viewport.height / 2)
        };
        let room = viewport.format.text_width();
        let column = |byte| text::width(&line.text.text[..byte]);
        if column(found.start) < self.shift || column(found.end) >= self.shift + room {
            self.shift = column(found.start).saturating_sub(room / 2);
        }
        self.tops.insert(panel.owner.clone(), top.unwrap_or(target));
        self.current_match = Some(line.place);
    }
}
