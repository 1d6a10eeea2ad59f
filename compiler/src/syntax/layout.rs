//! Uses indentation to guess where a closing bracket went missing.

use super::{Kind, Node};
use crate::{Diagnostic, Source};

/// Adds to `error` the first place where the text steps out of a bracket that is still open.
pub(super) fn suspect_bracket(error: Diagnostic, source: &Source, tree: &Node) -> Diagnostic {
    let mut suspects = Vec::new();
    for (_, child) in children(tree) {
        collect(source.text(), child, &mut suspects);
    }
    // The innermost bracket, among those that the earliest line steps out of.
    let Some((item, open)) = suspects
        .into_iter()
        .min_by_key(|&(item, open)| (item, usize::MAX - open))
    else {
        return error;
    };
    let close = if source.text()[open..].starts_with('{') {
        '}'
    } else {
        ']'
    };
    let line = source.locate(open..open).line;
    let label =
        format!("going by the indentation, the `{close}` for line {line} belongs before this");
    error.with_related(source.locate(item..item), label)
}

/// Each item's start, and its value.
fn children(node: &Node) -> Vec<(usize, &Node)> {
    match &node.kind {
        Kind::Array(items) => items.iter().map(|item| (item.span.start, item)).collect(),
        Kind::Object(object) => object
            .members()
            .iter()
            .map(|member| (member.key_span.start, &member.value))
            .collect(),
        _ => Vec::new(),
    }
}

fn collect(text: &str, node: &Node, suspects: &mut Vec<(usize, usize)>) {
    let open = node.span.start;
    let mut own = None;
    for (start, child) in children(node) {
        let before = text[..start].trim_end_matches([' ', '\t']);
        if before.ends_with('\n')
            && start - before.len() <= *own.get_or_insert_with(|| indentation(text, open))
        {
            return suspects.push((start, open));
        }
        collect(text, child, suspects);
    }
}

fn indentation(text: &str, offset: usize) -> usize {
    let line = text[..offset].rsplit('\n').next().unwrap_or_default();
    line.len() - line.trim_start_matches([' ', '\t']).len()
}
