//! The mouse selects, scrolls and resizes.

use amber_keymaps::Action;
use amber_widgets::screen::{Divider, Frame, Pane};
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use crate::effect::Effect;
use crate::layers::{Intent, Layer};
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
    pub(super) fn point(&mut self, mouse: MouseEvent) {
        let at = position(mouse);
        let button = self
            .places
            .buttons
            .iter()
            .find(|(area, _)| is_click(mouse) && area.contains(at));
        if let Some((_, action)) = button {
            return self.dispatch(*action);
        }
        if self.layer.is_some() {
            return self.point_in_layer(mouse);
        }
        let target = match mouse.kind {
            MouseEventKind::Drag(_) => self.drag,
            MouseEventKind::Up(_) => self.drag.take(),
            _ => self.target_at(at),
        };
        if matches!(mouse.kind, MouseEventKind::Down(_)) {
            self.drag = target;
        }
        match target {
            Some(Drag::Divider(divider)) if matches!(mouse.kind, MouseEventKind::Drag(_)) => {
                self.places.regions.drag(divider, at, &mut self.sizes);
            }
            Some(Drag::Editor) => self.point_in_editor(mouse),
            Some(Drag::Pane(pane)) => self.point_in(pane, mouse),
            _ if is_click(mouse) => self.click_status_bar(at),
            _ => {}
        }
    }

    fn target_at(&self, at: Position) -> Option<Drag> {
        let regions = &self.places.regions;
        let is_editor = regions
            .editor
            .is_some_and(|area| Frame::inner(area).contains(at));
        let divider = regions.divider_at(at).map(Drag::Divider);
        divider
            .or(is_editor.then_some(Drag::Editor))
            .or(regions.pane_at(at).map(Drag::Pane))
    }

    fn click_status_bar(&mut self, at: Position) {
        let index = self
            .places
            .exports
            .iter()
            .position(|area| area.contains(at));
        if let Some(export) = index.and_then(|index| self.run.exports.get(index)) {
            self.intend(Intent::Copy(export.url.clone()));
        }
    }

    fn point_in(&mut self, pane: Pane, mouse: MouseEvent) {
        let is_reopened = self.focus == pane && self.editor.is_none();
        if is_click(mouse) && self.editor.is_none() {
            self.typing &= pane == Pane::Logs;
            self.set_focus(pane);
        }
        let item =
            |list: &amber_widgets::List| list.item_at(position(mouse)).filter(|_| is_click(mouse));
        let effect = match pane {
            Pane::Logs if self.shows_terminal() => {
                self.terminals.mouse(mouse, self.typing);
                None
            }
            // Keys must never reach another program than the one they were meant for.
            Pane::Components | Pane::Graph if self.typing => None,
            Pane::Graph => self.graph.mouse(mouse),
            Pane::Logs => self.logs.mouse(mouse),
            Pane::Traffic => self.traffic.mouse(mouse),
            Pane::Components if let Some(index) = item(&self.components) => self
                .run
                .monikers()
                .nth(index)
                .map(|moniker| Effect::Select(moniker.into())),
            Pane::Problems if let Some(index) = item(&self.problems) => {
                if std::mem::replace(&mut self.problems.selected, index) == index && is_reopened {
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

    fn point_in_editor(&mut self, mouse: MouseEvent) {
        let Some(editor) = &mut self.editor else {
            return;
        };
        let place = editor
            .viewport
            .place_at(position(mouse), editor.area.lines());
        match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => editor.jump(place),
            MouseEventKind::Drag(MouseButton::Left) => {
                if !editor.area.is_selecting() {
                    editor.area.start_selection();
                }
                editor.extend_to(place);
            }
            MouseEventKind::ScrollDown => editor.move_lines(WHEEL_ROWS as isize),
            MouseEventKind::ScrollUp => editor.move_lines(-(WHEEL_ROWS as isize)),
            _ => {}
        }
    }

    fn point_in_layer(&mut self, mouse: MouseEvent) {
        if let Some(action) = wheel(mouse) {
            return self.act_in_layer(action);
        }
        let (list, first_button) = match &mut self.layer {
            _ if !is_click(mouse) => return,
            Some(Layer::Palette(palette)) => (&mut palette.picker.list, 0),
            Some(Layer::Question(question, _)) => (&mut question.list, 0),
            Some(Layer::Form(form)) => (&mut form.list, form.inputs.len()),
            _ => return self.act_in_layer(Action::Open),
        };
        match list.item_at(position(mouse)) {
            Some(index) => {
                list.selected = index;
                if index >= first_button {
                    self.act_in_layer(Action::Open);
                }
            }
            None if matches!(self.layer, Some(Layer::Palette(_))) => self.layer = None,
            None => {}
        }
    }
}
