//! The terminals of the programs that take keystrokes.

mod answers;
mod dialect;
mod emulator;
#[cfg(test)]
mod fuzz;
mod keys;
mod mouse;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use amber_control::{Command, Event, ProgramCommand, Topology};
use amber_keymaps::Action;
use amber_widgets::Theme;
use amber_widgets::logs::Footer;
use amber_widgets::terminal::TerminalView;
use bytes::Bytes;
use crossterm::event::{KeyCode, KeyEvent, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::widgets::{Clear, Widget};

use self::emulator::Emulator;
use super::WHEEL_ROWS;
use super::effect::Effect;
use crate::wording::counted;

#[derive(Default)]
pub struct Terminals {
    emulators: BTreeMap<String, Emulator>,
    selected: Option<String>,
    area: Rect,
    commands: Vec<Command>,
    /// The replay of earlier output is over, so terminal queries now need replies.
    is_live: bool,
}

impl Terminals {
    /// Returns whether the pane must be drawn again.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event {
            Event::Phase(_) => self.is_live = true,
            Event::Topology(topology) => self.list_programs(topology),
            Event::Status { moniker, status } => {
                let emulator = self.emulators.get_mut(moniker);
                if emulator.is_some_and(|emulator| emulator.follow(status)) {
                    self.resize(self.area);
                }
                return self.is_showing(moniker);
            }
            Event::Output { moniker, bytes, .. } => {
                let answers = self.emulators.get_mut(moniker).map(|e| e.feed(bytes));
                if let Some(answers) = answers.filter(|_| self.is_live) {
                    self.send(moniker.clone(), answers.into());
                }
                return self.is_showing(moniker);
            }
            Event::Marker { moniker, text, .. } => {
                match self.emulators.get_mut(moniker) {
                    Some(emulator) if self.is_live => emulator.mark(text),
                    Some(emulator) => emulator.write_marker(text),
                    None => {}
                }
                return self.is_showing(moniker);
            }
            _ => {}
        }
        false
    }

    fn list_programs(&mut self, topology: &Topology) {
        let mut earlier = std::mem::take(&mut self.emulators);
        for program in topology.programs.iter().filter(|program| program.terminal) {
            let emulator = earlier.remove(&program.moniker).unwrap_or_default();
            self.emulators.insert(program.moniker.clone(), emulator);
        }
        self.resize(self.area);
    }

    pub fn select(&mut self, moniker: Option<&str>) {
        if self.selected.as_deref() != moniker {
            self.selected = moniker.map(str::to_owned);
        }
    }

    pub fn has(&self, moniker: &str) -> bool {
        self.emulators.contains_key(moniker)
    }

    /// Whether the selected program has a terminal.
    pub fn shows(&self) -> bool {
        self.screen().is_some()
    }

    fn is_showing(&self, moniker: &str) -> bool {
        self.has(moniker) && self.selected.as_deref() == Some(moniker)
    }

    fn screen(&self) -> Option<&vt100::Screen> {
        Some(self.emulators.get(self.selected.as_ref()?)?.screen())
    }

    /// Gives every terminal the pane's size. A pane with no room changes nothing.
    pub fn resize(&mut self, area: Rect) {
        if area.is_empty() {
            return;
        }
        self.area = area;
        for (moniker, emulator) in &mut self.emulators {
            if let Some(command) = emulator.resize(area.as_size()) {
                let moniker = moniker.clone();
                self.commands.push(Command::Program { moniker, command });
            }
        }
    }

    /// Keystrokes, sizes and answers for the run, in order.
    pub fn take_commands(&mut self) -> Vec<Command> {
        std::mem::take(&mut self.commands)
    }

    pub fn key(&mut self, event: KeyEvent) {
        self.type_in(|screen| keys::key(event, screen).into());
    }

    pub fn paste(&mut self, text: &str) {
        self.type_in(|screen| keys::paste(text, screen).into());
    }

    /// While the user types into a program that asked for the mouse, the program gets it.
    pub fn mouse(&mut self, event: MouseEvent, is_typing: bool) {
        let Some(screen) = self.screen() else { return };
        let is_alternate = screen.alternate_screen();
        let report = mouse::report(event, self.area, screen).filter(|_| is_typing);
        let (arrow, rows) = match (report, event.kind) {
            (Some(report), _) => return self.type_in(|_| report.into()),
            (None, MouseEventKind::ScrollUp) => (KeyCode::Up, WHEEL_ROWS as isize),
            (None, MouseEventKind::ScrollDown) => (KeyCode::Down, -(WHEEL_ROWS as isize)),
            (None, _) => return,
        };
        // The alternate screen has no scrollback; pagers expect arrow keys instead.
        if is_alternate && is_typing {
            (0..WHEEL_ROWS).for_each(|_| self.key(arrow.into()))
        } else {
            self.scroll(rows)
        }
    }

    /// Scrolls back, or copies the screen.
    pub fn act(&mut self, action: Action) -> Option<Effect> {
        let page = self.area.height.saturating_sub(2).max(1) as isize;
        match action {
            Action::Up => self.scroll(1),
            Action::Down => self.scroll(-1),
            Action::PageUp => self.scroll(page),
            Action::PageDown => self.scroll(-page),
            Action::Top => self.scroll(isize::MAX),
            Action::Bottom | Action::Follow => self.scroll(isize::MIN),
            Action::Copy => return Some(Effect::Copy(self.screen()?.contents())),
            _ => {}
        }
        None
    }

    /// Returns where the program's cursor is, if it shows one.
    pub fn draw(&mut self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        self.resize(area);
        let screen = self.screen()?;
        TerminalView { screen }.render(area, buffer);
        if screen.scrollback() > 0 {
            let below = counted(screen.scrollback() as u64, "newer line");
            let (notes, footer) = (&[format!("↓ {below}")], area.rows().next_back()?);
            Clear.render(footer, buffer);
            Footer { notes, theme }.render(footer, buffer);
            return None;
        }
        let (row, column) = screen.cursor_position();
        let column = column.min(area.width.saturating_sub(1));
        let cursor = Position::new(area.x + column, area.y.saturating_add(row));
        (area.contains(cursor) && !screen.hide_cursor()).then_some(cursor)
    }

    fn scroll(&mut self, rows: isize) {
        let moniker = self.selected.as_ref();
        if let Some(emulator) = moniker.and_then(|moniker| self.emulators.get_mut(moniker)) {
            emulator.scroll(rows);
        }
    }

    fn type_in(&mut self, encode: impl FnOnce(&vt100::Screen) -> Bytes) {
        if let Some((moniker, bytes)) = self.selected.clone().zip(self.screen().map(encode)) {
            self.scroll(isize::MIN);
            self.send(moniker, bytes);
        }
    }

    fn send(&mut self, moniker: String, bytes: Bytes) {
        if !bytes.is_empty() {
            let command = ProgramCommand::Input(bytes);
            self.commands.push(Command::Program { moniker, command });
        }
    }
}
