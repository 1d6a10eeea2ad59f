use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use amber_compiler::Options;

use super::{Loader, Target};

const EMPTY: &str = "{ manifest_version: '0.4.0' }";

#[test]
fn unsaved_text_stands_in_for_one_file() {
    let folder = tempfile::tempdir().unwrap();
    let (root, child) = (
        folder.path().join("root.json5"),
        folder.path().join("a b.json5"),
    );
    fs::write(
        root,
        "{ manifest_version: '0.4.0', components: { a: 'a b.json5' } }",
    )
    .unwrap();
    fs::write(&child, EMPTY).unwrap();
    let (loader, target, options) = (
        Loader::new(),
        Target::find(folder.path()).unwrap(),
        Options::default(),
    );
    let edited = loader.compile_with(&target, &options, &child, "\n{ oops");
    let location = edited.diagnostics[0].location.as_ref().unwrap();
    assert_eq!(
        (location.path(), location.line),
        (Some(&*child.canonicalize().unwrap()), 2)
    );
    assert!(loader.compile(&target, &options).scenario.is_some());
}

#[tokio::test]
async fn a_remote_manifest_is_kept_until_a_refresh() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let target = Target::find(format!("http://{}/a", listener.local_addr().unwrap())).unwrap();
    std::thread::spawn(move || {
        for (mut stream, body) in listener.incoming().flatten().zip([EMPTY, "{ broken"]) {
            BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .find(String::is_empty);
            write!(stream, "HTTP/1.0 200 OK\r\n\r\n{body}").unwrap();
        }
    });
    let loader = tokio::task::spawn_blocking(move || {
        let loader = Loader::new();
        let compiles = || {
            loader
                .compile(&target, &Options::default())
                .scenario
                .is_some()
        };
        assert!(compiles() && compiles());
        loader.refresh();
        assert!(!compiles());
        loader
    });
    // Dropped inside a runtime, as it is in the workbench.
    drop(loader.await.unwrap());
}
