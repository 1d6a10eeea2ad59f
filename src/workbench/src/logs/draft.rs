//! The line that a program is still writing.

use unicode_width::UnicodeWidthChar;

use super::pen::Pen;

/// A longer line goes on in a new one, so that any line fits in a block.
pub(super) const LONGEST_LINE: usize = 8 << 10;
const MOST_RUNS: usize = 512;
/// How far beyond the text an escape code may send the cursor.
const FURTHEST_JUMP: usize = 256;
const MARK_BYTES: usize = 16;
/// A placeholder for the second cell of a wide character.
const COVERED: char = '\0';

/// Text, and the byte at which each change of pen comes.
#[derive(Clone, Default)]
pub(super) struct Written {
    pub text: String,
    pub runs: Vec<(u16, Pen)>,
}

impl Written {
    #[inline]
    fn use_pen(&mut self, pen: Pen) {
        let current = self.runs.last().map_or(Pen::default(), |run| run.1);
        if pen != current && self.runs.len() < MOST_RUNS {
            self.runs.push((self.text.len() as u16, pen));
        }
    }
}

#[derive(Clone)]
struct Cell {
    base: char,
    /// The characters without width that follow it.
    marks: String,
    pen: Pen,
}

impl Cell {
    fn new(base: char, pen: Pen) -> Self {
        let marks = String::new();
        Self { base, marks, pen }
    }

    fn blank() -> Self {
        Self::new(' ', Pen::default())
    }
}

/// Most lines are only appended to, and stay as text. The first overwrite turns one into cells.
#[derive(Default)]
pub(super) struct Draft {
    written: Written,
    cells: Vec<Cell>,
    width: usize,
    cursor: usize,
}

impl Draft {
    pub fn is_empty(&self) -> bool {
        self.width == 0
    }

    /// Whether the next character belongs on a new line.
    #[inline]
    pub fn is_full(&self) -> bool {
        let is_long = self.written.text.len().max(self.width) >= LONGEST_LINE;
        self.cursor >= self.width && (is_long || self.written.runs.len() >= MOST_RUNS)
    }

    /// Appends as much printable ASCII as fits, and returns how much that was.
    pub fn append_ascii(&mut self, text: &str, pen: Pen) -> usize {
        if self.cursor != self.width || !self.cells.is_empty() || self.is_full() {
            return 0;
        }
        let room = LONGEST_LINE.saturating_sub(self.written.text.len());
        let text = &text[..text.len().min(room)];
        self.written.use_pen(pen);
        self.written.text.push_str(text);
        self.width += text.len();
        self.cursor = self.width;
        text.len()
    }

    #[inline]
    pub fn print(&mut self, character: char, pen: Pen) {
        let cells = character.width().unwrap_or(0).min(2);
        if self.cursor == self.width && self.cells.is_empty() {
            self.written.use_pen(pen);
            self.written.text.push(character);
        } else {
            self.overwrite(character, cells, pen);
        }
        self.cursor += cells;
        self.width = self.width.max(self.cursor);
    }

    fn overwrite(&mut self, character: char, cells: usize, pen: Pen) {
        self.spread();
        if cells == 0 {
            return attach(self.cells.iter_mut().take(self.cursor), character);
        }
        self.blank(self.cursor, self.cursor + cells);
        let length = self.width.max(self.cursor + cells);
        self.cells.resize(length, Cell::blank());
        self.cells[self.cursor + cells - 1] = Cell::new(COVERED, pen);
        self.cells[self.cursor] = Cell::new(character, pen);
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    pub fn move_to(&mut self, column: usize) {
        self.cursor = column.min(self.width.max(FURTHEST_JUMP));
    }

    /// Erases the columns from `start` up to `end`; the cursor stays.
    pub fn erase(&mut self, start: usize, end: usize) {
        if start >= self.width {
            return;
        }
        self.spread();
        self.blank(start, end);
        if end >= self.width {
            self.cells.truncate(start);
            self.width = start;
        }
    }

    /// Also blanks a wide character that the range cuts in two.
    fn blank(&mut self, start: usize, end: usize) {
        let is_covered = |at| self.cells.get(at).is_some_and(|c: &Cell| c.base == COVERED);
        let end = end.min(self.cells.len());
        let end = end + usize::from(is_covered(end));
        let start = (start - usize::from(is_covered(start))).min(end);
        self.cells[start..end].fill(Cell::blank());
    }

    fn spread(&mut self) {
        let Written { text, runs } = std::mem::take(&mut self.written);
        let (mut runs, mut pen) = (runs.into_iter().peekable(), Pen::default());
        for (at, character) in text.char_indices() {
            while let Some(run) = runs.next_if(|run| usize::from(run.0) <= at) {
                pen = run.1;
            }
            match character.width().unwrap_or(0) {
                0 => attach(self.cells.iter_mut(), character),
                1 => self.cells.push(Cell::new(character, pen)),
                _ => (self.cells).extend([character, COVERED].map(|c| Cell::new(c, pen))),
            }
        }
    }

    /// Shows the line as it stands to `read`.
    pub fn read<T>(&self, read: impl FnOnce(&Written) -> T) -> T {
        if self.cells.is_empty() {
            return read(&self.written);
        }
        let mut written = Written::default();
        for cell in self.cells.iter().filter(|cell| cell.base != COVERED) {
            if written.text.len() >= 2 * LONGEST_LINE {
                written.text.push('…');
                break;
            }
            written.use_pen(cell.pen);
            written.text.push(cell.base);
            written.text.push_str(&cell.marks);
        }
        read(&written)
    }

    pub fn clear(&mut self) {
        self.written.text.clear();
        self.written.runs.clear();
        self.cells = Vec::new();
        self.width = 0;
        self.cursor = 0;
    }
}

fn attach<'a>(cells: impl DoubleEndedIterator<Item = &'a mut Cell>, mark: char) {
    if let Some(cell) = cells.rev().find(|cell| cell.base != COVERED)
        && cell.marks.len() < MARK_BYTES
    {
        cell.marks.push(mark);
    }
}
