//! Draws a scenario for Graphviz.

use std::collections::HashSet;

use crate::Scenario;
use crate::scenario::{ComponentId, Edge, Origin};

impl Scenario {
    /// The graph in the DOT language.
    pub fn to_dot(&self) -> String {
        let mut dot = Dot {
            scenario: self,
            touched: self.edges.iter().flat_map(Edge::ends).collect(),
            text: "digraph scenario {\n  rankdir=LR;\n  compound=true;\n".to_owned(),
        };
        dot.component(self.root, 1);
        dot.boxes();
        self.edges.iter().for_each(|edge| dot.edge(edge));
        for (index, export) in self.exports.iter().enumerate() {
            let (from, kind) = (export.from.component, export.capability.kind);
            dot.line(1, &format!("c{from} -> e{index} [label=\"{kind}\"];"));
        }
        dot.text + "}\n"
    }
}

struct Dot<'a> {
    scenario: &'a Scenario,
    touched: HashSet<ComponentId>,
    text: String,
}

impl Dot<'_> {
    fn line(&mut self, depth: usize, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(depth));
    }

    fn component(&mut self, id: ComponentId, depth: usize) {
        let Some(component) = self.scenario.component(id) else {
            return;
        };
        let (is_root, label) = (id == self.scenario.root, quoted(&component.moniker));
        if !is_root && component.children.is_empty() {
            return self.line(depth, &format!("c{id} [label={label}];"));
        }
        self.line(depth, &format!("subgraph cluster_{id} {{"));
        self.line(
            depth + 1,
            if is_root {
                "penwidth=2;"
            } else {
                "penwidth=1;"
            },
        );
        self.line(depth + 1, &format!("label={label};"));
        if is_root && component.program.is_some() {
            self.line(depth + 1, &format!("c{id} [label=\"program\"];"));
        } else if component.program.is_some() || self.touched.contains(&id) {
            self.line(depth + 1, &format!("c{id} [label={label}];"));
        }
        for &child in &component.children {
            self.component(child, depth + 1);
        }
        self.line(depth, "}");
    }

    fn boxes(&mut self) {
        let scenario = self.scenario;
        for (index, export) in scenario.exports.iter().enumerate() {
            let endpoint = scenario.endpoint(&export.from);
            let label = endpoint.map_or(export.name.clone(), |e| {
                format!("{}:{}", e.protocol, e.port)
            });
            self.line(
                1,
                &format!("e{index} [label={}, shape=box];", quoted(&label)),
            );
        }
        for name in ["framework", "external"] {
            if scenario.edges.iter().any(|edge| start(edge).0 == name) {
                self.line(1, &format!("{name} [label=\"{name}\", shape=box];"));
            }
        }
    }

    fn edge(&mut self, edge: &Edge) {
        let (from, label) = start(edge);
        let style = if edge.weak {
            ", style=dashed, constraint=false"
        } else {
            ""
        };
        self.line(
            1,
            &format!(
                "{from} -> c{} [label={}{style}];",
                edge.to.component,
                quoted(&label)
            ),
        );
    }
}

/// The node that an edge leaves, and its label.
fn start(edge: &Edge) -> (String, String) {
    match &edge.from {
        Origin::Component(from) => (format!("c{}", from.component), from.provide.clone()),
        Origin::Resource {
            component,
            resource,
        } => (format!("c{component}"), format!("resources.{resource}")),
        Origin::Framework { capability, .. } => {
            ("framework".to_owned(), format!("framework.{capability}"))
        }
        Origin::External { slot } => ("external".to_owned(), format!("slots.{}", slot.slot)),
    }
}

fn quoted(label: &str) -> String {
    let escaped = label.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace('\r', "\\r"))
}
