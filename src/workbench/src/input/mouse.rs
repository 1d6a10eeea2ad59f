//! The mouse selects, scrolls and resizes.

use amber_keymaps::Action;
use amber_widgets::screen::{Divider, Frame, Pane};
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use crate::effect::Effect;
use crate::{WHEEL_ROWS, Workbench};

/// What has the mouse while its button is down.
#[derive(Clone, Copy)]
pub enum Drag {
    Divider(Divider),
    Pane(Pane),
    Editor,
}

fn position(mouse: MouseEvent) -> Position {
    Position::new(mouse.column, mouse.row)
}

fn is_click(mouse: MouseEvent) -> bool {
    mouse.kind == MouseEventKind::Down(MouseButton::Left)
}

fn wheel(mouse: MouseEvent) -> Option<Action> {
    match mouse.kind {
        MouseEventKind::ScrollDown => Some(Action::Down),
        MouseEventKind::ScrollUp => Some(Action::Up),
        _ => None,
    }
}

impl Workbench {
    pub(super) fn mouse(&mut self, mouse: MouseEvent) {
        let at = position(mouse);
        let mut buttons = self.layout.buttons.iter();
        let button = buttons.find(|(area, _)| is_click(mouse) && area.contains(at));
        if let Some((_, action)) = button {
            return self.dispatch(*action);
        }
        if self.layers.top.is_some() {
            let effect = match wheel(mouse) {
                Some(action) => self.layers.act(action),
                None if is_click(mouse) => self.layers.click(at),
                None => None,
            };
            return self.perform(effect);
        }
        let target = match mouse.kind {
            MouseEventKind::Drag(_) => self.input.drag,
            MouseEventKind::Up(_) => self.input.drag.take(),
            _ => self.target_at(at),
        };
        if matches!(mouse.kind, MouseEventKind::Down(_)) {
            self.input.drag = target;
        }
        match target {
            Some(Drag::Divider(divider)) if matches!(mouse.kind, MouseEventKind::Drag(_)) => {
                self.layout
                    .regions
                    .drag(divider, at, &mut self.layout.sizes);
            }
            Some(Drag::Editor) if let Some(editor) = &mut self.editor => editor.mouse(mouse),
            Some(Drag::Pane(pane)) => self.mouse_in(pane, mouse),
            _ if is_click(mouse) => self.click_status_bar(at),
            _ => {}
        }
    }

    fn target_at(&self, at: Position) -> Option<Drag> {
        let regions = &self.layout.regions;
        let is_editor = regions
            .editor
            .is_some_and(|area| Frame::inner(area).contains(at));
        let divider = regions.divider_at(at).map(Drag::Divider);
        divider
            .or(is_editor.then_some(Drag::Editor))
            .or(regions.pane_at(at).map(Drag::Pane))
    }

    fn click_status_bar(&mut self, at: Position) {
        let index = self.layout.exports.iter().position(|a| a.contains(at));
        if let Some(export) = index.and_then(|index| self.cx.run.exports.get(index)) {
            self.copy(export.url.clone());
        }
    }

    fn mouse_in(&mut self, pane: Pane, mouse: MouseEvent) {
        let is_reopened = self.layout.focus == pane && self.editor.is_none();
        if is_click(mouse) && self.editor.is_none() {
            self.cx.typing &= pane == Pane::Logs;
            self.layout.set_focus(pane);
        }
        let item =
            |list: &amber_widgets::List| list.item_at(position(mouse)).filter(|_| is_click(mouse));
        let effect = match pane {
            Pane::Logs if self.shows_terminal() => {
                self.panes.terminals.mouse(mouse, self.cx.typing);
                None
            }
            // Keys must never reach another program than the one they were meant for.
            Pane::Components | Pane::Graph if self.cx.typing => None,
            Pane::Graph => self.panes.graph.mouse(mouse),
            Pane::Logs => self.panes.logs.mouse(mouse),
            Pane::Traffic => self.panes.traffic.mouse(mouse),
            Pane::Components if let Some(index) = item(&self.panes.components) => {
                let moniker = self.cx.run.monikers().nth(index);
                moniker.map(|moniker| Effect::Select(moniker.into()))
            }
            Pane::Problems if let Some(index) = item(&self.panes.problems) => {
                if std::mem::replace(&mut self.panes.problems.selected, index) == index
                    && is_reopened
                {
                    self.act_in(pane, Action::Open);
                }
                None
            }
            _ => {
                let steps = if pane == Pane::Inspect { WHEEL_ROWS } else { 1 };
                for action in wheel(mouse).into_iter().cycle().take(steps) {
                    self.act_in(pane, action);
                }
                None
            }
        };
        self.perform(effect);
    }
}
