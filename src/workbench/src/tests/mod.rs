//! Drives the workbench's state with events and keys, and reads its screen.

mod editing;
mod keys;
pub(super) mod panes;
mod reference;
mod screens;
mod shop;

use std::time::{Duration, SystemTime};

use amber_control::{Command, Event, ProgramCommand};
use crossterm::event::{
    self, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{SessionRequest, Settings, Workbench};

fn at(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000 + seconds)
}

fn command(moniker: &str, command: ProgramCommand) -> SessionRequest {
    SessionRequest::Send(Command::Program {
        moniker: moniker.into(),
        command,
    })
}

/// A workbench that, as the real loop does, draws after every input.
struct Driver {
    workbench: Workbench,
    buffer: Buffer,
}

impl Driver {
    fn new(settings: Settings, events: impl IntoIterator<Item = Event>) -> Self {
        let mut driver = Self {
            workbench: Workbench::new(settings, true),
            buffer: Buffer::default(),
        };
        driver.workbench.tick(at(12));
        driver.resize(80, 24).apply(events);
        driver
    }

    fn apply(&mut self, events: impl IntoIterator<Item = Event>) -> &mut Self {
        events
            .into_iter()
            .for_each(|event| self.workbench.apply(event));
        self.draw()
    }

    fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        self.buffer = Buffer::empty(Rect::new(0, 0, columns, rows));
        self.draw()
    }

    fn draw(&mut self) -> &mut Self {
        self.buffer.reset();
        if let Some(cursor) = self.workbench.draw(&mut self.buffer) {
            assert!(
                self.buffer.area.contains(cursor),
                "{cursor} is outside {}",
                self.buffer.area
            );
        }
        self
    }

    fn send(&mut self, event: event::Event) -> &mut Self {
        self.workbench.handle(event);
        while let Some(job) = self.workbench.save_job.take() {
            self.workbench.saved(job.run());
        }
        self.draw()
    }

    fn key(&mut self, code: KeyCode) -> &mut Self {
        self.send(event::Event::Key(code.into()))
    }

    /// Takes the bytes that a terminal sends for plain and control keys.
    fn press(&mut self, keys: &str) -> &mut Self {
        for character in keys.chars() {
            let key = match character {
                '\r' => KeyCode::Enter.into(),
                '\t' => KeyCode::Tab.into(),
                '\x1b' => KeyCode::Esc.into(),
                '\x7f' => KeyCode::Backspace.into(),
                '\x01'..='\x1a' => KeyEvent::new(
                    KeyCode::Char((character as u8 + 96).into()),
                    KeyModifiers::CONTROL,
                ),
                _ => KeyCode::Char(character).into(),
            };
            self.send(event::Event::Key(key));
        }
        self
    }

    fn mouse(&mut self, kind: MouseEventKind, (column, row): (u16, u16)) -> &mut Self {
        self.send(event::Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }))
    }

    fn click(&mut self, text: &str) -> &mut Self {
        let place = self.find(text);
        self.mouse(MouseEventKind::Down(MouseButton::Left), place);
        self.mouse(MouseEventKind::Up(MouseButton::Left), place)
    }

    #[track_caller]
    fn find(&self, wanted: &str) -> (u16, u16) {
        let text = self.text();
        let place = |(row, line): (u16, &str)| {
            Some((line[..line.find(wanted)?].chars().count() as u16, row))
        };
        let found = (0..).zip(text.lines()).find_map(place);
        found.unwrap_or_else(|| panic!("no {wanted:?} on this screen:\n{text}"))
    }

    #[track_caller]
    fn sees(&mut self, wanted: &str) -> &mut Self {
        self.find(wanted);
        self
    }

    fn text(&self) -> String {
        text(&self.buffer)
    }

    fn requests(&mut self) -> Vec<SessionRequest> {
        self.workbench.take_requests()
    }
}

fn text(buffer: &Buffer) -> String {
    let row = |row: Rect| {
        row.positions()
            .map(|at| buffer[at].symbol())
            .collect::<String>()
    };
    let rows: Vec<String> = buffer
        .area
        .rows()
        .map(|area| row(area).trim_end().to_owned())
        .collect();
    rows.join("\n")
}
