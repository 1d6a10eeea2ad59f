//! Routes the lines between two layers.
//!
//! Lines share a vertical trunk only if they leave the same node or reach the same node, so
//! following a line never leads anywhere that its edge does not go.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::Point;
use super::layers::{Link, Part};
use super::rows::Rows;

/// The rows that one trunk joins.
#[derive(Default)]
struct Net {
    left: BTreeSet<i32>,
    right: BTreeSet<i32>,
}

impl Net {
    fn span(&self) -> RangeInclusive<i32> {
        let rows = || self.left.iter().chain(&self.right).copied();
        rows().min().unwrap_or(0)..=rows().max().unwrap_or(0)
    }

    /// Of two trunks that run the same way, the one ahead turns first, and so they do not cross.
    fn priority(&self) -> (bool, i32) {
        let start = self.left.first().copied().unwrap_or(0);
        let descends = self.right.first().is_some_and(|&end| end > start);
        (descends, if descends { -start } else { start })
    }
}

/// Columns for vertical lines, each holding spans that do not touch.
#[derive(Default)]
struct Lanes(Vec<Vec<RangeInclusive<i32>>>);

impl Lanes {
    fn take(&mut self, first: usize, span: RangeInclusive<i32>) -> usize {
        let is_apart = |o: &RangeInclusive<i32>| o.end() < span.start() || span.end() < o.start();
        let free = (first..self.0.len()).find(|&lane| self.0[lane].iter().all(is_apart));
        let lane = free.unwrap_or_else(|| {
            self.0.push(Vec::new());
            self.0.len() - 1
        });
        self.0[lane].push(span);
        lane
    }
}

#[derive(Default)]
pub(super) struct Channel {
    trunks: Lanes,
    /// The trunk's lane, by the row on which a line enters.
    trunk_of: BTreeMap<i32, usize>,
    sidesteps: Lanes,
    /// The lane and new row of each line that must leave its row to another.
    sidestep_of: BTreeMap<i32, (usize, i32)>,
    has_arrowheads: bool,
}

impl Channel {
    /// The channel to the right of `layer`.
    pub fn route(part: &Part, rows: &Rows, layer: usize) -> Self {
        let fans_in = layer % 2 == 1;
        let mut nets = BTreeMap::<Link, Net>::new();
        for &vertex in &part.layers[layer] {
            for &end in &part.vertices[vertex].right {
                let start = Link { vertex, ..end };
                let net = nets.entry(if fans_in { end } else { start }).or_default();
                net.left.insert(rows.port(start));
                net.right.insert(rows.port(end));
            }
        }
        let mut channel = Self {
            has_arrowheads: fans_in,
            ..Self::default()
        };
        channel.lay(nets.into_values().collect());
        channel
    }

    /// Where one line enters on the row by which another leaves, the first must turn earlier.
    fn lay(&mut self, mut waiting: Vec<Net>) {
        let ends = (waiting.iter()).flat_map(|net| net.left.iter().chain(&net.right));
        let mut busy: BTreeSet<i32> = ends.copied().collect();
        waiting.retain(|net| net.left != net.right || net.left.len() > 1);
        waiting.sort_by_key(Net::priority);
        let mut unlaid: BTreeSet<i32> = waiting.iter().flat_map(|net| &net.left).copied().collect();
        while !waiting.is_empty() {
            let in_the_way = |net: &Net| -> Vec<i32> {
                let foreign = net.right.difference(&net.left);
                foreign.filter(|r| unlaid.contains(r)).copied().collect()
            };
            let ready = waiting.iter().position(|net| in_the_way(net).is_empty());
            let net = waiting.remove(ready.unwrap_or(0));
            for row in in_the_way(&net) {
                let free = self.sidestep(row, &mut busy);
                unlaid.remove(&row);
                for other in &mut waiting {
                    if other.left.remove(&row) {
                        other.left.insert(free);
                    }
                }
            }
            let earlier = net.right.iter().filter_map(|row| self.trunk_of.get(row));
            let first = earlier.max().map_or(0, |lane| lane + 1);
            let lane = self.trunks.take(first, net.span());
            for row in net.left {
                unlaid.remove(&row);
                self.trunk_of.insert(row, lane);
            }
        }
    }

    /// Breaks a ring of trunks that each wait for the next, by moving a line to a free row.
    fn sidestep(&mut self, row: i32, busy: &mut BTreeSet<i32>) -> i32 {
        let mut nearby = (1..).flat_map(|distance| [row + distance, row - distance]);
        let free = nearby.find(|&other| busy.insert(other)).unwrap_or(row);
        let lane = self.sidesteps.take(0, row.min(free)..=row.max(free));
        self.sidestep_of.insert(row, (lane, free));
        free
    }

    pub fn width(&self) -> i32 {
        let lanes = (self.sidesteps.0.len() + self.trunks.0.len()) as i32;
        1 + 2 * lanes + i32::from(self.has_arrowheads && lanes > 0)
    }

    /// Adds the corners of the line from row `from` to row `to`, for a channel that starts at `x`.
    pub fn trace(&self, x: i32, mut from: i32, to: i32, corners: &mut Vec<Point>) {
        let mut turn = |lane: usize, from, to| {
            let x = x + 1 + 2 * lane as i32;
            corners.extend([Point { x, y: from }, Point { x, y: to }]);
        };
        if let Some(&(lane, free)) = self.sidestep_of.get(&from) {
            turn(lane, from, free);
            from = free;
        }
        if let Some(lane) = self.trunk_of.get(&from).filter(|_| from != to) {
            turn(self.sidesteps.0.len() + lane, from, to);
        }
    }
}
