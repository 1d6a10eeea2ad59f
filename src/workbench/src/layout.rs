//! Which pane has the focus, and where everything was in the last frame.

use amber_keymaps::Action;
use amber_widgets::screen::{Pane, Regions, Sizes};
use ratatui::layout::Rect;

#[derive(Default)]
pub struct Layout {
    pub focus: Pane,
    /// Which of the panes that share a place is in front.
    pub tab: Pane,
    pub zoomed: bool,
    pub sizes: Sizes,
    pub regions: Regions,
    /// Titles and hints, which a click presses.
    pub buttons: Vec<(Rect, Action)>,
    pub exports: Vec<Rect>,
}

impl Layout {
    pub fn set_focus(&mut self, pane: Pane) {
        self.focus = pane;
        if Pane::TABS.contains(&pane) {
            self.tab = pane;
        }
    }

    pub fn grow(&mut self, steps: i16) {
        self.regions.grow(self.focus, steps, &mut self.sizes);
    }

    pub fn shows(&self, pane: Pane) -> bool {
        self.regions.area(pane).is_some()
    }

    /// The pane that searching and the like apply to, wherever the focus is.
    pub fn reading_pane(&self) -> Pane {
        match self.focus {
            pane if Pane::TABS.contains(&pane) => pane,
            _ if self.regions.tabbed => self.tab,
            _ => Pane::Logs,
        }
    }
}
