//! What the tests of the graph, logs, traffic and terminal panes share.

use std::path::Path;
use std::sync::Arc;

use amber_control::{EdgeInfo, Event, Node, ProgramInfo, State, Topology};
use amber_keymaps::Action;
use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use proptest::prelude::*;
use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::{Margin, Position, Rect};

use super::shop;

pub const LEFT: MouseButton = MouseButton::Left;

pub fn at(millis: u64) -> std::time::SystemTime {
    super::at(0) + std::time::Duration::from_millis(millis)
}

pub fn status(moniker: &str, state: State) -> Event {
    shop::status(moniker, state)
}

pub fn output(moniker: &str, millis: u64, bytes: impl Into<Vec<u8>>) -> Event {
    let (moniker, at, bytes) = (moniker.into(), at(millis), bytes.into().into());
    Event::Output { moniker, at, bytes }
}

pub fn marker(moniker: &str, millis: u64, text: &str) -> Event {
    let (moniker, at, text) = (moniker.into(), at(millis), text.into());
    Event::Marker { moniker, at, text }
}

/// Edges are written as `FROM LABEL TO`, with `?` after a weak one's label, and that is their id.
/// An end is a moniker or `KIND:NAME`, or stands alone. `/tty…` has a terminal.
pub fn topology<S: AsRef<str>>(edges: impl IntoIterator<Item = S>) -> Event {
    let model = shop::topology(Path::new("/")).programs.remove(0);
    let mut topology = Topology::default();
    let mut node = |name: &str| match name.split_once(':') {
        Some(("export", name)) => Node::Export(name.into()),
        Some(("external", name)) => Node::External(name.into()),
        Some(("storage", name)) => Node::Storage(name.into()),
        Some((_, name)) => Node::Framework(name.into()),
        None => {
            let (moniker, terminal) = (name.into(), name.starts_with("/tty"));
            topology.programs.push(ProgramInfo {
                moniker,
                terminal,
                ..model.clone()
            });
            Node::Program(name.into())
        }
    };
    for edge in edges {
        let words: Vec<_> = edge.as_ref().split(' ').collect();
        let from = node(words[0]);
        if let [_, label, to] = words[..] {
            topology.edges.push(EdgeInfo {
                id: edge.as_ref().into(),
                from,
                to: node(to),
                label: label.trim_end_matches('?').into(),
                capability: "http".into(),
                weak: label.ends_with('?'),
            });
        }
    }
    topology.programs.sort_by(|a, b| a.moniker.cmp(&b.moniker));
    topology.programs.dedup();
    Event::Topology(Arc::new(topology))
}

/// What a pane drew, with its top left cell at (1, 1).
pub struct Picture(pub Buffer);

impl Picture {
    /// Fails if the pane touches a cell around its area, or lets a control code through.
    #[track_caller]
    pub fn of(width: u16, height: u16, draw: impl FnOnce(Rect, &mut Buffer)) -> Self {
        let whole = Rect::new(0, 0, width + 2, height + 2);
        let area = Rect::new(1, 1, width, height);
        let mut buffer = Buffer::empty(whole);
        draw(area, &mut buffer);
        for at in whole.positions() {
            let cell = &buffer[at];
            let is_code = |c: char| c.is_control() || ('\u{202a}'..='\u{202e}').contains(&c);
            assert!(!cell.symbol().contains(is_code), "{cell:?} at {at}");
            let end = at.x + amber_widgets::text::width(cell.symbol()).max(1) as u16;
            let is_inside = area.contains(at) && end <= area.right();
            assert!(is_inside || *cell == Cell::EMPTY, "{cell:?} at {at}");
        }
        Self(buffer)
    }

    /// Without the margin, or the cells that wide characters cover.
    pub fn rows(&self) -> Vec<String> {
        let rows = self.0.area.inner(Margin::new(1, 1)).rows().map(|row| {
            let (mut text, mut next) = (String::new(), 0);
            for at in row.positions() {
                if at.x >= next {
                    text += self.0[at].symbol();
                    next = at.x + amber_widgets::text::width(self.0[at].symbol()) as u16;
                }
            }
            text.trim_end().to_owned()
        });
        rows.collect()
    }

    pub fn text(&self) -> String {
        self.rows().join("\n")
    }

    #[track_caller]
    pub fn find(&self, wanted: &str) -> Position {
        let found = (1..).zip(self.rows()).find_map(|(y, row)| {
            let x = amber_widgets::text::width(&row[..row.find(wanted)?]) as u16;
            Some(Position::new(x + 1, y))
        });
        found.unwrap_or_else(|| panic!("no {wanted:?} in this pane:\n{}", self.text()))
    }

    #[track_caller]
    pub fn cell(&self, wanted: &str) -> &Cell {
        &self.0[self.find(wanted)]
    }

    pub fn snapshot(&self, name: &str) {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../snapshots/panes");
        let framed: Vec<_> = self.rows().iter().map(|row| format!("|{row}")).collect();
        insta::with_settings!({
            snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true,
        }, { insta::assert_snapshot!(name, framed.join("\n")) });
    }
}

pub fn mouse(kind: MouseEventKind, at: Position) -> MouseEvent {
    MouseEvent {
        kind,
        column: at.x,
        row: at.y,
        modifiers: KeyModifiers::NONE,
    }
}

#[derive(Clone, Debug)]
pub enum Gesture {
    Act(Action),
    Mouse(MouseEvent),
    Resize(u16, u16),
}

/// Any action, any use of the mouse and any size, with the smallest sizes the most likely.
pub fn gestures() -> impl Strategy<Value = Vec<Gesture>> {
    use MouseEventKind::*;
    let kinds = &[
        Down(LEFT),
        Drag(LEFT),
        Up(LEFT),
        ScrollUp,
        ScrollDown,
        ScrollRight,
    ];
    let pointing = (prop::sample::select(kinds), 0..60u16, 0..20u16);
    let gesture = prop_oneof![
        5 => prop::sample::select(Action::ALL).prop_map(Gesture::Act),
        2 => pointing.prop_map(|(kind, x, y)| Gesture::Mouse(mouse(kind, Position::new(x, y)))),
        1 => (0..5u16, 0..5u16).prop_map(|(width, height)| Gesture::Resize(width, height)),
        1 => (0..100u16, 0..26u16).prop_map(|(width, height)| Gesture::Resize(width, height)),
    ];
    prop::collection::vec(gesture, 0..24)
}

/// Output that is dense in escape sequences, wide characters and invalid UTF-8.
pub fn wild_output() -> impl Strategy<Value = Vec<u8>> {
    let pieces = &[
        "\n",
        "\r",
        "\t",
        "\x08",
        "\x1b",
        "\x1b]52;c;",
        "\x07",
        "日",
        "é",
        "\u{301}",
        "❤\u{fe0f}",
        "\u{202e}",
        "\u{200d}",
        "abc",
        " ",
        "\x1b[?1049h",
        "\x1bP",
        "\u{9b}",
    ];
    let sequence = r"\x1b\[[0-9]{0,2}(;[0-9]{1,3})?[@A-MPSTXbdmnr]";
    let piece = prop_oneof![
        4 => prop::sample::select(pieces).prop_map(Vec::from),
        2 => sequence.prop_map(Vec::from),
        1 => prop::collection::vec(any::<u8>(), 1..3),
    ];
    prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat())
}
