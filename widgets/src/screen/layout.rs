//! Where each pane goes.

use ratatui::layout::{Position, Rect};

/// From this size up, every pane is in view at once.
const LARGE: (u16, u16) = (140, 36);
/// Below this size, only the pane with focus is.
const SMALL: (u16, u16) = (56, 11);
/// Below this width, the editor and a low graph take the sidebar's columns too.
const WIDE: u16 = 116;
/// The share of the height up to which a graph is low, in percent.
const LOW_GRAPH: u32 = 30;
const SIDEBAR: u16 = 27;
const SMALL_GRAPH: u16 = 5;
const SMALLEST_PANE: u16 = 3;
const SMALLEST_COLUMN: u16 = 14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pane {
    #[default]
    Components,
    Graph,
    Logs,
    Traffic,
    Inspect,
    Problems,
}

impl Pane {
    pub const ALL: [Self; 6] = [
        Self::Components,
        Self::Graph,
        Self::Logs,
        Self::Traffic,
        Self::Inspect,
        Self::Problems,
    ];
    /// These share a place unless the screen is large.
    pub const TABS: [Self; 3] = [Self::Logs, Self::Traffic, Self::Inspect];

    pub fn title(self) -> &'static str {
        match self {
            Self::Components => "Components",
            Self::Graph => "Graph",
            Self::Logs => "Logs",
            Self::Traffic => "Traffic",
            Self::Inspect => "Inspect",
            Self::Problems => "Problems",
        }
    }
}

/// A border that can be dragged, named for the part that it sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Divider {
    Sidebar,
    Graph,
    Problems,
    Traffic,
    Inspect,
}

/// The sizes that the user chose; the others follow the content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes([Option<u16>; 5]);

impl Sizes {
    fn get(&self, divider: Divider) -> Option<u16> {
        self.0[divider as usize]
    }
}

/// What the content asks for. Sizes leave out borders.
pub struct Needs<'a> {
    pub focus: Pane,
    /// Which of [`Pane::TABS`] is in front.
    pub tab: Pane,
    pub zoomed: bool,
    pub editing: bool,
    pub sidebar_columns: u16,
    pub component_rows: u16,
    /// The rows that the problems take, given the most they can have. Zero hides the pane.
    pub problem_rows: &'a dyn Fn(u16) -> u16,
    /// The rows that the logs need at a given width, which the graph gives up.
    pub log_rows: &'a dyn Fn(u16) -> u16,
    /// The graph's rows at a given width.
    pub graph_rows: &'a dyn Fn(u16) -> u16,
}

#[derive(Clone, Debug, Default)]
pub struct Regions {
    pub panes: Vec<(Pane, Rect)>,
    pub editor: Option<Rect>,
    /// Logs, traffic and the inspector share a place.
    pub tabbed: bool,
    /// Each with the part that it sizes.
    dividers: Vec<(Divider, Rect)>,
}

impl Regions {
    pub fn new(body: Rect, needs: Needs, sizes: &Sizes) -> Self {
        let is_large = body.width >= LARGE.0 && body.height >= LARGE.1;
        let is_small = body.width < SMALL.0 || body.height < SMALL.1;
        let mut regions = Self {
            tabbed: !is_large,
            ..Self::default()
        };
        if is_small || (needs.zoomed && !needs.editing) {
            match needs.editing {
                true => regions.editor = Some(body),
                false => regions.panes.push((needs.focus, body)),
            }
            return regions;
        }
        let mut cutter = Cutter {
            regions: &mut regions,
            sizes,
            rest: body,
        };
        let matter_most = needs.focus == Pane::Problems || needs.component_rows == 0;
        let share = if matter_most && !needs.editing {
            55
        } else {
            38
        };
        let rows = (needs.problem_rows)(percent(body.height, share) - 2);
        if rows > 0 {
            cutter.pane(Pane::Problems, Divider::Problems, rows.saturating_add(2));
        }
        let is_narrow = body.width < WIDE;
        let is_low = || (needs.graph_rows)(body.width - 2) <= percent(body.height, LOW_GRAPH);
        if is_narrow && !needs.editing && is_low() {
            cutter.graph(&needs, SIDEBAR, is_large);
            cutter.sidebar(&needs, is_large);
        } else if !needs.editing {
            cutter.sidebar(&needs, is_large);
            cutter.graph(&needs, 0, is_large);
        } else if !is_narrow {
            cutter.sidebar(&needs, is_large);
        }
        cutter.main(&needs, is_large);
        regions
    }

