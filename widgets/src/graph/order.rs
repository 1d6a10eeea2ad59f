//! Orders each layer so that few lines cross.

use super::layers::{Link, Part, Side};

const ROUNDS: usize = 6;

pub(super) fn untangle(part: &mut Part) {
    let mut places = vec![0; part.vertices.len()];
    for layer in &part.layers {
        number(layer, &mut places);
    }
    let mut best = (usize::MAX, Vec::new());
    for side in [Side::Left, Side::Right].repeat(ROUNDS) {
        for layer in part.sweep(side) {
            sort_layer(part, layer, side, &mut places);
        }
        let crossings = crossings(part, &places);
        if crossings < best.0 {
            best = (crossings, part.layers.clone());
        }
        if crossings == 0 {
            break;
        }
    }
    part.layers = best.1;
}

fn number(layer: &[usize], places: &mut [usize]) {
    for (place, &vertex) in layer.iter().enumerate() {
        places[vertex] = place;
    }
}

/// Returning edges attach below the others.
fn place(link: &Link, places: &[usize]) -> usize {
    2 * places[link.vertex] + usize::from(link.returns)
}

/// Sorts by the mean place of the neighbours on `side`, then of those on the other side.
/// A vertex with no neighbour on `side` stays behind the one that it followed.
fn sort_layer(part: &mut Part, layer: usize, side: Side, places: &mut [usize]) {
    let mean = |links: &[Link]| {
        let sum: usize = links.iter().map(|link| place(link, places)).sum();
        (sum * 64).checked_div(links.len())
    };
    let mut previous = 0;
    let mut keyed = Vec::new();
    for &index in &part.layers[layer] {
        let vertex = &part.vertices[index];
        previous = mean(vertex.links(side)).unwrap_or(previous);
        let other = match side {
            Side::Left => &vertex.right,
            Side::Right => &vertex.left,
        };
        keyed.push(((previous, mean(other).unwrap_or(usize::MAX)), index));
    }
    keyed.sort_by_key(|(key, _)| *key);
    part.layers[layer] = keyed.into_iter().map(|(_, index)| index).collect();
    number(&part.layers[layer], places);
}

fn crossings(part: &Part, places: &[usize]) -> usize {
    let mut total = 0;
    for layer in &part.layers {
        let mut pairs = Vec::new();
        for &vertex in layer {
            for link in &part.vertices[vertex].right {
                let start = Link { vertex, ..*link };
                pairs.push((place(&start, places), place(link, places)));
            }
        }
        pairs.sort_unstable();
        let mut ends: Vec<usize> = Vec::new();
        for (_, end) in pairs {
            let at = ends.partition_point(|&earlier| earlier <= end);
            total += ends.len() - at;
            ends.insert(at, end);
        }
    }
    total
}
