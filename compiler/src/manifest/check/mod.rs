//! The checks that need only one manifest. The first failure ends them.

mod names;
mod program;
mod version;
mod wiring;

pub(super) use version::{version_gates, version_range};

use super::{Document, Invalid, Manifest};
use crate::scenario::CapabilityKind;
use crate::schema::{Breach, ConfigSchema};
use crate::{Diagnostic, Location};

pub(super) fn declarations(document: &Document) -> Result<(), Invalid> {
    names::uses_and_overlays(document)?;
    names::declared_names(document)?;
    names::environments(document)?;
    names::capabilities(document)?;
    names::templates(document)?;
    wiring::bindings(document)?;
    wiring::exports(document)?;
    program::endpoints(document)?;
    program::provides(document)?;
    program::mounts(document)?;
    Ok(program::launch(document)?)
}

pub(super) fn config_schema(document: &Document) -> Result<Option<ConfigSchema>, Vec<Diagnostic>> {
    let schema = document
        .manifest
        .config_schema
        .as_ref()
        .map(ConfigSchema::new);
    let explain = |breach| explain_breach(document, breach);
    schema
        .transpose()
        .map_err(|breaches| breaches.into_iter().map(explain).collect())
}

fn explain_breach(document: &Document, breach: Breach) -> Diagnostic {
    let place = document.top().get("config_schema").pointer(&breach.pointer);
    let location = if breach.at_key {
        place.key()
    } else {
        place.value()
    };
    let mut error = breach
        .error
        .with_code("manifest::invalid_config_schema")
        .at(location);
    if let Some(name) = breach.bad_name {
        for entry in document.entries() {
            let uses_it = |path: &str| path.split('.').any(|segment| segment == name);
            let mut mentions = entry.mentions();
            if let Some((_, place)) =
                mentions.find(|(mention, _)| mention.config().is_some_and(uses_it))
            {
                error = error.with_related(place.value(), "rename it here too");
            }
        }
    }
    error
}

pub(super) fn framework_capability(
    document: &Document,
    name: &str,
    at: impl Fn() -> Location,
) -> Result<(), Invalid> {
    let Some(kind) = CapabilityKind::framework(name) else {
        let message = format!("the framework has no capability `{name}`");
        let names = CapabilityKind::FRAMEWORK.map(|kind| kind.to_string());
        let error = Diagnostic::coded("manifest::unknown_framework_capability", message);
        return Err(error.at(at()).suggest(name, "it has", &names).into());
    };
    let manifest = &document.manifest;
    if kind == CapabilityKind::Component || manifest.experimental_features.contains(&kind) {
        return Ok(());
    }
    let message = format!("`framework.{kind}` needs the experimental feature `{kind}`");
    let error = Diagnostic::coded("manifest::framework_capability_requires_feature", message)
        .at(at())
        .with_help(format!(
            "write this at the top level of this manifest, and of every manifest that includes it:\n  {}",
            feature_line(manifest, kind)
        ));
    Err(Invalid {
        errors: vec![error],
        missing_feature: Some(kind),
    })
}

/// The line that gives `manifest` one more feature.
pub(crate) fn feature_line(manifest: &Manifest, feature: CapabilityKind) -> String {
    let mut features = manifest.experimental_features.clone();
    features.insert(feature);
    format!(
        "experimental_features: {},",
        crate::json::compact(&features)
    )
}
