//! The actions that control programs.

use amber_control::{Command, ProgramCommand, State};
use amber_keymaps::Action;
use amber_widgets::Tone;
use amber_widgets::screen::Pane;

use crate::Workbench;

impl Workbench {
    pub(super) fn control_selected(&mut self, action: Action) {
        let Some(moniker) = self.cx.selected.clone() else {
            return self.say(Tone::Plain, "there is no program yet");
        };
        if let Some(pruned) = self.cx.run.pruned(&moniker) {
            return self.say(
                Tone::Plain,
                format!("{moniker} is pruned: {}", pruned.reason),
            );
        }
        let state = self.cx.run.state(&moniker);
        let command = match (action, state) {
            (Action::Type, _) => return self.start_typing(&moniker),
            (Action::Restart, _) => ProgramCommand::Restart,
            (Action::Stop, _) => ProgramCommand::Stop,
            (Action::Start | Action::Pause, State::Paused) => ProgramCommand::Resume,
            (Action::Start, _) => ProgramCommand::Start,
            (_, State::Running | State::Starting { .. }) => ProgramCommand::Pause,
            _ => return self.say(Tone::Plain, format!("{moniker} is not running")),
        };
        self.command(moniker, command);
    }

    fn start_typing(&mut self, moniker: &str) {
        if !self.panes.terminals.has(moniker) {
            let advice = "give it `terminal: true` in workbench.json5";
            return self.say(Tone::Plain, format!("{moniker} has no terminal; {advice}"));
        }
        if self.panes.logs.is_combined() {
            return self.say(
                Tone::Plain,
                "leave the merged or split logs to type into a program",
            );
        }
        self.panes.logs.search("");
        self.panes.logs.filter("");
        self.layout.set_focus(Pane::Logs);
        self.cx.typing = true;
    }

    pub(super) fn control_all(&mut self, action: Action) {
        match action {
            Action::RestartAll => self.send(Command::RestartAll),
            Action::Refresh => {
                self.send(Command::Refresh);
                self.say(Tone::Plain, "fetching remote manifests again");
            }
            Action::Hold => {
                self.send(Command::Hold(!self.cx.run.held));
                let key = self.cx.key(action);
                let text = if self.cx.run.held {
                    "saves restart programs again".to_owned()
                } else {
                    format!("saves restart nothing until you press {key}")
                };
                self.say(Tone::Plain, text);
            }
            _ => {
                let command = if action == Action::StartAll {
                    ProgramCommand::Start
                } else {
                    ProgramCommand::Stop
                };
                for program in &self.cx.run.topology.clone().programs {
                    self.command(program.moniker.clone(), command.clone());
                }
            }
        }
    }
}
