use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;

use amber_compiler::encoding::Encoding;
use amber_compiler::{Diagnostic, Source};
use amber_control::Command;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Modifier;
use tempfile::TempDir;

use super::{Driver, at, shop};
use crate::{SessionRequest, Settings};

const SAVE: &str = "\x13";

fn project(manifest: impl AsRef<[u8]>) -> (Driver, PathBuf, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("api.json5");
    fs::write(&file, manifest).unwrap();
    (
        Driver::new(Settings::default(), shop::events(folder.path())),
        file,
        folder,
    )
}

fn read(file: &PathBuf) -> String {
    fs::read_to_string(file).unwrap()
}

#[test]
fn a_save_changes_only_what_was_edited() {
    let encodings = [
        Encoding::Utf8,
        Encoding::Utf8WithMark,
        Encoding::Utf16Le,
        Encoding::Utf16Be,
    ];
    for encoding in encodings {
        for text in [
            "{\r\n\ta: 'é日', \n\tb: 1\r}",
            "{\n}\n\n",
            "{\r\n}\r\n",
            "\x0c\u{2028}\x1b{}",
            "",
        ] {
            let (mut driver, file, _folder) = project(encoding.encode(text));
            driver.press("e/* q */").press(SAVE).sees("saved api.json5");
            assert_eq!(
                fs::read(&file).unwrap(),
                encoding.encode(&format!("/* q */{text}"))
            );
        }
    }
}

#[test]
fn new_lines_take_the_files_line_ends_and_indentation() {
    let (mut driver, file, _folder) = project("{\r\n\ta: 1,\r\n}");
    driver
        .press("e")
        .key(KeyCode::Down)
        .key(KeyCode::End)
        .press("\rb: 2,");
    driver.send(Event::Paste("\r// x\n// y".into())).press(SAVE);
    assert_eq!(read(&file), "{\r\n\ta: 1,\r\n\tb: 2,\r\n// x\r\n// y\r\n}");
}

#[test]
fn a_save_follows_a_link_keeps_the_mode_and_leaves_no_other_file() {
    let (mut driver, link, folder) = project("{}");
    let real = folder.path().join("real.json5");
    fs::rename(&link, &real).unwrap();
    symlink("real.json5", &link).unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    driver.press("e ").press(SAVE);
    assert!(link.is_symlink());
    assert_eq!(read(&real), " {}");
    assert_eq!(
        fs::metadata(&real).unwrap().permissions().mode() & 0o777,
        0o640
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_file_changed_on_disk_is_overwritten_only_on_request() {
    let (mut driver, file, _folder) = project("old");
    driver.press("emine ");
    fs::write(&file, "theirs").unwrap();
    driver
        .press(SAVE)
        .sees("changed on disk")
        .press("\r")
        .sees("mine old");
    assert_eq!(read(&file), "theirs");
    driver.press(SAVE).press("o");
    assert_eq!(read(&file), "mine old");

    fs::write(&file, "again").unwrap();
    driver.press("x").press(SAVE).press("r").sees("again");
}

#[test]
fn leaving_or_quitting_asks_about_unsaved_changes() {
    let (mut driver, file, _folder) = project("{}");
    driver
        .press("ea\x03")
        .sees("not saved")
        .press("\x03")
        .sees("a{}");
    driver
        .press("\x1b")
        .sees("not saved")
        .press("d")
        .sees("Components");
    assert_eq!((read(&file), driver.requests()), ("{}".into(), vec![]));
    driver.press("eb\x03s");
    assert_eq!(read(&file), "b{}");
    assert_eq!(
        driver.requests(),
        [SessionRequest::Send(Command::Quit { force: false })]
    );
}

#[test]
fn keys_pressed_during_a_save_wait_for_it() {
    let (mut driver, file, _folder) = project("{}");
    let workbench = &mut driver.press("ea").workbench;
    workbench.handle(Event::Key(KeyEvent::new(
        KeyCode::Char('s'),
        KeyModifiers::CONTROL,
    )));
    let job = workbench.save_job.take().unwrap();
    workbench.handle(Event::Key(KeyCode::Esc.into()));
    assert_eq!(read(&file), "{}");
    workbench.saved(job.run());
    assert_eq!(read(&file), "a{}");
    assert!(workbench.editor.is_none() && workbench.layers.top.is_none());
}

#[test]
fn a_failed_save_keeps_the_editor_open() {
    let (mut driver, _, folder) = project("{}");
    driver.press("ekeep");
    drop(folder);
    assert_eq!(
        driver
            .press("\x03so")
            .sees("cannot save api.json5")
            .sees("keep{}")
            .requests(),
        []
    );
}

#[test]
fn undo_search_and_the_mouse_move_through_the_text() {
    let (mut driver, file, _folder) = project("\t日本 a.b\naxb A.B\n");
    driver
        .press("etyped\x1a")
        .press(SAVE)
        .sees("no changes to save");
    driver
        .press("\x06a.b\r\x07>")
        .click("axb")
        .press("<")
        .press(SAVE);
    assert_eq!(read(&file), "\t日本 a.b\n<axb >A.B\n");
}

#[test]
fn enter_on_a_problem_opens_the_editor_there() {
    let (mut driver, file, folder) = project(shop::MANIFEST);
    driver
        .apply([shop::problems(vec![shop::typo(folder.path())])])
        .press("6E");
    assert_eq!(
        driver.requests(),
        [SessionRequest::EditExternally {
            file,
            line: Some(6)
        }]
    );
    driver.press("\r!").sees("!entrypont");
}

#[test]
fn an_env_file_is_shown_only_after_a_question() {
    let (mut driver, _, folder) = project("{}");
    let file = folder.path().join(".env");
    fs::write(&file, "KEY='hunter2").unwrap();
    let location = Source::new(file.to_string_lossy(), "").locate(0..0);
    driver.apply([shop::problems(vec![
        Diagnostic::error("unclosed quote").at(location),
    ])]);
    assert!(
        !driver
            .press("6\r")
            .sees("may hold secrets")
            .text()
            .contains("hunter2")
    );
    driver.press("y").sees("hunter2");
}

#[test]
fn unsaved_text_is_checked_after_a_pause_and_underlined() {
    let (mut driver, _, folder) = project(shop::MANIFEST);
    let editor = driver.press("e ").workbench.editor.as_mut().unwrap();
    assert!(editor.take_check(at(12)).is_none());
    let check = editor.take_check(at(13)).unwrap();
    assert_eq!(check.text, format!(" {}", shop::MANIFEST));
    assert!(editor.checked(&check, vec![shop::typo(folder.path())]));
    let (column, row) = driver.draw().sees("api.json5:6:5").find("entrypont");
    let is_underlined = |column| {
        driver.buffer[(column, row)]
            .modifier
            .contains(Modifier::UNDERLINED)
    };
    assert_eq!(
        [column - 1, column, column + 8, column + 9].map(is_underlined),
        [false, true, true, false]
    );
}

#[test]
fn a_file_that_is_not_text_is_refused_with_the_cause() {
    let (mut driver, _, _folder) = project(b"// caf\xe9\n{}");
    driver
        .press("e")
        .sees("cannot edit api.json5: it is not UTF-8");
}
