use proptest::prelude::*;
use ratatui::style::{Color, Modifier};

use super::*;

fn fed(chunks: &[&[u8]]) -> LogsPane {
    let mut pane = pane();
    for chunk in chunks {
        pane.apply(&output("/web", 0, *chunk));
    }
    pane
}

#[track_caller]
fn check(output: &[u8], expected: &[&str]) {
    assert_eq!(texts(&fed(&[output]), "/web"), expected);
}

#[test]
fn edits_within_a_line_are_obeyed() {
    check(b"a\r\nb\n\nno end", &["a", "b", "", "no end"]);
    check(b"10% of it\r20%\r100\n", &["100 of it"]);
    check(b"a long one\r\x1b[Kshort\n", &["short"]);
    check(b"abc\x1b[2Kd\nabcd\x1b[2D\x1b[1K\n", &["   d", "   d"]);
    check(b"cat\x08\x08u\n", &["cut"]);
    check(b"a\tb\n12345678\tc\n", &["a       b", "12345678        c"]);
    check(b"a\x1b[3Cb\x1b[2Gc\n", &["ac  b"]);
}

#[test]
fn wide_and_combining_characters_keep_their_cells() {
    check("日本語\rx\n".as_bytes(), &["x 本語"]);
    check("日本語\x08y\n".as_bytes(), &["日本 y"]);
    check("abc\r日\n".as_bytes(), &["日c"]);
    check("e\u{301}xy\x08z\n".as_bytes(), &["e\u{301}xz"]);
    check("日\tx\n".as_bytes(), &["日      x"]);
    let split = fed(&[b"\xc3", b"\xa9 \xc3\xa9\n"]);
    assert_eq!(texts(&split, "/web"), ["é é"]);
}

#[test]
fn hostile_codes_are_dropped_and_later_lines_show() {
    check(
        b"kept\n\x1b[2J\x1b[3J\x1b[H\x1bc\x1b[?1049hnext\n",
        &["kept", "next"],
    );
    check(b"a\x1b]52;c;ZXZpbA==\x07\x1b]0;title\x1b\\b\n", &["ab"]);
    for opening in ["\x1b]0;", "\x1bPq", "\x1b_", "\x1b[1;", "\x1b"] {
        check(format!("a{opening}\nlater\n").as_bytes(), &["a", "later"]);
    }
    check(
        b"0123456\x7f0123456\x1f0123456~ end\n",
        &["012345601234560123456~ end"],
    );
    check(b"a\xff\xc3(\x00\x07b\n", &["a\u{fffd}\u{fffd}(b"]);
    check("safe\u{202e}txt.exe\u{9b}\n".as_bytes(), &["safetxt.exe"]);
}

#[test]
fn colours_last_until_reset_or_restart() {
    let mut pane = fed(&[b"\x1b[1;31mred\nstill\x1b[0m plain \x1b[38;5;99;48:2::1:2:3mdeep\n"]);
    pane.apply(&marker("/web", 1, "restarted"));
    pane.apply(&output("/web", 2, "fresh"));
    let picture = draw(&mut pane, 30, 5);
    let look = |text| {
        let cell = picture.cell(text);
        (cell.fg, cell.bg, cell.modifier)
    };
    let (plain, none) = (Color::Reset, Modifier::empty());
    assert_eq!(look("still"), (Color::Indexed(1), plain, Modifier::BOLD));
    assert_eq!(look("plain"), (plain, plain, none));
    assert_eq!(
        look("deep"),
        (Color::Indexed(99), Color::Rgb(1, 2, 3), none)
    );
    assert_eq!(look("fresh"), (plain, plain, none));
}

#[test]
fn an_endless_line_is_split_and_nothing_is_lost() {
    for piece in ["x", "日", "\x1b[31ma\x1b[32mb"] {
        let mut pane = fed(&[piece.repeat(40_000).as_bytes()]);
        pane.apply(&output("/web", 0, "\nlater\n"));
        let mut texts = texts(&pane, "/web");
        assert_eq!(texts.pop().unwrap(), "later");
        assert!(
            texts
                .iter()
                .all(|text| text.len() <= draft::LONGEST_LINE + 3)
        );
        let printed = if piece.len() > 3 { "ab" } else { piece };
        assert!(texts.concat() == printed.repeat(40_000));
    }
}

#[test]
fn a_line_of_many_colours_is_split_at_one_place_however_it_arrives() {
    let output = "\x1b[31mred\x1b[32mgreen".repeat(300);
    let bytewise = Vec::from_iter(output.as_bytes().chunks(1));
    let whole = texts(&fed(&[output.as_bytes()]), "/web");
    assert_eq!(whole, texts(&fed(&bytewise), "/web"));
    assert_eq!(whole.concat(), "redgreen".repeat(300));
}

/// With vte's `std` feature on, which any dependency could cause, it would keep all of this.
#[test]
fn an_unterminated_sequence_is_not_buffered() {
    struct Longest(usize);
    impl vte::Perform for Longest {
        fn osc_dispatch(&mut self, parameters: &[&[u8]], _: bool) {
            self.0 = parameters.concat().len();
        }
    }
    let (mut longest, sequence) = (Longest(0), format!("\x1b]{}\x07", "x".repeat(100_000)));
    vte::Parser::new().advance(&mut longest, sequence.as_bytes());
    assert!((1..=1024).contains(&longest.0));
}

proptest! {
    #[test]
    fn where_chunks_end_makes_no_difference(bytes in wild_output(), size in 1..8usize) {
        let read = |pane: &LogsPane| lines(pane, "/web").into_iter().map(|l| l.text).collect::<Vec<_>>();
        let whole = read(&fed(&[&bytes]));
        prop_assert_eq!(&whole, &read(&fed(&bytes.chunks(size).collect::<Vec<_>>())));
        prop_assert!(!whole.iter().any(|line| line.text.contains(char::is_control)));
    }
}
