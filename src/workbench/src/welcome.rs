//! In a folder with no root manifest: offers the manifests nearby, or a starter.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};

use amber_compiler::encoding;
use amber_control::ROOT_NAMES;
use amber_keymaps::{Action, Key, Lookup, Mode};
use amber_widgets::dialog::{Choice, Welcome};
use amber_widgets::screen::{Header, KeyBar};
use crossterm::event::{Event, MouseButton, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position};

use super::console::Input;
use super::{Console, Settings};

const DEEPEST: usize = 2;
/// Keeps the search short in a home folder.
const MOST_ENTRIES: usize = 5000;
const LARGEST_MANIFEST: u64 = 1 << 20;

/// Returns what to open, or `None` if the user quit.
pub async fn choose_manifest(
    console: &mut Console,
    settings: &Settings,
    folder: &Path,
    write_starter: fn(&Path) -> anyhow::Result<()>,
) -> anyhow::Result<Option<PathBuf>> {
    let manifests = find_manifests(folder);
    let mut welcome = offer(folder, &manifests);
    let mut pressed = Vec::new();
    console.take()?;
    loop {
        console.draw(|buffer| draw(&mut welcome, settings, buffer))?;
        let action = match console.next().await {
            Input::Terminal(event) => action(event, &mut pressed, &mut welcome, settings),
            Input::Gone | Input::Interrupted | Input::Terminated => Some(Action::Quit),
            Input::Continued => console.take().map(|()| None)?,
            Input::Resized | Input::Panic(_) => None,
        };
        match (action, manifests.get(welcome.list.selected)) {
            (Some(Action::Quit | Action::Back), _) => return Ok(None),
            (Some(Action::Open), Some(manifest)) => return Ok(Some(manifest.clone())),
            (Some(Action::Open), None) => match write_starter(folder) {
                Ok(()) => return Ok(Some(folder.to_owned())),
                Err(error) => welcome.error = Some(format!("{error:#}")),
            },
            (Some(action), _) => welcome.list.act(action, welcome.choices.len()),
            (None, _) => {}
        }
    }
}

fn action(
    event: Event,
    pressed: &mut Vec<Key>,
    welcome: &mut Welcome,
    settings: &Settings,
) -> Option<Action> {
    match event {
        Event::Key(key) => pressed.push(key.into()),
        Event::Mouse(mouse) if mouse.kind == MouseEventKind::Down(MouseButton::Left) => {
            welcome.list.selected = welcome
                .list
                .item_at(Position::new(mouse.column, mouse.row))?;
            return Some(Action::Open);
        }
        _ => return None,
    }
    let lookup = settings.keymap.lookup(Mode::Browse, pressed);
    if lookup != Lookup::Prefix {
        pressed.clear();
    }
    if let Lookup::Action(action) = lookup {
        Some(action)
    } else {
        None
    }
}

pub(super) fn offer(folder: &Path, manifests: &[PathBuf]) -> Welcome {
    let text = match manifests {
        [] => {
            "This folder has no scenario yet. The starter is three small Python programs that call each other."
        }
        _ => {
            "This folder has no scenario.json5. Open one of the manifests found here, or begin a new scenario."
        }
    };
    let name = |path: &PathBuf| {
        path.strip_prefix(folder)
            .unwrap_or(path)
            .display()
            .to_string()
    };
    let found = manifests
        .iter()
        .map(|path| Choice::new(format!("Open {}", name(path)), ""));
    let choices = found
        .chain([Choice::new("Create a starter scenario here", "amber init")])
        .collect();
    Welcome {
        text: text.into(),
        choices,
        ..Welcome::default()
    }
}

pub(super) fn draw(
    welcome: &mut Welcome,
    settings: &Settings,
    buffer: &mut Buffer,
) -> Option<Position> {
    let theme = &settings.theme;
    let rows = [
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(1),
    ];
    let [top, body, bottom] = Layout::vertical(rows).areas(buffer.area);
    Header {
        name: "",
        facts: &[],
    }
    .draw(top, buffer, theme);
    welcome.draw(body, buffer, theme);
    let hints = &settings.hints(
        Mode::Browse,
        &[
            (Action::Open, "choose"),
            (Action::Down, "down"),
            (Action::Up, "up"),
        ],
    );
    let always = &settings.hints(Mode::Browse, &[(Action::Quit, "quit")]);
    KeyBar { hints, always }.draw(bottom, buffer, theme);
    theme.adapt(buffer);
    None
}

/// Any manifest in the folder itself, then root manifests below it.
fn find_manifests(folder: &Path) -> Vec<PathBuf> {
    let (mut found, mut budget) = (Vec::new(), MOST_ENTRIES);
    let mut folders = VecDeque::from([(folder.to_owned(), 0)]);
    while let Some((folder, depth)) = folders.pop_front() {
        for entry in fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .take(budget)
        {
            budget -= 1;
            let (name, path) = (
                entry.file_name().to_string_lossy().into_owned(),
                entry.path(),
            );
            let is_candidate = ROOT_NAMES.contains(&name.as_str())
                || (depth == 0 && (name.ends_with(".json5") || name.ends_with(".json")));
            let is_skipped =
                name.starts_with('.') || ["node_modules", "target"].contains(&name.as_str());
            if is_candidate && is_manifest(&path) {
                found.push((depth, path));
            } else if depth < DEEPEST
                && !is_skipped
                && entry.file_type().is_ok_and(|kind| kind.is_dir())
            {
                folders.push_back((path, depth + 1));
            }
        }
    }
    found.sort();
    found.into_iter().map(|(_, path)| path).collect()
}

fn is_manifest(path: &Path) -> bool {
    let is_small =
        fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() <= LARGEST_MANIFEST);
    let text = || encoding::decode(&fs::read(path).ok()?).ok();
    is_small && text().is_some_and(|decoded| decoded.text.contains("manifest_version"))
}
