//! Joins the lines in view into box-drawing glyphs.

use super::{Area, Point};

const LEFT: u8 = 1;
const RIGHT: u8 = 2;
const UP: u8 = 4;
const DOWN: u8 = 8;
const ACROSS: u8 = LEFT | RIGHT;
const UPRIGHT: u8 = UP | DOWN;
/// By the arms that a cell has.
const GLYPHS: [&str; 16] = [
    " ", "─", "─", "─", "│", "╯", "╰", "┴", "│", "╮", "╭", "┬", "│", "┤", "├", "┼",
];

/// Where lines overlap, the later of these shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tone {
    #[default]
    Plain,
    Selected,
    Failing,
}

/// What runs through a cell in one direction.
#[derive(Clone, Copy, Default)]
struct Stroke {
    arms: u8,
    tone: Tone,
    is_solid: bool,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    across: Stroke,
    upright: Stroke,
    /// A line turns here, so lines that meet are joined rather than crossing.
    is_corner: bool,
}

impl Cell {
    fn glyph(self) -> Option<(&'static str, Tone)> {
        let (across, upright) = (self.across, self.upright);
        let arms = across.arms | upright.arms;
        if arms == 0 {
            return None;
        }
        if self.is_corner {
            return Some((GLYPHS[usize::from(arms)], across.tone.max(upright.tone)));
        }
        Some(if upright.arms == 0 || across.tone > upright.tone {
            (if across.is_solid { "─" } else { "╌" }, across.tone)
        } else {
            (if upright.is_solid { "│" } else { "╎" }, upright.tone)
        })
    }
}

pub(super) struct Lines {
    window: Area,
    cells: Vec<Cell>,
}

impl Lines {
    pub fn new(window: Area) -> Self {
        let cells = vec![Cell::default(); window.width as usize * window.height as usize];
        Self { window, cells }
    }

    pub fn add(&mut self, corners: &[Point], tone: Tone, is_weak: bool) {
        let window = self.window;
        for &[from, to] in corners.array_windows() {
            let (start, end) = (from.min(to), from.max(to));
            for y in start.y.max(window.y)..=end.y.min(window.bottom() - 1) {
                for x in start.x.max(window.x)..=end.x.min(window.right() - 1) {
                    let point = Point { x, y };
                    let cell = self.cell(point);
                    let (stroke, axis) = match start.y == end.y {
                        true => (&mut cell.across, ACROSS),
                        false => (&mut cell.upright, UPRIGHT),
                    };
                    let backward = if point > start { LEFT | UP } else { 0 };
                    let forward = if point < end { RIGHT | DOWN } else { 0 };
                    stroke.arms |= axis & (backward | forward);
                    stroke.tone = stroke.tone.max(tone);
                    stroke.is_solid |= !is_weak;
                }
            }
        }
        for &[_, corner, _] in corners.array_windows() {
            if window.contains(corner) {
                self.cell(corner).is_corner = true;
            }
        }
    }

    fn cell(&mut self, Point { x, y }: Point) -> &mut Cell {
        let (column, row) = ((x - self.window.x) as usize, (y - self.window.y) as usize);
        &mut self.cells[row * self.window.width as usize + column]
    }

    pub fn glyphs(&self) -> impl Iterator<Item = (Point, &'static str, Tone)> {
        let window = self.window;
        let points = (window.y..window.bottom())
            .flat_map(move |y| (window.x..window.right()).map(move |x| Point { x, y }));
        (points.zip(&self.cells))
            .filter_map(|(point, cell)| cell.glyph().map(|(glyph, tone)| (point, glyph, tone)))
    }
}
