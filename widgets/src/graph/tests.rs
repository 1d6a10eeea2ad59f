use std::collections::BTreeMap;

use proptest::prelude::*;
use ratatui::layout::Size;

use super::*;

fn graphs() -> impl Strategy<Value = Graph> {
    let edges = prop::collection::vec((0..9usize, 0..9usize, "[a-z]{0,6}", any::<bool>()), 0..24);
    (prop::collection::vec("[a-z日]{0,8}", 9), edges).prop_map(|(names, edges)| {
        let kind = NodeKind::Program;
        let edges = edges.into_iter().filter(|(from, to, ..)| from != to);
        Graph {
            nodes: names.into_iter().map(|name| Node { kind, name }).collect(),
            edges: (edges.map(|(from, to, label, weak)| Edge {
                from,
                to,
                label,
                weak,
            }))
            .collect(),
        }
    })
}

/// Each step of a line, as the two cells that it joins.
fn steps(corners: &[Point]) -> Vec<(Point, Point)> {
    let mut steps = Vec::new();
    for &[from, to] in corners.array_windows() {
        assert!(from.x == to.x || from.y == to.y, "a slanted line");
        let (x, y) = ((to.x - from.x).signum(), (to.y - from.y).signum());
        let mut at = from;
        while at != to {
            let next = at + Point { x, y };
            steps.push((at.min(next), at.max(next)));
            at = next;
        }
    }
    steps
}

proptest! {
    #[test]
    fn lines_avoid_nodes_and_overlap_only_with_a_common_end(
        graph in graphs(), width in 0..400u16, height in 0..120u16,
    ) {
        let drawing = Layouts::new(&graph).fit(Size::new(width, height));
        let whole = Area { x: 0, y: 0, width: drawing.size.x, height: drawing.size.y };
        let mut users = BTreeMap::<_, Vec<&Edge>>::new();
        for (edge, route) in graph.edges.iter().zip(&drawing.routes) {
            let (tail, head) = (route.corners[0], route.corners[route.corners.len() - 1]);
            let ahead = if route.returns { Point { x: 0, y: -1 } } else { Point { x: 1, y: 0 } };
            prop_assert!(drawing.nodes[edge.from].contains(tail));
            prop_assert!(drawing.nodes[edge.to].contains(head + ahead));
            for step in steps(&route.corners) {
                for cell in [step.0, step.1].into_iter().filter(|&cell| cell != tail) {
                    prop_assert!(whole.contains(cell));
                    prop_assert!(!drawing.nodes.iter().any(|node| node.contains(cell)));
                }
                users.entry(step).or_default().push(edge);
            }
        }
        for edges in users.values() {
            let share = |end: fn(&Edge) -> usize| edges.iter().all(|e| end(e) == end(edges[0]));
            prop_assert!(share(|edge| edge.from) || share(|edge| edge.to), "{edges:?}");
        }
    }

    #[test]
    fn nodes_and_labels_never_overlap(graph in graphs(), width in 0..400u16, height in 0..120u16) {
        let drawing = Layouts::new(&graph).fit(Size::new(width, height));
        let labels = drawing.routes.iter().map(|route| route.label);
        let areas: Vec<_> = drawing.nodes.iter().copied().chain(labels).collect();
        for (index, a) in areas.iter().enumerate() {
            for b in &areas[..index] {
                let is_apart = a.right() <= b.x || b.right() <= a.x
                    || a.bottom() <= b.y || b.bottom() <= a.y;
                prop_assert!(is_apart, "{a:?} overlaps {b:?}");
            }
        }
    }
}
