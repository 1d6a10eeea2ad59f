//! The terminal workbench: folds events and keys into state, and draws it.
//!
//! [`Workbench`] is that state. It never waits and never touches the terminal: what it wants
//! done, it leaves as a [`SessionRequest`] for the loop in [`session`].
//!
//! The panes, the editor and the layers each own their state. They read the rest through a
//! [`Context`], and return an [`Effect`] for anything else that should change.
//!
//! This crate is internal to amber, and its API may change in any release.

mod console;
mod context;
mod editor;
mod effect;
mod graph;
mod health;
mod input;
mod layers;
mod layout;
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

use std::path::PathBuf;
use std::time::SystemTime;

use amber_compiler::Diagnostic;
use amber_control::{Command, Event, Health, ProgramCommand};
use amber_keymaps::Mode;
use amber_widgets::Tone;
use amber_widgets::dialog::Field;
use amber_widgets::screen::Pane;

pub use console::Console;
use context::Context;
use editor::{AfterSave, Editor, SaveJob, SaveOutcome};
use effect::Effect;
use input::InputState;
use layers::{Layer, Layers, Purpose};
use layout::Layout;
use notices::Notices;
pub use session::run_tui;
pub use settings::Settings;
use view::Panes;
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
    cx: Context,
    layout: Layout,
    panes: Panes,
    editor: Option<Editor>,
    layers: Layers,
    notices: Notices,
    input: InputState,

    requests: Vec<SessionRequest>,
    /// A save for the session to run, which it answers with [`Self::saved`].
    save_job: Option<SaveJob>,
    /// The screen no longer shows the state.
    stale: bool,
    /// When time alone makes the last frame wrong.
    expires: Option<SystemTime>,
}

impl Workbench {
    fn new(settings: Settings, owns_run: bool) -> Self {
        Self {
            cx: Context {
                settings,
                owns_run,
                ..Context::default()
            },
            layout: Layout {
                tab: Pane::Logs,
                ..Layout::default()
            },
            stale: true,
            ..Self::default()
        }
    }

    fn tick(&mut self, now: SystemTime) {
        self.stale |= self.expires.is_some_and(|expires| expires <= now);
        self.cx.now = Some(now);
    }

    fn apply(&mut self, event: Event) {
        self.stale |= self.panes.apply(&event, &self.layout);
        let is_visible = match &event {
            // A change too small to show draws nothing.
            Event::Usage(usage) => {
                let shown = |(moniker, usage)| (moniker, wording::usage(usage));
                !usage
                    .iter()
                    .map(shown)
                    .eq(self.cx.run.usage.iter().map(shown))
            }
            Event::Rates(_) => false,
            _ => true,
        };
        self.stale |= self.cx.run.apply(&event) && is_visible;
        match event {
            Event::Topology(_) => self.keep_selection(),
            Event::Notice(notice) => {
                self.notices.report(notice, self.cx.now());
                self.stale = true;
            }
            Event::Status { moniker, status } if status.state.health() != Health::Failed => {
                self.notices.clear_errors_of(&moniker);
            }
            Event::Problems(_) => {
                self.editor.iter_mut().for_each(Editor::forget_check);
                self.layers.update_trust(&self.cx);
                self.open_form_if_due();
            }
            Event::MissingInputs(_) => {
                self.layers.update_form(&self.cx);
                self.open_form_if_due();
            }
            _ => {}
        }
    }

    fn keep_selection(&mut self) {
        let monikers: Vec<&str> = self.cx.run.monikers().collect();
        if !monikers
            .iter()
            .any(|moniker| Some(*moniker) == self.cx.selected.as_deref())
        {
            let last = self.cx.run.topology.programs.len().saturating_sub(1);
            let nearest = self.panes.components.selected.min(last);
            self.cx.typing = false;
            self.select(monikers.get(nearest).map(|moniker| moniker.to_string()));
        }
        self.select(self.cx.selected.clone());
    }

    fn select(&mut self, moniker: Option<String>) {
        self.panes.select(moniker.as_deref(), &self.cx);
        self.cx.selected = moniker;
    }

    fn open_form_if_due(&mut self) {
        if self.layers.top.is_none() && self.mode() == Mode::Browse {
            self.layers.open_if_due(&self.cx);
        }
    }

