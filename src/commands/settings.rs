//! What `check` and `compile` say about settings, those of `workbench.json5` included.

use std::path::{Path, PathBuf};

use amber_compiler::{Compilation, Diagnostic, Scenario, Severity};
use amber_control::ROOT_NAMES;
use amber_engine::loader::Target;
use amber_plan::Development;
use amber_plan::inputs::TextFile;

pub fn check(manifest: &Path, denied: &[String], compilation: &mut Compilation) {
    let mut found = Vec::new();
    let root = root_of(manifest);
    let mut development = development_of(root.as_deref(), &mut found);
    if let Some(scenario) = &compilation.scenario {
        development.forget(|moniker| compilation.is_of_overlays(moniker));
        // A manifest of another name may be one of several roots that share the file.
        if root.is_some_and(|root| ROOT_NAMES.iter().any(|name| root.ends_with(name))) {
            found.extend(development.unmatched(scenario));
        }
        found.extend(development.misfits(scenario));
    }
    deny(denied, &mut found);
    if found.iter().any(Diagnostic::is_error) {
        compilation.scenario = None;
    }
    compilation.diagnostics.extend(found);
}

/// The settings that `scenario` will run without, whatever it is compiled to.
pub fn lost_by_compiling(manifest: &Path, scenario: &Scenario) -> Vec<Diagnostic> {
    let mut lost = Development::default().misfits(scenario);
    // Errors in workbench.json5 must not stop a compilation.
    let development = development_of(root_of(manifest).as_deref(), &mut Vec::new());
    lost.extend(development.left_out(scenario));
    lost
}

/// Applies `-D` to the warnings that have a code.
pub fn deny(denied: &[String], diagnostics: &mut [Diagnostic]) {
    for diagnostic in diagnostics {
        let is_denied = |code: &String| denied.iter().any(|d| d == "warnings" || d == code);
        if diagnostic.code.as_ref().is_some_and(is_denied) {
            diagnostic.severity = Severity::Error;
        }
    }
}

fn root_of(argument: &Path) -> Option<PathBuf> {
    Some(Target::find(argument).ok()?.manifest_path()?.to_owned())
}

fn development_of(root: Option<&Path>, diagnostics: &mut Vec<Diagnostic>) -> Development {
    let file = root.filter(|root| !is_beside_a_root(root));
    let file = file.map(|root| root.with_file_name(Development::FILE_NAME));
    let file = file.filter(|file| file.is_file()).map(TextFile::new);
    file.map(|file| Development::read(&file, diagnostics))
        .unwrap_or_default()
}

/// Such a manifest is most likely a child, which the file's monikers are not about.
fn is_beside_a_root(manifest: &Path) -> bool {
    let roots = ROOT_NAMES.map(|name| manifest.with_file_name(name));
    !roots.iter().any(|root| root == manifest) && roots.iter().any(|root| root.is_file())
}
