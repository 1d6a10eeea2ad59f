//! Which rows of a log are in view, and how scrolling changes that.

use amber_widgets::logs::Format;
use amber_widgets::text;

use super::block::Kind;
use super::walk::{Direction, Line, LineSource, Place};

/// A row of a line that may wrap.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Anchor {
    pub place: Place,
    pub row: usize,
}

/// The lines that fill a viewport.
#[derive(Default)]
pub(super) struct Page {
    pub lines: Vec<Line>,
    /// The rows of the first line that are above the viewport.
    pub hidden_rows: usize,
}

impl Page {
    pub fn top(&self) -> Option<Anchor> {
        let (place, row) = (self.lines.first()?.place.clone(), self.hidden_rows);
        Some(Anchor { place, row })
    }
}

pub(super) struct Viewport<'a> {
    pub lines: LineSource<'a>,
    pub format: Format,
    pub height: usize,
    /// The first row in view; `None` follows the newest line.
    pub top: Option<Anchor>,
}

impl Viewport<'_> {
    pub fn page(&self) -> Page {
        let anchored = self.top.as_ref().and_then(|top| self.page_from(top));
        anchored.unwrap_or_else(|| self.last_page())
    }

    /// `None` unless there are rows enough to fill it.
    fn page_from(&self, top: &Anchor) -> Option<Page> {
        let (mut page, mut rows) = (Page::default(), 0);
        for line in self.lines.walk(&top.place.., Direction::Newer) {
            rows += self.rows(&line);
            if line.place == top.place {
                page.hidden_rows = top.row.min(rows - 1);
            }
            page.lines.push(line);
            if rows - page.hidden_rows >= self.height {
                return Some(page);
            }
        }
        None
    }

    fn last_page(&self) -> Page {
        let (mut lines, mut rows) = (Vec::new(), 0);
        let mut older = self.lines.walk(.., Direction::Older);
        while rows < self.height
            && let Some(mut line) = older.next()
        {
            // A long last marker repeats the banner's reason why the program is down.
            if rows == 0 && line.kind == Kind::Marker && self.lines.programs.len() == 1 {
                line.text.text = text::fit(&line.text.text, self.format.text_width());
            }
            rows += self.rows(&line);
            lines.push(line);
        }
        lines.reverse();
        let hidden_rows = rows.saturating_sub(self.height);
        Page { lines, hidden_rows }
    }

    fn rows(&self, line: &Line) -> usize {
        self.format.rows(&line.text).len()
    }

    fn anchors(&self, line: Line) -> impl DoubleEndedIterator<Item = Anchor> + use<> {
        (0..self.rows(&line)).map(move |row| Anchor {
            place: line.place.clone(),
            row,
        })
    }

    /// Each row in view, from the top.
    pub fn visible_rows(&self) -> Vec<Anchor> {
        let page = self.page();
        let rows = page.lines.into_iter().flat_map(|line| self.anchors(line));
        rows.skip(page.hidden_rows).take(self.height).collect()
    }

    /// The row `count` above `from`, or the first there is, if any is above it.
    pub fn above(&self, from: &Anchor, count: usize) -> Option<Anchor> {
        let lines = self.lines.walk(..=&from.place, Direction::Older);
        let rows = lines.flat_map(|line| self.anchors(line).rev());
        rows.filter(|row| row < from).take(count).last()
    }

    /// The new top after scrolling up.
    pub fn scrolled_up(&self, count: usize) -> Option<Anchor> {
        let above = self.page().top().and_then(|top| self.above(&top, count));
        above.or_else(|| self.top.clone())
    }

    /// The new top after scrolling down. Reaching the end follows again.
    pub fn scrolled_down(&self, count: usize) -> Option<Anchor> {
        let top = self.top.as_ref()?;
        let lines = self.lines.walk(&top.place.., Direction::Newer);
        let rows = lines.flat_map(|line| self.anchors(line));
        let mut rows = rows.filter(|row| row >= top);
        let new_top = rows.nth(count)?;
        rows.nth(self.height.saturating_sub(1)).map(|_| new_top)
    }
}
