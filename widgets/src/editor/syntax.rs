//! Colours JSON5 line by line, however broken it is.

use std::ops::Range;

use ratatui::style::Style;

use crate::Theme;

#[derive(Default)]
pub struct Lexer {
    in_comment: bool,
}

impl Lexer {
    /// The byte at which each style starts. Lines must come in order.
    pub fn colours(&mut self, line: &str, theme: &Theme) -> Vec<(usize, Style)> {
        let mut colours = Vec::new();
        let mut at = 0;
        while let Some(first) = line[at..].chars().next() {
            let rest = &line[at..];
            let (length, style) = match first {
                _ if self.in_comment || rest.starts_with("/*") => (self.comment(rest), theme.muted),
                _ if rest.starts_with("//") => (rest.len(), theme.muted),
                '"' | '\'' => (string(rest, first), theme.string),
                _ if is_word(first) => (
                    rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                    theme.constant,
                ),
                _ => (first.len_utf8(), Style::new()),
            };
            let is_token = !first.is_whitespace() && style != theme.muted;
            let is_key = is_token && rest[length..].trim_start().starts_with(':');
            colours.push((at, if is_key { Style::new() } else { style }));
            if style == theme.string {
                for inserted in interpolations(&rest[..length]) {
                    colours.extend([
                        (at + inserted.start, theme.constant),
                        (at + inserted.end, style),
                    ]);
                }
            }
            at += length;
        }
        colours
    }

    fn comment(&mut self, rest: &str) -> usize {
        let opening = if self.in_comment { 0 } else { 2 };
        let end = rest[opening..].find("*/");
        self.in_comment = end.is_none();
        end.map_or(rest.len(), |end| opening + end + 2)
    }
}

/// The bytes of each `${...}`; one that is left open runs to the end.
fn interpolations(string: &str) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + string[end..].find("${")?;
        let length = string[start..].find('}');
        end = length.map_or(string.len(), |length| start + length + 1);
        Some(start..end)
    })
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || "_$.+-".contains(character)
}

fn string(rest: &str, quote: char) -> usize {
    let mut characters = rest.char_indices().skip(1);
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' => drop(characters.next()),
            _ if character == quote => return at + 1,
            _ => {}
        }
    }
    rest.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_keys_values_interpolations_and_comments_apart() {
        let theme = Theme::default();
        let mut lexer = Lexer::default();
        let mut kinds = |line: &str| -> String {
            let colours = lexer.colours(line, &theme);
            let kind = |byte| match colours.iter().rfind(|(start, _)| *start <= byte).unwrap().1 {
                style if style == theme.string => 's',
                style if style == theme.constant => 'c',
                style if style == theme.muted => '/',
                _ => '.',
            };
            (0..line.len()).map(kind).collect()
        };
        assert_eq!(
            kinds(r#"a: "x\"//${b}y", 'k': 1 /* "#),
            "...ssssssccccss.......c.///"
        );
        assert_eq!(kinds(r#"" */ true // x"#), "////.cccc.////");
        assert_eq!(kinds("'${a}${${b} ${c"), "sccccccccccsccc");
    }
}
