//! A program's output, as commands print it.

use amber_compiler::harmless;

use super::Lines;

#[test]
fn any_output_becomes_plain_lines() {
    amber_fuzz::check(amber_fuzz::outputs(), |bytes| {
        let whole = lines([bytes]);
        assert_eq!(lines(amber_fuzz::pieces(bytes)), whole);
        assert!(whole.len() >= bytes.split(|&byte| byte == b'\n').count());
        for text in whole.iter().flat_map(|line| line.split('\t')) {
            assert_eq!(text, harmless(text));
        }
    });
}

fn lines<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<String> {
    let mut lines = Lines::default();
    let chunks = chunks.into_iter().chain([&b"\n"[..]]);
    chunks.flat_map(|chunk| lines.feed(chunk)).collect()
}