    pub fn area(&self, pane: Pane) -> Option<Rect> {
        self.panes
            .iter()
            .find(|(shown, _)| *shown == pane)
            .map(|(_, area)| *area)
    }

    pub fn pane_at(&self, position: Position) -> Option<Pane> {
        self.panes
            .iter()
            .find(|(_, area)| area.contains(position))
            .map(|(pane, _)| *pane)
    }

    /// The divider whose two borders include `position`.
    pub fn divider_at(&self, position: Position) -> Option<Divider> {
        let grip = |&(divider, part): &(Divider, Rect)| match divider {
            Divider::Sidebar => Rect {
                x: part.right().saturating_sub(1),
                width: 2,
                ..part
            },
            Divider::Graph => Rect {
                y: part.bottom().saturating_sub(1),
                height: 2,
                ..part
            },
            _ => Rect {
                y: part.y.saturating_sub(1),
                height: 2,
                ..part
            },
        };
        self.dividers
            .iter()
            .find(|d| grip(d).contains(position))
            .map(|(divider, _)| *divider)
    }

    pub fn drag(&self, divider: Divider, to: Position, sizes: &mut Sizes) {
        sizes.0[divider as usize] = self.part(divider).map(|part| match divider {
            Divider::Sidebar => (to.x + 1).saturating_sub(part.x),
            Divider::Graph => (to.y + 1).saturating_sub(part.y),
            _ => part.bottom().saturating_sub(to.y),
        });
    }

    /// Makes `pane` larger, or smaller if `steps` is negative.
    pub fn grow(&self, pane: Pane, steps: i16, sizes: &mut Sizes) {
        let (divider, cells) = match pane {
            Pane::Components => (Divider::Sidebar, 4),
            Pane::Graph => (Divider::Graph, 2),
            Pane::Problems => (Divider::Problems, 2),
            Pane::Traffic if !self.tabbed => (Divider::Traffic, 2),
            Pane::Inspect if !self.tabbed => (Divider::Inspect, 2),
            _ => (Divider::Graph, -2),
        };
        if let Some(part) = self.part(divider) {
            let size = if divider == Divider::Sidebar {
                part.width
            } else {
                part.height
            };
            sizes.0[divider as usize] = Some(size.saturating_add_signed(cells * steps));
        }
    }

    fn part(&self, divider: Divider) -> Option<Rect> {
        self.dividers
            .iter()
            .find(|(d, _)| *d == divider)
            .map(|(_, part)| *part)
    }
}

/// Takes parts off an area, one by one.
struct Cutter<'a> {
    regions: &'a mut Regions,
    sizes: &'a Sizes,
    rest: Rect,
}

