//! The terminal workbench: folds events and keys into state, and draws it.
//!
//! [`Workbench`] is that state. It never waits and never touches the terminal: what it wants
//! done, it leaves as a [`SessionRequest`] for the loop in [`session`].
//!
//! This crate is internal to amber, and its API may change in any release.

mod console;
mod editor;
mod effect;
mod graph;
mod health;
mod input;
mod layers;
mod logs;
mod notices;
mod query;
mod session;
mod settings;
mod terminal;
#[cfg(test)]
mod tests;
mod traffic;
mod view;
mod welcome;
pub mod wording;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::SystemTime;

use amber_compiler::Diagnostic;
use amber_control::{Command, Event, Health, ProgramCommand, RunState, State};
use amber_widgets::screen::{Pane, Sizes};
use amber_widgets::{List, Scroll, Tone};
use crossterm::event::KeyEvent;

pub use console::Console;
use editor::Editor;
use effect::Effect;
use graph::GraphPane;
use input::Drag;
use layers::Layer;
use logs::LogsPane;
use notices::Notices;
pub use session::run_tui;
pub use settings::Settings;
use terminal::Terminals;
use traffic::TrafficPane;
use view::Places;
pub use welcome::choose_manifest;

/// The rows that one notch of the mouse wheel scrolls.
const WHEEL_ROWS: usize = 3;

#[derive(Debug, PartialEq)]
enum SessionRequest {
    Send(Command),
    Copy(String),
    OpenUrl(String),
    EditExternally {
        file: PathBuf,
        line: Option<usize>,
    },
    Mouse(bool),
    Redraw,
    /// Close the workbench and let the run go on.
    Leave,
}

#[derive(Default)]
struct Workbench {
    settings: Settings,
    /// Quitting stops the run.
    owns_run: bool,
    now: Option<SystemTime>,
    run: RunState,
    notices: Notices,

    selected: Option<String>,
    focus: Pane,
    /// Which of the panes that share a place is in front.
    tab: Pane,
    zoomed: bool,
    sizes: Sizes,
    places: Places,

    components: List,
    graph: GraphPane,
    logs: LogsPane,
    terminals: Terminals,
    traffic: TrafficPane,
    inspector: Scroll,
    inspector_filter: String,
    problems: List,

    editor: Option<Editor>,
    /// Lies over everything else and takes all input.
    layer: Option<Layer>,
    /// Keys go to the selected program.
    typing: bool,
    /// The form opens by itself as soon as nothing else has the keyboard.
    form_is_due: bool,
    /// The questions about paths outside the project that have been put.
    asked_to_trust: BTreeSet<String>,
    asked_to_quit: bool,
    mouse_is_off: bool,
    /// The start of a key sequence.
    pressed: Vec<KeyEvent>,
    drag: Option<Drag>,

    requests: Vec<SessionRequest>,
    /// The screen no longer shows the state.
    stale: bool,
}

impl Workbench {
    fn new(settings: Settings, owns_run: bool) -> Self {
        Self {
            settings,
            owns_run,
            tab: Pane::Logs,
            stale: true,
            ..Self::default()
        }
    }

