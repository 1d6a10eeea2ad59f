//! Env files, read and appended to.

use std::collections::BTreeMap;
use std::path::Path;

use amber_compiler::{Diagnostic, Source, Style, encoding, harmless};

use super::env_file::{append_to_env_file, parse};

const SECRET: &str = "from the environment";
const SEEDS: [&[u8]; 7] = [
    b"# why\nexport A = two  words  # why\r\nB=#1#2\rC=\nexport=1",
    b"A='$HOST \\n\r\nb '\nB=\"\\n\\\\\\\"\\'\\$HOST\\d\"\nC=a'b c'\"d\"\n",
    b"B=b\nA=$HOST/${B}c 5$ $1 ${X:-d}\nC=$UNSET\nD=$C$A$A\n",
    b"\xef\xbb\xbfa.b-\xc3\xa9=1\n\xef\xbb\xbfB=\xc2\xa02\n\x1a",
    b"\xff\xfeA\0=\x001\0\r\0\n\0",
    b"A=it's\nB=\"open",
    b"A: 1",
];

#[test]
fn env_files_keep_their_values() {
    amber_fuzz::check(SEEDS, |bytes| {
        let Some(mut values) = read(bytes) else {
            return;
        };
        let text = encoding::decode(bytes).unwrap().text;
        let from_windows = text.replace("\r\n", "\n").replace(['\r', '\n'], "\r\n");
        let from_windows = encoding::Encoding::Utf16Be.encode(&from_windows);
        assert_eq!(read(&from_windows).as_ref(), Some(&values));

        // The file's own text serves as an awkward value.
        let value = text.replace('\r', "");
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        append_to_env_file(file.path(), &[("NEW".into(), value.clone())].into()).unwrap();
        values.insert("NEW".into(), Some(value));
        assert_eq!(read(&std::fs::read(&file).unwrap()), Some(values));
    });
}

/// `None` stands for an error, of the file or of one value.
fn read(bytes: &[u8]) -> Option<BTreeMap<String, Option<String>>> {
    let source = Source::new("/.env", encoding::decode(bytes).ok()?.text);
    let parsed = parse(&source, &[("HOST".into(), SECRET.into())].into());
    let assignments = parsed.map_err(check_error).ok()?.into_iter();
    let values = assignments.map(|(name, given)| (name, given.value.map_err(check_error).ok()));
    Some(values.collect())
}

fn check_error(error: Diagnostic) {
    let report = error.render(Style {
        colour: false,
        base: Path::new("/"),
    });
    assert!(report.split('\n').all(|line| line == harmless(line)));
    assert!(!report.contains(SECRET));
    assert_eq!(error.location.unwrap().excerpt, []);
}
