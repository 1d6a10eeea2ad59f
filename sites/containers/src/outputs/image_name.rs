//! A program's `image`, which the platform must know before any of amber's code runs.

use amber_compiler::Diagnostic;
use amber_compiler::evaluate::Fragment;
use amber_compiler::scenario::{Component, Launch};
use amber_plan::inputs::{Input, InputKind, Wanted};

pub(super) enum Part<'a> {
    Text(String),
    /// An input, and the text that stands for it if it is not set.
    Input(&'a Input, Option<String>),
}

pub(super) fn parts<'a>(
    wanted: &'a Wanted,
    component: &Component,
) -> Result<Vec<Part<'a>>, Diagnostic> {
    let Some(Launch::Container { image, .. }) = component.program.as_ref().map(|p| &p.launch)
    else {
        return Ok(Vec::new());
    };
    let part = |fragment| match fragment {
        Fragment::Text(text) => Some(Part::Text(text)),
        Fragment::Leaf { path, default } => {
            let mut inputs = wanted.inputs();
            let input = inputs.find(|i| i.kind == InputKind::Config && i.key == path);
            Some(Part::Input(input?, default))
        }
    };
    let fragments = wanted.evaluator.fragments(component.id, image);
    let parts = fragments.and_then(|all| all.into_iter().map(part).collect());
    parts.ok_or_else(|| {
        let moniker = &component.moniker;
        Diagnostic::error(format!(
            "the `image` of {moniker} cannot be written into an output"
        ))
        .with_help("use only text, and config values that are strings or numbers")
    })
}