    fn now(&self) -> SystemTime {
        self.now.unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Tells it the time.
    fn tick(&mut self, now: SystemTime) {
        self.stale |= self.places.expires.is_some_and(|expires| expires <= now);
        self.now = Some(now);
    }

    fn apply(&mut self, event: Event) {
        let changes = [
            (Pane::Graph, self.graph.apply(&event)),
            (
                Pane::Logs,
                self.logs.apply(&event) | self.terminals.apply(&event),
            ),
            (Pane::Traffic, self.traffic.apply(&event)),
        ];
        let shows = |pane| self.places.regions.area(pane).is_some();
        self.stale |= changes
            .iter()
            .any(|&(pane, changed)| changed && shows(pane));
        let is_visible = match &event {
            // A change too small to show draws nothing.
            Event::Usage(usage) => {
                let shown = |(moniker, usage)| (moniker, wording::usage(usage));
                !usage.iter().map(shown).eq(self.run.usage.iter().map(shown))
            }
            Event::Rates(_) => false,
            _ => true,
        };
        self.stale |= self.run.apply(&event) && is_visible;
        match event {
            Event::Topology(_) => self.keep_selection(),
            Event::Notice(notice) => {
                self.notices.report(notice, self.now());
                self.stale = true;
            }
            Event::Status { moniker, status } if status.state.health() != Health::Failed => {
                self.notices.clear_errors_of(&moniker);
            }
            Event::Problems(_) => {
                self.editor.iter_mut().for_each(Editor::forget_check);
                self.update_trust();
            }
            Event::MissingInputs(_) => self.update_form(),
            _ => {}
        }
    }

    fn keep_selection(&mut self) {
        let monikers: Vec<&str> = self.run.monikers().collect();
        if !monikers
            .iter()
            .any(|moniker| Some(*moniker) == self.selected.as_deref())
        {
            let nearest = self
                .components
                .selected
                .min(self.run.topology.programs.len().saturating_sub(1));
            self.typing = false;
            self.select(monikers.get(nearest).map(|moniker| moniker.to_string()));
        }
        self.select(self.selected.clone());
    }

    fn select(&mut self, moniker: Option<String>) {
        if moniker != self.selected {
            self.inspector = Scroll::default();
        }
        let selected = moniker.as_deref();
        self.components.selected = self
            .run
            .monikers()
            .position(|m| Some(m) == selected)
            .unwrap_or(0);
        self.graph.select(selected);
        self.logs.select(selected);
        self.terminals.select(selected);
        self.traffic.select(selected);
        self.selected = moniker;
    }

    fn set_focus(&mut self, pane: Pane) {
        self.focus = pane;
        if Pane::TABS.contains(&pane) {
            self.tab = pane;
        }
    }

    /// Whether the logs pane holds the selected program's terminal, as it does while that lives.
    fn shows_terminal(&self) -> bool {
        let state = self
            .selected
            .as_deref()
            .map(|moniker| self.run.state(moniker));
        let lives = matches!(
            state,
            Some(State::Starting { .. } | State::Running | State::Paused | State::Stopping)
        );
        let wants_logs = self.logs.is_combined() || self.logs.has_query();
        lives && self.terminals.shows() && !wants_logs && self.editor.is_none()
    }

    /// Errors first. While there are unsaved changes, they are the problems of that text.
    fn diagnostics(&self) -> Vec<&Diagnostic> {
        let live = self.editor.as_ref().and_then(Editor::diagnostics);
        let compiled = live.unwrap_or(&self.run.problems.diagnostics);
        let mut all: Vec<&Diagnostic> = compiled.iter().chain(&self.settings.problem).collect();
        all.sort_by_key(|diagnostic| diagnostic.severity);
        all
    }

    fn perform(&mut self, effect: Option<Effect>) {
        match effect {
            Some(Effect::Select(moniker)) => self.select(Some(moniker)),
            Some(Effect::Copy(text)) => self.copy(text),
            Some(Effect::Notice(notice)) => self.say(notices::tone(notice.severity), notice.text),
            None => {}
        }
    }

    fn copy(&mut self, text: String) {
        let what = match text.lines().count() {
            0 => return self.say(Tone::Plain, "nothing to copy"),
            1 => amber_widgets::text::fit(text.trim(), 40),
            lines => format!("{lines} lines"),
        };
        self.say(Tone::Plain, format!("copied {what}"));
        self.requests.push(SessionRequest::Copy(text));
    }

    /// Answers the user in the status bar.
    fn say(&mut self, tone: Tone, text: impl Into<String>) {
        self.notices.reply(tone, text.into(), self.now());
        self.stale = true;
    }

    fn send(&mut self, command: Command) {
        self.requests.push(SessionRequest::Send(command));
    }

    fn command(&mut self, moniker: String, command: ProgramCommand) {
        self.send(Command::Program { moniker, command });
    }

    fn take_requests(&mut self) -> Vec<SessionRequest> {
        let typed = self
            .terminals
            .take_commands()
            .into_iter()
            .map(SessionRequest::Send);
        typed.chain(self.requests.drain(..)).collect()
    }
}
