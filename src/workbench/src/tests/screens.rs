use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_control::{Event, Exit, ExportUrl, ProgramInfo, State};
use amber_widgets::Theme;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier};

use super::{Driver, shop, text};
use crate::{Settings, welcome};

fn snapshot(name: &str, screen: &str) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../snapshots/screens");
    insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, screen);
    });
}

type Scene = (&'static str, fn(&Path) -> Vec<Event>, &'static str);

/// A name, what the run reports, and the keys pressed after that.
const SCENES: &[Scene] = &[
    (
        "running",
        |_| vec![shop::notice("/api restarted: env.TENANT")],
        "",
    ),
    (
        "broken_save",
        |folder| vec![shop::problems(vec![shop::typo(folder)])],
        "",
    ),
    ("exited", |_| exited(), ""),
    ("failed", |_| failed(), ""),
    (
        "paused",
        |_| {
            vec![
                shop::status("/web", State::Paused),
                Event::Hold {
                    held: true,
                    pending: true,
                },
            ]
        },
        "j",
    ),
    ("many", |folder| many(folder), "G"),
    ("problems", |folder| several_problems(folder), "6j"),
    ("inspect", |_| vec![], "5"),
    ("zoomed", |_| vec![], "3z"),
    ("search", |_| vec![], "/items"),
    ("help", |_| vec![], "?"),
    ("palette", |_| vec![], ":rest"),
    ("form", |_| vec![shop::missing_inputs()], "hunter2\racme"),
    (
        "editor",
        |folder| vec![shop::problems(vec![shop::typo(folder)])],
        "e",
    ),
    ("unsaved", |_| vec![], "e \x1b"),
];

fn exited() -> Vec<Event> {
    vec![
        shop::output("/api", "KeyError: 'TENANT'\n"),
        shop::status(
            "/api",
            State::Exited {
                exit: Exit::Code(1),
                before_ready: true,
            },
        ),
        shop::status(
            "/web",
            State::Waiting {
                on: vec!["/api".into()],
            },
        ),
    ]
}

fn failed() -> Vec<Event> {
    let cause = "no Docker engine answers at /var/run/docker.sock or /run/user/1000/docker.sock; \
                 start Docker, or set DOCKER_HOST";
    vec![shop::status(
        "/api",
        State::Failed {
            kind: Default::default(),
            help: None,
            cause: cause.into(),
            lacks_input: false,
        },
    )]
}

fn many(folder: &Path) -> Vec<Event> {
    let mut topology = shop::topology(folder);
    let model = topology.programs[1].clone();
    let worker = |n| ProgramInfo {
        moniker: format!("/workers/{n:02}"),
        ..model.clone()
    };
    topology.programs.extend((0..60).map(worker));
    topology.pruned.clear();
    let export = |n| ExportUrl {
        name: format!("port{n}"),
        url: format!("http://127.0.0.1:{}", 18080 + n),
    };
    vec![
        Event::Topology(Arc::new(topology)),
        Event::Exports((0..12).map(export).collect()),
    ]
}

fn several_problems(folder: &Path) -> Vec<Event> {
    let warning = Diagnostic::warning("slot `mail` is never used")
        .with_help("remove it, or mention it in `env`");
    vec![shop::problems(vec![
        warning,
        shop::typo(folder),
        shop::typo(folder),
    ])]
}

fn for_each_scene(theme: Theme, mut check: impl FnMut(&str, &mut Driver)) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("api.json5"), shop::MANIFEST).unwrap();
    for (name, events, keys) in SCENES {
        let mut driver = Driver::new(
            Settings {
                theme,
                ..Settings::default()
            },
            shop::events(folder.path()),
        );
        let events = events(folder.path());
        check(name, driver.apply(events).press(keys));
    }
}

#[test]
fn every_screen_at_two_sizes() {
    for_each_scene(Theme::default(), |name, driver| {
        for (columns, rows) in [(80, 24), (160, 48)] {
            snapshot(
                &format!("{name}_{columns}x{rows}"),
                &driver.resize(columns, rows).text(),
            );
        }
    });
}

#[test]
fn a_small_terminal_shows_the_pane_with_focus() {
    snapshot("running_40x12", &shop::running().resize(40, 12).text());
}

#[test]
fn a_first_compilation_that_fails() {
    let folder = Path::new("/shop");
    let problems = amber_control::Problems {
        diagnostics: vec![shop::typo(folder)],
        running_last_good: false,
    };
    let driver = Driver::new(
        Settings::default(),
        [shop::info(folder), Event::Problems(problems)],
    );
    snapshot("never_compiled_80x24", &driver.text());
}

#[test]
fn a_folder_without_a_scenario() {
    let found = [
        PathBuf::from("shop/api.json5"),
        PathBuf::from("shop/demo/scenario.json5"),
    ];
    let draw = |columns, rows| {
        let mut buffer = Buffer::empty(Rect::new(0, 0, columns, rows));
        welcome::draw(
            &mut welcome::offer(Path::new("shop"), &found),
            &Settings::default(),
            &mut buffer,
        );
        text(&buffer)
    };
    snapshot("welcome_80x24", &draw(80, 24));
    for (columns, rows) in sizes() {
        assert!(draw(columns, rows).lines().count() <= rows.into());
    }
}

#[test]
fn the_ascii_form_has_nothing_else() {
    for_each_scene(Theme::new(true, true), |name, driver| {
        if name == "broken_save" {
            snapshot("ascii_80x24", &driver.text());
        }
        let text = driver.text() + &driver.resize(160, 48).text();
        assert!(text.is_ascii(), "{name}:\n{text}");
    });
}

#[test]
fn without_colour_the_focus_still_shows() {
    for_each_scene(Theme::new(false, false), |name, driver| {
        let cells = &driver.buffer.content;
        assert!(
            cells
                .iter()
                .all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset)),
            "{name}"
        );
        let is_marked = cells
            .iter()
            .any(|cell| cell.modifier.contains(Modifier::REVERSED));
        let workbench = &driver.workbench;
        assert!(
            is_marked || workbench.layers.top.is_some() || workbench.editor.is_some(),
            "{name}"
        );
    });
}

fn sizes() -> impl Iterator<Item = (u16, u16)> {
    let columns = [0, 1, 2, 3, 4, 5, 7, 12, 30, 56, 140];
    columns
        .into_iter()
        .flat_map(|columns| [0, 1, 2, 3, 4, 5, 6, 8, 14, 39].map(|rows| (columns, rows)))
}

#[test]
fn every_screen_survives_every_size() {
    for_each_scene(Theme::default(), |name, driver| {
        for (columns, rows) in sizes() {
            let text = driver.resize(columns, rows).text();
            assert!(
                columns < 7 || rows == 0 || text.starts_with(" amber"),
                "{name}:\n{text}"
            );
        }
    });
}

#[test]
fn names_and_causes_stay_text() {
    let hostile = "\x1b]52;c;eA==\x07\x1b[2J\u{202e}\r";
    let mut driver = shop::running();
    let export = ExportUrl {
        name: hostile.into(),
        url: hostile.into(),
    };
    let failed = shop::status(
        "/api",
        State::Failed {
            kind: Default::default(),
            help: None,
            cause: hostile.into(),
            lacks_input: false,
        },
    );
    driver
        .apply([shop::notice(hostile), failed, Event::Exports(vec![export])])
        .resize(160, 48)
        .sees("52;c;eA==");
    assert!(!driver.text().contains(['\x1b', '\x07', '\r', '\u{202e}']));
}