impl Cutter<'_> {
    fn sidebar(&mut self, needs: &Needs, is_large: bool) {
        let whole = self.rest.width;
        let least = if is_large {
            percent(whole, 30).min(60)
        } else {
            SIDEBAR
        };
        let wanted = needs
            .sidebar_columns
            .saturating_add(2)
            .min(percent(whole, 38))
            .max(least);
        let sidebar = self.cut(Divider::Sidebar, wanted);
        let main = std::mem::replace(&mut self.rest, sidebar);
        if is_large {
            let list = needs
                .component_rows
                .saturating_add(2)
                .clamp(10, percent(sidebar.height, 66).max(10));
            self.pane(
                Pane::Inspect,
                Divider::Inspect,
                sidebar.height.saturating_sub(list),
            );
        }
        self.regions.panes.push((Pane::Components, self.rest));
        self.rest = main;
    }

    /// `indent` is the columns below it that the logs will not get.
    fn graph(&mut self, needs: &Needs, indent: u16, is_large: bool) {
        let (inside, height) = (self.rest.width.saturating_sub(2), self.rest.height);
        let wanted = (needs.graph_rows)(inside).saturating_add(if is_large { 4 } else { 2 });
        let logs = (needs.log_rows)(inside.saturating_sub(indent)).saturating_add(2);
        let share = if needs.focus == Pane::Graph { 70 } else { 45 };
        let most = percent(height, share)
            .max(SMALL_GRAPH)
            .min(height.saturating_sub(logs));
        self.pane(Pane::Graph, Divider::Graph, wanted.min(most));
    }

    fn main(&mut self, needs: &Needs, is_large: bool) {
        let (foot, share) = match (needs.editing, needs.focus) {
            (true, _) => (Pane::Logs, 25),
            (_, Pane::Traffic) => (Pane::Traffic, 65),
            _ => (Pane::Traffic, 33),
        };
        if is_large {
            self.pane(foot, Divider::Traffic, percent(self.rest.height, share));
        }
        match (needs.editing, is_large) {
            (true, _) => self.regions.editor = Some(self.rest),
            (_, true) => self.regions.panes.push((Pane::Logs, self.rest)),
            _ => self.regions.panes.push((needs.tab, self.rest)),
        }
    }

    fn pane(&mut self, pane: Pane, divider: Divider, wanted: u16) {
        let area = self.cut(divider, wanted);
        self.regions.panes.push((pane, area));
    }

    fn cut(&mut self, divider: Divider, wanted: u16) -> Rect {
        let size = self.sizes.get(divider).unwrap_or(wanted);
        let within = |whole: u16, least: u16| size.max(least).min(whole.saturating_sub(least));
        let (mut part, rest) = (self.rest, &mut self.rest);
        if divider == Divider::Sidebar {
            part.width = within(rest.width, SMALLEST_COLUMN);
            (rest.x, rest.width) = (part.right(), rest.width - part.width);
        } else {
            part.height = within(rest.height, SMALLEST_PANE);
            rest.height -= part.height;
            match divider {
                Divider::Graph => rest.y = part.bottom(),
                _ => part.y = rest.bottom(),
            }
        }
        self.regions.dividers.push((divider, part));
        part
    }
}

fn percent(whole: u16, share: u32) -> u16 {
    (u32::from(whole) * share / 100) as u16
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn panes_tile_the_body(
            (width, height) in (0u16..220, 0u16..70),
            (focus, zoomed, editing) in (0usize..6, any::<bool>(), any::<bool>()),
            wants in any::<[u16; 4]>(),
            sizes in any::<[Option<u8>; 5]>(),
        ) {
            let body = Rect::new(0, 1, width, height);
            let needs = Needs {
                focus: Pane::ALL[focus],
                tab: Pane::Logs,
                zoomed,
                editing,
                sidebar_columns: wants[0],
                component_rows: wants[1],
                problem_rows: &|_| wants[2], log_rows: &|_| wants[0],
                graph_rows: &|_| wants[3],
            };
            let regions = Regions::new(body, needs, &Sizes(sizes.map(|size| size.map(u16::from))));
            let areas: Vec<Rect> = regions.panes.iter().map(|pane| pane.1).chain(regions.editor).collect();
            prop_assert_eq!(areas.iter().map(|area| area.area()).sum::<u32>(), body.area());
            for (index, area) in areas.iter().enumerate() {
                prop_assert_eq!(area.union(body), body);
                prop_assert!(areas[..index].iter().all(|other| other.intersection(*area).is_empty()));
            }
        }
    }
}
