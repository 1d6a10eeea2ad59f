//! Turns a program's raw output into lines of styled text.
//!
//! Codes that act within a line are obeyed. All others are dropped, so no program can clear
//! history or reach the real terminal.

use amber_control::output::Utf8Stream;

use super::block::{Entry, Kind, Stamp};
use super::draft::{Draft, LONGEST_LINE};
use super::pen::Pen;

const TAB_STOP: usize = 8;
/// Ends whatever escape sequence is under way.
const CANCEL: &[u8] = b"\x18";

#[derive(Default)]
pub(super) struct Parser {
    utf8: Utf8Stream,
    escapes: vte::Parser,
    state: ParserState,
}

#[derive(Default)]
struct ParserState {
    draft: Draft,
    pen: Pen,
    kind: Kind,
    /// Set once the unfinished line has been shown, so that it keeps its position.
    stamp: Option<Stamp>,
    last_stamp: Stamp,
    /// An escape sequence may be under way.
    is_escaping: bool,
}

impl ParserState {
    fn stamp(&mut self, now: Stamp) -> Stamp {
        *self.stamp.get_or_insert_with(|| {
            self.last_stamp = now.max(self.last_stamp.saturating_add(1));
            self.last_stamp
        })
    }
}

impl Parser {
    /// Gives each finished line to `keep`.
    pub fn feed(&mut self, bytes: &[u8], now: Stamp, keep: impl FnMut(Entry)) {
        let state = &mut self.state;
        let mut writer = Writer { state, now, keep };
        self.utf8.decode(bytes, |text| {
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', text.as_bytes()) {
                writer.write(&text[start..end], &mut self.escapes);
                // A sequence that is never closed must not swallow the lines after it.
                if std::mem::take(&mut writer.state.is_escaping) {
                    self.escapes.advance(&mut writer, CANCEL);
                }
                writer.finish(Kind::Output);
                start = end + 1;
            }
            writer.write(&text[start..], &mut self.escapes);
        });
        if !self.state.draft.is_empty() {
            self.state.stamp(now);
        }
    }

    /// Adds a line of amber's own, and forgets what state the program left.
    pub fn mark(&mut self, text: &str, now: Stamp, mut keep: impl FnMut(Entry)) {
        if !self.state.draft.is_empty() {
            self.feed(b"\n", now, &mut keep);
        }
        for (index, line) in text.lines().enumerate() {
            self.reset();
            self.state.kind = if index == 0 { Kind::Marker } else { Kind::Note };
            let line = &line[..line.floor_char_boundary(LONGEST_LINE / 2)];
            self.feed(format!("{line}\n").as_bytes(), now, &mut keep);
        }
        self.reset();
    }

    fn reset(&mut self) {
        let last_stamp = self.state.last_stamp;
        *self = Self::default();
        self.state.last_stamp = last_stamp;
    }

    pub fn discard_partial(&mut self) {
        self.state.draft.clear();
        self.state.stamp = None;
    }

    /// Shows the line that has no end yet, if there is one, to `read`.
    pub fn partial<T>(&self, read: impl FnOnce(Entry) -> T) -> Option<T> {
        let ParserState { draft, kind, .. } = &self.state;
        let (stamp, kind) = (self.state.stamp.filter(|_| !draft.is_empty())?, *kind);
        Some(draft.read(|written| {
            read(Entry {
                stamp,
                kind,
                written,
            })
        }))
    }
}

struct Writer<'a, K> {
    state: &'a mut ParserState,
    now: Stamp,
    keep: K,
}

impl<K: FnMut(Entry)> Writer<'_, K> {
    /// Plain ASCII outside escape sequences, which is most output, is copied in one go.
    fn write(&mut self, mut text: &str, escapes: &mut vte::Parser) {
        while !text.is_empty() {
            let plain = if self.state.is_escaping {
                0
            } else {
                printable_prefix(text.as_bytes())
            };
            let (plain, rest) = text.split_at(plain);
            self.write_plain(plain);
            self.state.is_escaping |= !rest.is_empty();
            let taken = escapes.advance_until_terminated(self, rest.as_bytes());
            text = &rest[taken..];
        }
    }

    fn write_plain(&mut self, mut text: &str) {
        while let Some(&first) = text.as_bytes().first() {
            self.put(first.into());
            text = &text[1..];
            text = &text[self.state.draft.append_ascii(text, self.state.pen)..];
        }
    }

    #[inline]
    fn put(&mut self, character: char) {
        if self.state.draft.is_full() {
            self.finish(Kind::Continuation);
        }
        self.state.draft.print(character, self.state.pen);
    }

    fn finish(&mut self, next: Kind) {
        let stamp = self.state.stamp(self.now);
        let kind = std::mem::replace(&mut self.state.kind, next);
        self.state.draft.read(|written| {
            (self.keep)(Entry {
                stamp,
                kind,
                written,
            });
        });
        self.state.draft.clear();
        self.state.stamp = None;
    }

    fn tab(&mut self) {
        let draft = &mut self.state.draft;
        let stop = (draft.cursor() / TAB_STOP + 1) * TAB_STOP;
        draft.move_to(stop);
        for _ in draft.cursor()..stop {
            self.put(' ');
        }
    }
}

impl<K: FnMut(Entry)> vte::Perform for Writer<'_, K> {
    #[inline]
    fn print(&mut self, character: char) {
        if !is_invisible_code(character) {
            self.put(character);
        }
    }

    fn execute(&mut self, byte: u8) {
        let draft = &mut self.state.draft;
        match byte {
            b'\r' => draft.move_to(0),
            0x08 => draft.move_to(draft.cursor().saturating_sub(1)),
            b'\t' => self.tab(),
            _ => {}
        }
    }

    fn csi_dispatch(&mut self, parameters: &vte::Params, private: &[u8], _: bool, action: char) {
        self.state.is_escaping = false;
        let draft = &mut self.state.draft;
        let first = parameters.iter().flatten().next();
        let first = usize::from(first.copied().unwrap_or(0));
        let (cursor, count) = (draft.cursor(), first.max(1));
        match (action, first) {
            _ if !private.is_empty() => {}
            ('m', _) => self.state.pen.select(parameters),
            ('C', _) => draft.move_to(cursor + count),
            ('D', _) => draft.move_to(cursor.saturating_sub(count)),
            ('G', _) => draft.move_to(count - 1),
            ('K' | 'J', 0) => draft.erase(cursor, usize::MAX),
            ('K', 1) => draft.erase(0, cursor + 1),
            ('K', 2) => draft.erase(0, usize::MAX),
            ('X', _) => draft.erase(cursor, cursor + count),
            _ => {}
        }
    }

    fn terminated(&self) -> bool {
        !self.state.is_escaping
    }
}

/// Looks at eight bytes at a time: the sums set a top bit only if one is outside space to `~`.
fn printable_prefix(bytes: &[u8]) -> usize {
    const EACH: u64 = u64::MAX / 0xff;
    let mut rest = bytes;
    while let [a, b, c, d, e, f, g, h, ref after @ ..] = *rest {
        let word = u64::from_ne_bytes([a, b, c, d, e, f, g, h]);
        if (word | word.wrapping_sub(0x20 * EACH) | word.wrapping_add(EACH)) & (0x80 * EACH) != 0 {
            break;
        }
        rest = after;
    }
    while let [b' '..=b'~', after @ ..] = rest {
        rest = after;
    }
    bytes.len() - rest.len()
}

/// Delete, and the codes that reorder or break text without being seen.
fn is_invisible_code(character: char) -> bool {
    matches!(
        character,
        '\x7f' | '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    )
}
