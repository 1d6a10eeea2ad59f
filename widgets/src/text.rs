//! Makes untrusted text safe to draw, and fits it to a width.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::theme::glyph;

/// What is drawn for a grapheme, and its width. Control and direction codes never pass.
pub fn visible(grapheme: &str) -> (&str, usize) {
    let is_code =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    match grapheme {
        "\t" | "\n" | "\r" | "\r\n" => (" ", 1),
        _ if grapheme.contains(is_code) => ("\u{fffd}", 1),
        _ => match grapheme.width() {
            0 => ("", 0),
            cells => (grapheme, cells),
        },
    }
}

/// The cells that [`fit`] needs for all of `text`.
pub fn width(text: &str) -> usize {
    text.graphemes(true).map(|g| visible(g).1).sum()
}

/// One safe line of at most `width` cells, ending in an ellipsis if it was cut.
pub fn fit(text: &str, width: usize) -> String {
    fit_line(&Line::raw(text), width).to_string()
}

/// [`fit`] for text whose end matters most, such as a path.
pub fn fit_start(text: &str, cells: usize) -> String {
    let backwards = |text: &str| text.graphemes(true).rev().collect::<String>();
    backwards(&fit(&backwards(text), cells))
}

/// [`fit`], filled with spaces to exactly `cells`.
pub fn pad(text: &str, cells: usize) -> String {
    let fitted = fit(text, cells);
    let missing = cells.saturating_sub(width(&fitted));
    fitted + &" ".repeat(missing)
}

/// [`fit`] for styled text.
pub(crate) fn fit_line(line: &Line, width: usize) -> Line<'static> {
    let mut total = 0;
    let is_cut = (line.iter().flat_map(|span| span.content.graphemes(true))).any(|grapheme| {
        total += visible(grapheme).1;
        total > width
    });
    let mut room = width.saturating_sub(usize::from(is_cut));
    let mut fitted = Line::default().style(line.style);
    for span in line {
        let mut content = String::new();
        for (shown, cells) in span.content.graphemes(true).map(visible) {
            if cells > room {
                content.push_str(if width > 0 { glyph::ELLIPSIS } else { "" });
                fitted.push_span(Span::styled(content, span.style));
                return fitted;
            }
            room -= cells;
            content.push_str(shown);
        }
        fitted.push_span(Span::styled(content, span.style));
    }
    fitted
}

/// Safe lines of at most `width` cells, broken at line ends, then spaces, then anywhere.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let (mut line, mut used) = (String::new(), 0);
        for word in paragraph.split_inclusive(' ') {
            let needed = self::width(word.trim_end_matches(' '));
            let mut starts_line = needed <= width && used + needed > width;
            for (shown, cells) in word.graphemes(true).map(visible) {
                let overflows = std::mem::take(&mut starts_line) || used + cells > width;
                if overflows && shown == " " {
                    continue;
                }
                if overflows && used > 0 {
                    lines.push(std::mem::take(&mut line).trim_end().to_owned());
                    used = 0;
                }
                line.push_str(shown);
                used += cells;
            }
        }
        lines.push(line);
    }
    lines
}

/// Draws `line` safely on row `row` of `area`, or nothing if there is no such row.
pub fn put(buffer: &mut Buffer, area: Rect, row: usize, line: &Line) {
    let area = area.intersection(buffer.area);
    if row < usize::from(area.height) && area.width > 0 {
        let fitted = fit_line(line, area.width.into());
        buffer.set_line(area.x, area.y + row as u16, &fitted, area.width);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn fit_cuts_between_wide_characters_and_hides_codes() {
        assert_eq!(fit("日本語", 6), "日本語");
        assert_eq!(fit("日本語", 4), "日…");
        assert_eq!(fit("a\x1b[2J\u{202e}\tb", 20), "a\u{fffd}[2J\u{fffd} b");
    }

    #[test]
    fn wrap_prefers_spaces_and_keeps_indentation() {
        assert_eq!(wrap("one two three\n  x", 7), ["one two", "three", "  x"]);
        assert_eq!(wrap("a /very/long/path", 8), ["a /very/", "long/pat", "h"]);
    }

    proptest! {
        #[test]
        fn fitted_text_is_safe_and_narrow(text in "[\\x00-\\x9f日é\u{301}]{0,40}", cells in 2usize..30) {
            for line in wrap(&text, cells).into_iter().chain([fit(&text, cells)]) {
                prop_assert!(width(&line) <= cells);
                prop_assert!(!line.contains(char::is_control));
            }
        }
    }
}
