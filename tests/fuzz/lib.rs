//! What the tests in the `fuzz.rs` files share.
//!
//! In `cargo test`, each checks its property on its seeds. Built by `run`, each is a fuzzer.

use std::fs;
use std::path::{Path, PathBuf};

/// `property` panics if it does not hold for an input.
pub fn check(seeds: impl IntoIterator<Item = impl AsRef<[u8]>>, property: fn(&[u8])) {
    let seeds = Vec::from_iter(seeds);
    assert!(!seeds.is_empty(), "there are no seeds");
    #[cfg(not(fuzzing_libfuzzer))]
    seeds.iter().for_each(|seed| property(seed.as_ref()));
    #[cfg(fuzzing_libfuzzer)]
    {
        for (number, seed) in seeds.iter().enumerate() {
            fs::write(format!("corpus/seed-{number}"), seed).unwrap();
        }
        bolero::check!().with_max_len(usize::MAX).for_each(property);
    }
}

/// `bytes` in short pieces, whose lengths change with any change to the input.
pub fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = 1 + (usize::from(*bytes.first()?) + bytes.len()) % 7;
        bytes.split_off(..length.min(bytes.len()))
    })
}

/// The examples and the diagnostics' cases. After the root manifest, `--- NAME` starts each file.
pub fn scenarios() -> Vec<String> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let read = |path: &Path| fs::read_to_string(path).unwrap();
    let mut scenarios = Vec::new();
    for example in entries(&checkout.join("examples")).filter(|path| path.is_dir()) {
        let root = example.join("scenario.json5");
        let others = with_extension(&example, "json5").filter(|path| *path != root);
        scenarios.push(others.fold(read(&root), |text, path| {
            let name = path.file_name().unwrap().display();
            format!("{text}--- {name}\n{}", read(&path))
        }));
    }
    for path in with_extension(&checkout.join("snapshots/diagnostics"), "cases") {
        let text = read(&path).replace("VERSION", "manifest_version: \"0.4.0\"");
        let cases = text.split("=== ").filter_map(|case| case.split_once('\n'));
        scenarios.extend(cases.map(|(_title, files)| files.to_owned()));
    }
    scenarios
}

/// What programs print.
pub fn outputs() -> Vec<Vec<u8>> {
    let texts = [
        "a\r\nb\n\n10% of it\r20%\r\x1b[K100\ncat\x08\x08u\ta\x1b[3Cb\x1b[2Gc\x1b[2D\x1b[1K\x1b[2Xno end",
        "日本語\rx\n日\x08y e\u{301}\u{200d} ❤\u{fe0f} 👩\u{200d}💻 \u{202e}\u{9b}\u{17d8}\x7f\n",
        "\x1b[1;4:3;31mred\x1b[0m \x1b[38;5;99;48:2::1:2:3mdeep\x1b[38;2;1;2;3;22;39m\n",
        "a\x1b]52;c;ZXZpbA==\x07\x1b]0;title\x1b\\b\x1bPq#0\x1b\\\x1b_x\x1b\\\x1bc\x1b[1;\nlater\n",
        "\x1b[?1049h\x1b[2J\x1b[2;4r\x1b[?6h\x1b[3;9H\x1b(0lqk\x1b(B\x1b[s\x1bM\x1bD\x1bE\x1b[u\x1b[?1049l",
        "ab日\x1b[9b\x1b[2@\x1b[2P\x1b[2L\x1b[2M\x1b[2S\x1b[2T\x1b[2A\x1b[2B\x1b[2d\x1b[?7l\x1b[4h日\x1b[1J",
        "\x1b[6n\x1b[?6n\x1b[c\x1b[>c\x1b[18t\x1b[?2004$p\x1b[?1002;1006h\x1b[?25l",
    ];
    let invalid = b"a\xff\xc3(\x00\xe6\x97\n\xf0\x9f".to_vec();
    texts.map(Vec::from).into_iter().chain([invalid]).collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).unwrap();
    entries.map(|entry| entry.unwrap().path())
}

fn with_extension(folder: &Path, wanted: &str) -> impl Iterator<Item = PathBuf> {
    entries(folder).filter(move |path| path.extension().is_some_and(|own| own == wanted))
}
