//! What each action does among the panes.

use amber_control::Command;
use amber_keymaps::Action;
use amber_widgets::screen::Pane;
use amber_widgets::{Tone, dialog};

use crate::editor::choose_file;
use crate::effect::Effect;
use crate::layers::{Layer, Purpose};
use crate::view::{self, FOCUS_ACTIONS};
use crate::{SessionRequest, Workbench};

impl Workbench {
    pub(crate) fn act(&mut self, action: Action) {
        use Action::*;
        if let Some(index) = FOCUS_ACTIONS.iter().position(|focus| *focus == action) {
            return self.layout.set_focus(Pane::ALL[index]);
        }
        match action {
            Restart | Pause | Start | Stop | Type => self.control_selected(action),
            RestartAll | StartAll | StopAll | Hold | Refresh => self.control_all(action),
            StopTyping => self.cx.typing = false,
            Edit | EditExternally | EditRoot => self.edit(action),
            Inputs | OpenUrl | CopyUrl => self.open_dialog(action),
            NextPane => self.cycle_focus(1),
            PreviousPane => self.cycle_focus(Pane::ALL.len() - 1),
            Zoom => self.layout.zoomed = !self.layout.zoomed,
            Grow => self.layout.grow(1),
            Shrink => self.layout.grow(-1),
            NextProgram => self.act_in(Pane::Components, Down),
            PreviousProgram => self.act_in(Pane::Components, Up),
            PanLeft | PanDown | PanUp | PanRight => self.act_in(Pane::Graph, action),
            PageDown | PageUp
                if self.layout.focus == Pane::Components && !self.panes.components.overflows() =>
            {
                self.act_in(self.layout.reading_pane(), action);
            }
            Down | Up | Left | Right | PageDown | PageUp | Top | Bottom | Open => {
                self.act_in(self.layout.focus, action)
            }
            Copy if self.layout.focus == Pane::Problems => self.act_in(self.layout.focus, action),
            Search | Filter | NextMatch | PreviousMatch | Follow | Wrap | Timestamps | Merged
            | Split | Pin | Copy | SaveLogs | ClearLogs => self.act_in_reading_pane(action),
            Back => self.go_back(),
            Help => {
                let help = dialog::Help::new(&self.cx.settings.keymap, self.editor.is_some());
                self.layers.top = Some(Layer::Help(help));
            }
            Palette => self.layers.open_palette(&self.cx),
            Redraw => self.requests.push(SessionRequest::Redraw),
            Mouse => self.toggle_mouse(),
            Quit => self.quit(),
            _ => {}
        }
    }

    fn open_dialog(&mut self, action: Action) {
        let (layers, cx) = (&mut self.layers, &self.cx);
        let effect = match action {
            Action::OpenUrl => layers.choose_export(cx, "Open a URL", Effect::OpenUrl),
            Action::CopyUrl => layers.choose_export(cx, "Copy a URL", Effect::Copy),
            _ => layers.open_form(cx),
        };
        self.perform(effect);
    }

    fn edit(&mut self, action: Action) {
        let problem = self
            .diagnostics()
            .get(self.panes.problems.selected)
            .copied();
        let problem = problem.filter(|_| self.layout.focus == Pane::Problems);
        let location = problem.and_then(|problem| problem.location.as_deref());
        self.perform(choose_file(&self.cx, action, location));
    }

    fn toggle_mouse(&mut self) {
        let on = self.input.mouse_is_off;
        self.input.mouse_is_off = !on;
        self.requests.push(SessionRequest::Mouse(on));
        let text = if on {
            "mouse on"
        } else {
            "mouse off: your terminal selects text"
        };
        self.say(Tone::Plain, text);
    }

    pub(crate) fn quit(&mut self) {
        let force = std::mem::replace(&mut self.cx.asked_to_quit, true);
        if self.cx.owns_run {
            self.send(Command::Quit { force });
        } else {
            self.requests.push(SessionRequest::Leave);
        }
    }

    fn cycle_focus(&mut self, step: usize) {
        let mut next = Pane::ALL[(self.layout.focus as usize + step) % Pane::ALL.len()];
        if next == Pane::Problems && self.diagnostics().is_empty() {
            next = Pane::ALL[(next as usize + step) % Pane::ALL.len()];
        }
        self.layout.set_focus(next);
    }

    fn act_in_reading_pane(&mut self, action: Action) {
        use Action::*;
        let pane = match (self.layout.reading_pane(), action) {
            (_, Split | Pin | SaveLogs) => Pane::Logs,
            (Pane::Inspect, Search | Filter | Copy) => Pane::Inspect,
            (Pane::Inspect, _) => Pane::Logs,
            (pane, _) => pane,
        };
        let is_hidden = !self.layout.shows(pane);
        if matches!(action, Search | Filter) || (is_hidden && action != Pin) {
            self.layout.set_focus(pane);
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
            (Pane::Components, Open) => return self.layout.set_focus(Pane::Logs),
            (Pane::Components, _) => {
                self.panes
                    .components
                    .act(action, self.cx.run.monikers().count());
                let moniker = self.cx.run.monikers().nth(self.panes.components.selected);
                return self.select(moniker.map(String::from));
            }
            (Pane::Graph, Open) => return self.layout.set_focus(Pane::Logs),
            (Pane::Graph, _) => self.panes.graph.act(action),
            (Pane::Logs, Open) if self.shows_terminal() => return self.control_selected(Type),
            (Pane::Logs, _) if suits_terminal && self.shows_terminal() => {
                self.panes.terminals.act(action)
            }
            (Pane::Logs, _) => self.panes.logs.act(action),
            (Pane::Traffic, _) => self.panes.traffic.act(action),
            (Pane::Inspect, Copy) => {
                let sections = view::sections(&self.cx, &self.panes.inspector_filter);
                Some(Effect::Copy(view::plain_text(&sections)))
            }
            (Pane::Inspect, _) => {
                self.panes.inspector.act(action);
                None
            }
            (Pane::Problems, _) => return self.act_on_problem(action),
        };
        self.perform(effect);
    }

    fn act_on_problem(&mut self, action: Action) {
        let diagnostics = self.diagnostics();
        let (count, selected) = (
            diagnostics.len(),
            diagnostics.get(self.panes.problems.selected),
        );
        match (action, selected) {
            (Action::Open, Some(_)) => self.edit(Action::Edit),
            (Action::Copy, Some(problem)) => {
                let style = amber_compiler::Style {
                    colour: false,
                    base: self.cx.run.folder(),
                };
                self.copy(problem.render(style));
            }
            _ => self.panes.problems.act(action, count),
        }
    }

    /// Undoes one thing at a time, from the innermost out.
    fn go_back(&mut self) {
        let has_left_something = match self.layout.reading_pane() {
            Pane::Traffic => self.panes.traffic.back(),
            Pane::Inspect => !std::mem::take(&mut self.panes.inspector_filter).is_empty(),
            _ => self.panes.logs.back(),
        };
        if has_left_something || std::mem::take(&mut self.layout.zoomed) {
            return;
        }
        if std::mem::take(&mut self.layout.focus) == Pane::Components {
            self.layout.tab = Pane::Logs;
            self.notices.dismiss();
        }
    }
}
