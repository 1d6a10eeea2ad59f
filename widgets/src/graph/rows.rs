//! Gives each vertex a row, keeping its layer's order and as many lines straight as it can.

use super::form::Form;
use super::layers::{Link, Part, Role, Side};

const ROUNDS: usize = 4;
/// What a bend costs, in rows of detour.
const BEND: i64 = 3;

pub(super) struct Rows<'a> {
    part: &'a Part,
    form: Form,
    rows: Vec<i32>,
}

impl<'a> Rows<'a> {
    pub fn assign(part: &'a Part, form: Form) -> Self {
        let rows = vec![0; part.vertices.len()];
        let mut this = Self { part, form, rows };
        for layer in 0..part.layers.len() {
            this.settle(layer, |_, _| 0);
        }
        let mut best = (this.cost(), this.rows.clone());
        for side in [Side::Right, Side::Left].repeat(ROUNDS) {
            for layer in part.sweep(side) {
                this.settle(layer, |this, vertex| this.level_with(vertex, side));
            }
            this.straighten();
            if this.cost() < best.0 {
                best = (this.cost(), this.rows.clone());
            }
        }
        this.rows = best.1;
        this
    }

    pub fn of(&self, vertex: usize) -> i32 {
        self.rows[vertex]
    }

    /// The row on which a line meets a vertex.
    pub fn port(&self, Link { vertex, returns }: Link) -> i32 {
        match self.part.vertices[vertex].role {
            Role::Node(_) if returns => self.rows[vertex] + self.form.return_depth(),
            _ => self.rows[vertex],
        }
    }

    /// The rows that a vertex takes above and below its own.
    pub fn reach(&self, vertex: usize) -> (i32, i32) {
        let vertex = &self.part.vertices[vertex];
        let margin = self.form.margin();
        let has_return = (vertex.left.iter().chain(&vertex.right)).any(|link| link.returns);
        match vertex.role {
            Role::Passage => (0, 0),
            Role::Node(_) if has_return => (margin, self.form.return_depth()),
            Role::Node(_) | Role::Label(_) => (margin, margin),
        }
    }

    /// How far `vertex` would have to move for `link` to be straight.
    fn slope(&self, vertex: usize, link: Link) -> i32 {
        self.port(link) - self.port(Link { vertex, ..link })
    }

    fn slopes(&self, vertex: usize, links: impl Iterator<Item = &'a Link>) -> Vec<i32> {
        let mut slopes: Vec<_> = links.map(|&link| self.slope(vertex, link)).collect();
        slopes.sort_unstable();
        slopes
    }

    /// The row that makes the middle link on `side` straight.
    fn level_with(&self, vertex: usize, side: Side) -> i32 {
        let slopes = self.slopes(vertex, self.part.vertices[vertex].links(side).iter());
        let middle = slopes.get(slopes.len().saturating_sub(1) / 2);
        self.rows[vertex] + middle.unwrap_or(&0)
    }

    /// Moves each vertex the least that puts it among its neighbours on both sides.
    fn straighten(&mut self) {
        for layer in 0..self.part.layers.len() {
            self.settle(layer, |this, index| {
                if let Some(side) = this.side_without_trunk(index) {
                    return this.level_with(index, side);
                }
                let vertex = &this.part.vertices[index];
                let slopes = this.slopes(index, vertex.left.iter().chain(&vertex.right));
                let middle = &slopes[slopes.len().saturating_sub(1) / 2..];
                let middle = middle.iter().take(2 - slopes.len() % 2);
                this.rows[index] + middle.min_by_key(|slope| slope.abs()).unwrap_or(&0)
            });
        }
    }

    /// For a label with a trunk on one side only, the other side: a bend on a trunk takes no lane.
    fn side_without_trunk(&self, index: usize) -> Option<Side> {
        let vertices = &self.part.vertices;
        let label = Some(&vertices[index]).filter(|v| matches!(v.role, Role::Label(_)))?;
        let fans_out = vertices[label.left[0].vertex].right.len() > 1;
        let fans_in = vertices[label.right[0].vertex].left.len() > 1;
        (fans_out != fans_in).then_some(if fans_in { Side::Left } else { Side::Right })
    }

    /// Puts a layer's vertices as near their wishes as they can be without overlapping.
    /// Those that collide move as one block, to the median of what its members wish.
    fn settle(&mut self, layer: usize, wish: impl Fn(&Self, usize) -> i32) {
        let vertices = &self.part.layers[layer];
        let mut offsets = Vec::with_capacity(vertices.len());
        let mut blocks: Vec<(i32, Vec<i32>)> = Vec::new();
        let mut next_free = 0;
        for &vertex in vertices {
            let (above, below) = self.reach(vertex);
            let offset = next_free + above;
            next_free = offset + below + 1;
            offsets.push(offset);
            let mut shift = wish(self, vertex) - offset;
            let mut wishes = vec![shift];
            while let Some((_, mut earlier)) = blocks.pop_if(|block| block.0 > shift) {
                earlier.append(&mut wishes);
                wishes = earlier;
                let middle = wishes.len() / 2;
                shift = *wishes.select_nth_unstable(middle).1;
            }
            blocks.push((shift, wishes));
        }
        let shifts = (blocks.iter()).flat_map(|(shift, wishes)| wishes.iter().map(move |_| shift));
        for ((&vertex, offset), shift) in vertices.iter().zip(offsets).zip(shifts) {
            self.rows[vertex] = offset + shift;
        }
    }

    fn cost(&self) -> i64 {
        let mut cost = 0;
        for (index, vertex) in self.part.vertices.iter().enumerate() {
            for &link in &vertex.right {
                let slope = i64::from(self.slope(index, link).abs());
                cost += slope + BEND * slope.signum();
            }
        }
        let (top, bottom) = (self.rows.iter().min(), self.rows.iter().max());
        cost + 2 * i64::from(bottom.unwrap_or(&0) - top.unwrap_or(&0))
    }
}