    fn shows_terminal(&self) -> bool {
        self.editor.is_none() && self.panes.shows_terminal(&self.cx)
    }

    fn diagnostics(&self) -> Vec<&Diagnostic> {
        self.cx.diagnostics(self.editor.as_ref())
    }

    fn perform(&mut self, effect: Option<Effect>) {
        let Some(effect) = effect else { return };
        match effect {
            Effect::Act(action) => self.act(action),
            Effect::Select(moniker) if self.cx.run.monikers().any(|m| m == moniker) => {
                self.select(Some(moniker))
            }
            Effect::Select(moniker) => self.say(Tone::Plain, format!("{moniker} is gone")),
            Effect::Copy(text) => self.copy(text),
            Effect::OpenUrl(url) => {
                self.say(Tone::Plain, format!("opening {url}"));
                self.requests.push(SessionRequest::OpenUrl(url));
            }
            Effect::Notice(notice) => self.say(notices::tone(notice.severity), notice.text),
            Effect::Send(command) => self.send(command),
            Effect::Ask {
                title,
                text,
                answers,
            } => self.layers.ask(title, text, answers),
            Effect::Prompt(purpose) => self.prompt(purpose),
            Effect::Query(purpose, text) => self.query(purpose, &text),
            Effect::Edit(file, place) => match Editor::open(&file) {
                Ok(editor) => self.editor.insert(editor).jump(place),
                Err(error) => {
                    let name = self.cx.run.short_path(&file);
                    self.say(Tone::Error, format!("cannot edit {name}: {error}"));
                }
            },
            Effect::EditExternally(file, line) => self
                .requests
                .push(SessionRequest::EditExternally { file, line }),
            Effect::Save(after) => self.start_save(after, false),
            Effect::Overwrite(after) => self.start_save(after, true),
            Effect::Discard(after) => self.after_save(after),
        }
    }

    fn prompt(&mut self, purpose: Purpose) {
        self.layers.top = Some(Layer::Prompt(purpose, Field::default()));
        self.query(purpose, "");
    }

    fn query(&mut self, purpose: Purpose, text: &str) {
        let panes = &mut self.panes;
        match purpose {
            Purpose::Find => self.editor.iter_mut().for_each(|e| e.search(text)),
            Purpose::Search(Pane::Inspect) | Purpose::Filter(Pane::Inspect) => {
                panes.inspector_filter = text.to_owned()
            }
            Purpose::Search(Pane::Traffic) => panes.traffic.search(text),
            Purpose::Filter(Pane::Traffic) => panes.traffic.filter(text),
            Purpose::Search(_) => panes.logs.search(text),
            Purpose::Filter(_) => panes.logs.filter(text),
        }
    }

    fn start_save(&mut self, after: AfterSave, overwrites: bool) {
        if let Some(editor) = &self.editor {
            self.save_job = Some(editor.save_job(after, overwrites));
            self.input.deferred = Some(Vec::new());
        }
    }

    fn saved(&mut self, outcome: SaveOutcome) {
        if let Some(editor) = &mut self.editor {
            let (effect, after) = editor.saved(outcome, &self.cx);
            self.perform(effect);
            self.after_save(after);
        }
        self.open_form_if_due();
        self.stale = true;
        for event in self.input.deferred.take().unwrap_or_default() {
            self.handle(event);
        }
    }

    fn after_save(&mut self, after: AfterSave) {
        if after != AfterSave::Stay {
            self.editor = None;
        }
        if after == AfterSave::Quit {
            self.quit();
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
        self.notices.reply(tone, text.into(), self.cx.now());
        self.stale = true;
    }

    fn send(&mut self, command: Command) {
        self.requests.push(SessionRequest::Send(command));
    }

    fn command(&mut self, moniker: String, command: ProgramCommand) {
        self.send(Command::Program { moniker, command });
    }

    fn take_requests(&mut self) -> Vec<SessionRequest> {
        let typed = self.panes.terminals.take_commands();
        let typed = typed.into_iter().map(SessionRequest::Send);
        typed.chain(self.requests.drain(..)).collect()
    }
}
