//! A program's output, from its bytes to the lines that are stored.

use amber_compiler::harmless;
use amber_widgets::logs::RichText;

use super::block::{BLOCK_BYTES, Entry, Kind, Record};
use super::draft::LONGEST_LINE;
use super::parser::Parser;

#[test]
fn any_output_becomes_safe_lines() {
    let mut seeds = amber_fuzz::outputs();
    seeds.push(("x".repeat(LONGEST_LINE - 2) + "\t日\ry\x1b[8000C日本").into());
    seeds.push("\x1b[1ma\x1b[mb".repeat(260).into());
    amber_fuzz::check(seeds, |bytes| {
        let whole = lines([bytes]);
        assert_eq!(lines(amber_fuzz::pieces(bytes)), whole);
        let ended = whole.iter().filter(|(kind, _)| *kind == Kind::Output);
        assert_eq!(ended.count(), bytes.split(|&byte| byte == b'\n').count());
        for (_, RichText { text, styles }) in whole {
            assert_eq!(text, harmless(&text));
            assert!(styles.is_sorted_by_key(|(start, _)| start));
            assert!(styles.iter().all(|(at, _)| text.is_char_boundary(*at)));
        }
    });
}

fn lines<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<(Kind, RichText)> {
    let (mut parser, mut lines) = (Parser::default(), Vec::new());
    for chunk in chunks.into_iter().chain([&b"\n"[..]]) {
        parser.feed(chunk, 0, |entry| lines.push(stored(entry)));
    }
    lines
}

fn stored(entry: Entry) -> (Kind, RichText) {
    let mut block = Vec::new();
    entry.encode(&mut block);
    assert!(block.len() == entry.size() && block.len() <= BLOCK_BYTES);
    let record = Record::take(&mut &block[..]).unwrap();
    assert_eq!(record.text, entry.written.text);
    (record.kind, record.rich_text())
}
