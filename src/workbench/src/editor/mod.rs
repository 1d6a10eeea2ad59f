//! The manifest editor: a text area on a file, checked as it is typed.

mod actions;
mod document;
mod line_ends;
mod save;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use amber_compiler::Diagnostic;
use amber_widgets::editor::{Place, Viewport};
use crossterm::event::KeyEvent;
use tui_textarea::{CursorMove, Input, Key, TextArea};

pub use actions::{choose_file, start};
use document::Document;
pub use save::{AfterSave, SaveJob, SaveOutcome};

/// The pause in typing after which the text is checked.
const CHECK_DELAY: Duration = Duration::from_millis(200);
const UNDO_STEPS: usize = 10_000;

/// Unsaved text to be compiled.
pub struct Check {
    pub file: PathBuf,
    pub text: String,
}

pub struct Editor {
    document: Document,
    pub area: TextArea<'static>,
    pub viewport: Viewport,
    pub check_at: Option<SystemTime>,
    diagnostics: Option<Vec<Diagnostic>>,
}

impl Editor {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let document = Document::open(path)?;
        let mut area = TextArea::new(document.lines().to_vec());
        area.set_max_histories(UNDO_STEPS);
        area.set_undo_coalescing(true);
        area.set_hard_tab_indent(document.lines().iter().any(|line| line.starts_with('\t')));
        area.set_tab_length(if area.hard_tab_indent() { 4 } else { 2 });
        Ok(Self {
            document,
            area,
            viewport: Viewport::default(),
            check_at: None,
            diagnostics: None,
        })
    }

    pub fn path(&self) -> &Path {
        &self.document.path
    }

    pub fn is_modified(&self) -> bool {
        self.area.lines() != self.document.lines()
    }

    fn text(&self) -> String {
        self.document.text(self.area.lines())
    }

    /// The problems of the unsaved text, once it has been checked.
    pub fn diagnostics(&self) -> Option<&[Diagnostic]> {
        self.diagnostics.as_deref()
    }

    /// The text to check, once typing has paused.
    pub fn take_check(&mut self, now: SystemTime) -> Option<Check> {
        self.check_at.take_if(|due| *due <= now)?;
        Some(Check {
            file: self.path().to_owned(),
            text: self.text(),
        })
    }

    /// Returns whether the check was of the present text.
    pub fn checked(&mut self, check: &Check, diagnostics: Vec<Diagnostic>) -> bool {
        let is_current = self.path() == check.file && self.text() == check.text;
        if is_current {
            self.diagnostics = Some(diagnostics);
        }
        is_current
    }

    /// After the run compiles the files, its diagnostics apply to an unmodified text.
    pub fn forget_check(&mut self) {
        if !self.is_modified() {
            self.diagnostics = None;
        }
    }

    fn edited(&mut self, now: SystemTime) {
        self.check_at = Some(now + CHECK_DELAY);
    }

    pub fn key(&mut self, key: KeyEvent, now: SystemTime) {
        let input = Input::from(key);
        let page = self.viewport.page() as isize;
        match (input.key, input.ctrl, input.alt) {
            (Key::Enter, ..) | (Key::Char('j'), true, false) => self.break_line(),
            (Key::PageDown, ..) | (Key::Char('v'), true, false) => return self.move_lines(page),
            (Key::PageUp, ..) | (Key::Char('v'), false, true) => return self.move_lines(-page),
            (Key::Home, true, _) => return self.jump((0, 0)),
            (Key::End, true, _) => return self.jump((usize::MAX, usize::MAX)),
            (Key::Tab, ..) if input.shift => return,
            (Key::Char('u'), true, false) => {
                self.area.delete_line_by_head();
            }
            _ if self.area.input(input) => {}
            _ => return,
        }
        self.edited(now);
    }

    /// The new line is indented as this one is.
    fn break_line(&mut self) {
        let (row, column) = self.area.cursor();
        let indent = self.area.lines()[row]
            .chars()
            .take(column)
            .take_while(|c| [' ', '\t'].contains(c));
        self.area
            .insert_str(std::iter::once('\n').chain(indent).collect::<String>());
    }

    pub fn paste(&mut self, text: &str, now: SystemTime) {
        self.area.insert_str(text);
        self.edited(now);
    }

    pub fn move_lines(&mut self, lines: isize) {
        let (row, column) = self.area.cursor();
        self.jump((row.saturating_add_signed(lines), column));
    }

    pub fn jump(&mut self, place: Place) {
        self.area.cancel_selection();
        self.extend_to(place);
    }

    /// Moves the cursor, and with it the end of any selection.
    pub fn extend_to(&mut self, (row, column): Place) {
        let clamp = |number| u16::try_from(number).unwrap_or(u16::MAX);
        self.area
            .move_cursor(CursorMove::Jump(clamp(row), clamp(column)));
    }

    pub fn has_selection(&self) -> bool {
        self.area
            .selection_range()
            .is_some_and(|(start, end)| start != end)
    }

    /// Finds `text` as it is; case matters only if it has capitals.
    pub fn search(&mut self, text: &str) {
        let ignores_case = !text.is_empty() && !text.contains(char::is_uppercase);
        let literal = text
            .chars()
            .map(|character| format!("\\x{{{:x}}}", u32::from(character)));
        let pattern =
            if ignores_case { "(?i)" } else { "" }.to_owned() + &literal.collect::<String>();
        self.area.cancel_selection();
        if self.area.set_search_pattern(pattern).is_ok() {
            self.area.search_forward(true);
        }
    }
}
