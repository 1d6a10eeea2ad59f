//! Indents and colours JSON without parsing it, so that keys keep their order, numbers keep
//! their digits, and a body that was cut short still reads well.

use ratatui::style::Style;

use crate::Theme;
use crate::logs::RichText;

const DEEPEST_INDENT: usize = 24;

/// Whatever does not fit in `most_lines` stays as it is, on the last of them.
pub(super) fn pretty(json: &str, most_lines: usize, theme: &Theme) -> Vec<RichText> {
    let mut lines: Vec<RichText> = Vec::new();
    let (mut rest, mut depth, mut previous) = (json.trim_start(), 0_usize, "");
    while !rest.is_empty() {
        let is_last = lines.len() >= most_lines;
        let length = if is_last {
            rest.len()
        } else {
            token_length(rest)
        };
        let (token, after) = rest.split_at(length);
        rest = after.trim_start();
        let (follows_opening, closes) = (matches!(previous, "{" | "["), matches!(token, "}" | "]"));
        depth = depth.saturating_sub(closes.into());
        if lines.is_empty() || previous == "," || follows_opening != closes {
            let indent = "  ".repeat(1 + depth.min(DEEPEST_INDENT));
            lines.push(RichText::styled(&indent, Style::new()));
        }
        let style = match token {
            "{" | "}" | "[" | "]" | "," | ":" => theme.muted,
            _ if is_last => Style::new(),
            _ if rest.starts_with(':') => theme.link,
            _ if token.starts_with('"') => theme.string,
            _ => theme.constant,
        };
        if let Some(line) = lines.last_mut() {
            line.push(if token == ":" { ": " } else { token }, style);
        }
        depth += usize::from(matches!(token, "{" | "["));
        previous = token;
    }
    lines
}

fn token_length(json: &str) -> usize {
    if let Some(string) = json.strip_prefix('"') {
        let mut is_escaped = false;
        let end = string.bytes().position(|byte| {
            let is_end = byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            is_end
        });
        return end.map_or(json.len(), |end| end + 2);
    }
    let end = json.find(|c: char| c.is_whitespace() || "{}[],:\"".contains(c));
    end.unwrap_or(json.len()).max(1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn lines(json: &str, most_lines: usize) -> Vec<String> {
        let lines = pretty(json, most_lines, &Theme::default());
        lines.into_iter().map(|line| line.text).collect()
    }

    #[test]
    fn keeps_order_digits_and_strings_even_when_cut_short() {
        let expected = [
            r#"  {"#,
            r#"    "z": 1.10,"#,
            r#"    "a": [],"#,
            r#"    "s": "a\",{\\","#,
            r#"    "cut": "sho"#,
        ];
        let json = r#"{"z":1.10, "a":[ ],"s":"a\",{\\","cut":"sho"#;
        assert_eq!(lines(json, 100), expected);
    }

    proptest! {
        #[test]
        fn changes_only_white_space(json in r#"[\[\]{}",:\\ a1é]{0,60}"#, most in 1..20usize) {
            let lines = lines(&json, most);
            prop_assert!(lines.len() <= most + 1);
            prop_assert_eq!(lines.concat().replace(' ', ""), json.replace(' ', ""));
        }
    }
}
