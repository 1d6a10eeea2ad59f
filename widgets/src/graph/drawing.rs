//! Chooses a form for a pane, and arranges the graph's parts in it.

use ratatui::layout::Size;

use super::figure::{Figure, Route};
use super::form::Form;
use super::{Area, Graph, Point, layers, order};

/// The columns between parts that stand side by side.
const GUTTER: i32 = 4;

/// A graph laid out in every form, from which a drawing for any pane is quickly made.
pub struct Layouts {
    forms: [(Form, Vec<Figure>); 4],
}

impl Layouts {
    pub fn new(graph: &Graph) -> Self {
        let mut parts = layers::split(graph);
        parts.iter_mut().for_each(order::untangle);
        let figures = |form| {
            let figures = parts.iter().map(|part| Figure::new(graph, part, form));
            (form, figures.collect())
        };
        let forms = Form::ALL.map(figures);
        Self { forms }
    }

    /// The best looking form that fits, or else the one of which most can be seen.
    pub fn fit(&self, pane: Size) -> Drawing {
        let (width, height) = (i32::from(pane.width), i32::from(pane.height));
        let hidden = |size: Point| {
            let seen = |room: i32, need: i32| i64::from(room.min(need) * 1000 / need.max(1));
            -seen(width, size.x) * seen(height, size.y)
        };
        let packings = (self.forms.iter()).map(|(form, all)| (form, all, pack(*form, all, width)));
        let best = packings.min_by_key(|(_, _, (_, size))| hidden(*size));
        let (&form, figures, (places, size)) = best.expect("there are forms");
        Drawing::assemble(form, figures, &places, size)
    }

    /// The rows of the best looking form that fits `width`, or else of the narrowest.
    pub fn height_at(&self, width: u16) -> i32 {
        let width = i32::from(width);
        let sizes = (self.forms.iter()).map(|(form, all)| pack(*form, all, width).1);
        let best = sizes.min_by_key(|size| size.x.max(width));
        best.map_or(0, |size| size.y)
    }
}

/// Sets figures in rows and equal columns; a wide one has a row to itself.
fn pack(form: Form, figures: &[Figure], width: i32) -> (Vec<Point>, Point) {
    let is_narrow = |figure: &Figure| 2 * figure.size.x + GUTTER <= width;
    let narrow = figures.iter().filter(|figure| is_narrow(figure));
    let column = narrow.map(|figure| figure.size.x).max().unwrap_or(0);
    let (mut places, mut next, mut size) = (Vec::new(), Point::default(), Point::default());
    for figure in figures {
        if next.x > 0 && (!is_narrow(figure) || next.x + column > width) {
            let y = size.y + i32::from(form == Form::Bare);
            next = Point { x: 0, y };
        }
        places.push(next);
        size.x = size.x.max(next.x + figure.size.x);
        size.y = size.y.max(next.y + figure.size.y);
        next.x += GUTTER + if is_narrow(figure) { column } else { width };
    }
    (places, size)
}

#[derive(Clone, Debug)]
pub struct Drawing {
    pub(super) form: Form,
    pub(super) routes: Vec<Route>,
    /// In the order of the graph's nodes.
    pub nodes: Vec<Area>,
    pub size: Point,
}

impl Drawing {
    fn assemble(form: Form, figures: &[Figure], places: &[Point], size: Point) -> Self {
        let mut nodes = vec![Area::default(); figures.iter().map(|f| f.nodes.len()).sum()];
        let mut routes = vec![Route::default(); figures.iter().map(|f| f.routes.len()).sum()];
        for (figure, &place) in figures.iter().zip(places) {
            for (node, area) in &figure.nodes {
                nodes[*node] = area.moved(place);
            }
            for (edge, route) in &figure.routes {
                routes[*edge] = route.moved(place);
            }
        }
        Self {
            form,
            routes,
            nodes,
            size,
        }
    }
}
