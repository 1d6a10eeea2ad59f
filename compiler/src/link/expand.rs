//! Applies the guards and interpolations whose values are known at compile time.

use serde_json::Value;

use crate::config::{Known, Repeats};
use crate::limits::MAX_EXPANDED;
use crate::scenario::{Each, Guard, Interpolated, Part, Resource, ResourceParams, When};
use crate::{Diagnostic, json};

/// One copy of an endpoint or mount: what is left of its guard, and its item if that is known.
pub(super) struct Repetition {
    pub guard: Guard,
    pub item: Option<Value>,
}

/// Applies as much of `guard` as is known. `made` is the number of copies so far.
pub(super) fn copies(
    guard: &Guard,
    known: Known,
    made: usize,
) -> Result<Vec<Repetition>, Diagnostic> {
    let mut guard = guard.clone();
    if let Some(When::Config(path)) = &guard.when {
        match known.is_present(path) {
            Some(false) => return Ok(Vec::new()),
            Some(true) => guard.when = None,
            None => {}
        }
    }
    let Some(Each::Config(path)) = &guard.each else {
        return Ok(vec![Repetition { guard, item: None }]);
    };
    match known.repeats(path) {
        Repeats::Runtime => Ok(vec![Repetition { guard, item: None }]),
        Repeats::NotAList => Err(Diagnostic::error(format!(
            "`each` needs a list, and `config.{path}` is not one"
        ))),
        Repeats::Known(items) if made + items.len() > MAX_EXPANDED => Err(Diagnostic::error(
            format!("`each` makes more than {MAX_EXPANDED} of these"),
        )),
        Repeats::Known(items) => {
            guard.each = None;
            let copy = |item| Repetition {
                guard: guard.clone(),
                item: Some(item),
            };
            Ok(items.into_iter().map(copy).collect())
        }
    }
}

/// The text of `part`, if it is known at compile time.
pub(super) fn known_text(
    part: &Part,
    known: Known,
    item: Option<&Value>,
) -> Result<Option<String>, Diagnostic> {
    let value = match (part, item) {
        (Part::Literal(text), _) => return Ok(Some(text.clone())),
        (Part::Config(path), _) => known.value(path),
        (Part::Item(path), Some(item)) => Some(json::at(item, path).cloned().unwrap_or_default()),
        (Part::Item(_), None) | (Part::Slots(_), _) => None,
    };
    let no_text = || Diagnostic::error(format!("`{part}` is null or missing, so it has no text"));
    value
        .map(|value| json::inserted(&value).ok_or_else(no_text))
        .transpose()
}

/// Renders text that must be wholly known at compile time.
pub(super) fn render(
    text: &Interpolated,
    known: Known,
    item: Option<&Value>,
) -> Result<String, Diagnostic> {
    let part = |part: &Part| {
        known_text(part, known, item)?.ok_or_else(|| match part {
            Part::Item(_) => Diagnostic::error(format!("`{part}` is used outside an `each`")),
            _ => not_known(part),
        })
    };
    text.parts().iter().map(part).collect()
}

pub(super) fn not_known(what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("`{what}` is needed at compile time, but is not known then")).with_help(
        "slots and the root's config, even its defaults, arrive only when the scenario runs\nwrite the value here, or set it in the parent's `config` without referring to root config",
    )
}

/// For a resource that is written in no file, so its error has no place.
pub(crate) fn render_resource(
    resource: &Resource<Interpolated>,
    known: Known,
) -> Result<Resource, Diagnostic> {
    let params = resource.params.named();
    let [size, retention, sharing] =
        params.map(|(_, text)| text.map(|text| render(text, known, None)).transpose());
    let params = ResourceParams {
        size: size?,
        retention: retention?,
        sharing: sharing?,
    };
    let kind = resource.kind;
    Ok(Resource { kind, params })
}
