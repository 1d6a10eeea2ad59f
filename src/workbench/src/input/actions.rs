//! What each action does among the panes.

use amber_control::Command;
use amber_keymaps::Action;
use amber_widgets::Tone;
use amber_widgets::dialog::Help;
use amber_widgets::screen::Pane;

use crate::layers::{Intent, Layer, Purpose};
use crate::view::{self, FOCUS_ACTIONS};
use crate::{SessionRequest, Workbench};

impl Workbench {
    pub(crate) fn act(&mut self, action: Action) {
        use Action::*;
        if let Some(index) = FOCUS_ACTIONS.iter().position(|focus| *focus == action) {
            return self.set_focus(Pane::ALL[index]);
        }
        match action {
            Restart | Pause | Start | Stop | Type => self.control_selected(action),
            RestartAll | StartAll | StopAll | Hold | Refresh => self.control_all(action),
            StopTyping => self.typing = false,
            Edit | EditExternally | EditRoot => self.edit(action),
            Inputs => self.open_form(),
            OpenUrl => self.choose_export("Open a URL", Intent::OpenUrl),
            CopyUrl => self.choose_export("Copy a URL", Intent::Copy),
            NextPane => self.cycle_focus(1),
            PreviousPane => self.cycle_focus(Pane::ALL.len() - 1),
            Zoom => self.zoomed = !self.zoomed,
            Grow => self.places.regions.grow(self.focus, 1, &mut self.sizes),
            Shrink => self.places.regions.grow(self.focus, -1, &mut self.sizes),
            NextProgram => self.act_in(Pane::Components, Down),
            PreviousProgram => self.act_in(Pane::Components, Up),
            PanLeft | PanDown | PanUp | PanRight => self.act_in(Pane::Graph, action),
            PageDown | PageUp if self.focus == Pane::Components && !self.components.overflows() => {
                self.act_in(self.reading_pane(), action);
            }
            Down | Up | Left | Right | PageDown | PageUp | Top | Bottom | Open => {
                self.act_in(self.focus, action)
            }
            Copy if self.focus == Pane::Problems => self.act_in(self.focus, action),
            Search | Filter | NextMatch | PreviousMatch | Follow | Wrap | Timestamps | Merged
            | Split | Pin | Copy | SaveLogs | ClearLogs => self.read(action),
            Back => self.go_back(),
            _ => self.act_anywhere(action),
        }
    }

    /// The actions that also work in the editor.
    pub(crate) fn act_anywhere(&mut self, action: Action) {
        match action {
            Action::Help => {
                self.layer = Some(Layer::Help(Help::new(
                    &self.settings.keymap,
                    self.editor.is_some(),
                )));
            }
            Action::Palette => self.open_palette(),
            Action::Redraw => self.requests.push(SessionRequest::Redraw),
            Action::Mouse => {
                self.mouse_is_off = !self.mouse_is_off;
                self.requests
                    .push(SessionRequest::Mouse(!self.mouse_is_off));
                let text = if self.mouse_is_off {
                    "mouse off: your terminal selects text"
                } else {
                    "mouse on"
                };
                self.say(Tone::Plain, text);
            }
            Action::Quit => self.quit(),
            _ => {}
        }
    }

    pub(crate) fn quit(&mut self) {
        let force = std::mem::replace(&mut self.asked_to_quit, true);
        self.requests.push(match self.owns_run {
            true => SessionRequest::Send(Command::Quit { force }),
            false => SessionRequest::Leave,
        });
    }

    fn cycle_focus(&mut self, step: usize) {
        let mut next = Pane::ALL[(self.focus as usize + step) % Pane::ALL.len()];
        if next == Pane::Problems && self.diagnostics().is_empty() {
            next = Pane::ALL[(next as usize + step) % Pane::ALL.len()];
        }
        self.set_focus(next);
    }

    /// The pane that searching and the like apply to, wherever the focus is.
    pub(crate) fn reading_pane(&self) -> Pane {
        match self.focus {
            pane if Pane::TABS.contains(&pane) => pane,
            _ if self.places.regions.tabbed => self.tab,
            _ => Pane::Logs,
        }
    }

    fn read(&mut self, action: Action) {
        use Action::*;
        let pane = match (self.reading_pane(), action) {
            (_, Split | Pin | SaveLogs) => Pane::Logs,
            (Pane::Inspect, Search | Filter | Copy) => Pane::Inspect,
            (Pane::Inspect, _) => Pane::Logs,
            (pane, _) => pane,
        };
        let is_hidden = self.places.regions.area(pane).is_none();
        if matches!(action, Search | Filter) || (is_hidden && action != Pin) {
            self.set_focus(pane);
        }
        match action {
            Search => self.prompt(Purpose::Search(pane)),
            Filter => self.prompt(Purpose::Filter(pane)),
            _ => self.act_in(pane, action),
        }
    }

    pub(super) fn act_in(&mut self, pane: Pane, action: Action) {
        use Action::*;
        let suits_terminal = matches!(
            action,
            Down | Up | PageDown | PageUp | Top | Bottom | Follow | Copy
        );
        let effect = match (pane, action) {
            (Pane::Components, Open) => return self.set_focus(Pane::Logs),
            (Pane::Components, _) => {
                self.components.act(action, self.run.monikers().count());
                let moniker = self.run.monikers().nth(self.components.selected);
                return self.select(moniker.map(String::from));
            }
            (Pane::Graph, Open) => return self.set_focus(Pane::Logs),
            (Pane::Graph, _) => self.graph.act(action),
            (Pane::Logs, Open) if self.shows_terminal() => return self.control_selected(Type),
            (Pane::Logs, _) if suits_terminal && self.shows_terminal() => {
                self.terminals.act(action)
            }
            (Pane::Logs, _) => self.logs.act(action),
            (Pane::Traffic, _) => self.traffic.act(action),
            (Pane::Inspect, Copy) => return self.copy(view::plain_text(&self.sections())),
            (Pane::Inspect, _) => {
                self.inspector.act(action);
                None
            }
            (Pane::Problems, _) => return self.act_on_problem(action),
        };
        self.perform(effect);
    }

    fn act_on_problem(&mut self, action: Action) {
        let diagnostics = self.diagnostics();
        let (count, selected) = (diagnostics.len(), diagnostics.get(self.problems.selected));
        match (action, selected) {
            (Action::Open, Some(_)) => self.edit(Action::Edit),
            (Action::Copy, Some(problem)) => {
                let style = amber_compiler::Style {
                    colour: false,
                    base: self.run.folder(),
                };
                self.copy(problem.render(style));
            }
            _ => self.problems.act(action, count),
        }
    }

    /// Undoes one thing at a time, from the innermost out.
    fn go_back(&mut self) {
        let has_left_something = match self.reading_pane() {
            Pane::Traffic => self.traffic.back(),
            Pane::Inspect => !std::mem::take(&mut self.inspector_filter).is_empty(),
            _ => self.logs.back(),
        };
        if has_left_something || std::mem::take(&mut self.zoomed) {
            return;
        }
        if std::mem::take(&mut self.focus) == Pane::Components {
            self.tab = Pane::Logs;
            self.notices.dismiss();
        }
    }
}
