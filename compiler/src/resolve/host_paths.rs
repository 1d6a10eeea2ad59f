//! Keeps the paths that manifests name inside the root manifest's folder.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use super::Unit;
use crate::limits::MAX_REPORTED;
use crate::manifest::Place;
use crate::scenario::Launch;
use crate::{Diagnostic, Load};

const CODE: &str = "compiler::host_path";
const IN_WORKBENCH: &str =
    "to allow it, name the path in workbench.json5, under the component's moniker";

type Checked = Result<(), Vec<Diagnostic>>;

pub(crate) fn confine(root: &Unit, loader: &dyn Load) -> Checked {
    let project = folder_of(root).map(|folder| loader.real_path(&folder));
    let mut errors = Vec::new();
    walk(root, false, &mut HashSet::new(), &mut |unit, is_dynamic| {
        for (key, path, place) in paths_of(unit) {
            let problem = match (folder_of(unit), &project) {
                _ if is_dynamic => dynamic(key),
                (Some(folder), Some(project)) => {
                    let real = loader.real_path(&joined(&folder, path));
                    let is_home = Path::new(path).starts_with("~");
                    if real.starts_with(project) && !is_home {
                        continue;
                    }
                    let end = if is_home { Path::new(path) } else { &real };
                    let end = end.display();
                    format!("`{key}` leads to {end}, which is outside the root manifest's folder")
                }
                _ => format!("a manifest that is fetched cannot use `{key}`"),
            };
            errors.push(refusal(problem, place));
        }
    });
    verdict(errors)
}

/// For a manifest that a program has chosen to create a child from.
pub(crate) fn forbid(child: &Unit) -> Checked {
    let mut errors = Vec::new();
    walk(child, true, &mut HashSet::new(), &mut |unit, _| {
        errors.extend(paths_of(unit).map(|(key, _, place)| refusal(dynamic(key), place)));
    });
    verdict(errors)
}

fn dynamic(key: &str) -> String {
    format!("the manifest of a dynamic child cannot use `{key}`")
}

fn refusal(problem: String, place: Place) -> Diagnostic {
    let error = Diagnostic::coded(CODE, problem).at(place.value());
    error.with_help(IN_WORKBENCH)
}

fn verdict(mut errors: Vec<Diagnostic>) -> Checked {
    errors.truncate(MAX_REPORTED);
    errors.is_empty().then_some(()).ok_or(errors)
}

fn walk(
    unit: &Unit,
    is_dynamic: bool,
    seen: &mut HashSet<(*const Unit, bool)>,
    visit: &mut dyn FnMut(&Unit, bool),
) {
    if !seen.insert((unit, is_dynamic)) {
        return;
    }
    visit(unit, is_dynamic);
    for child in unit.children.values().chain(unit.uses.values()) {
        walk(child, is_dynamic, seen, visit);
    }
    for template in unit.templates.values().flatten() {
        walk(template, true, seen, visit);
    }
}

fn paths_of(unit: &Unit) -> impl Iterator<Item = (&'static str, &str, Place<'_>)> {
    let (document, programs) = (&unit.document, unit.document.manifest.program.iter());
    programs.flat_map(move |program| {
        // Any other program's `cwd` is in its own file system.
        let is_direct = matches!(program.launch, Launch::Native { .. });
        let paths = program.launch.settings().paths();
        let paths = paths.filter(move |(key, ..)| is_direct || *key != "cwd");
        paths.map(|(key, index, path)| (key, path, document.place("program", key).index(index)))
    })
}

fn folder_of(unit: &Unit) -> Option<PathBuf> {
    let file = (unit.url.scheme() == "file").then(|| unit.url.to_file_path().ok())??;
    file.parent().map(Path::to_owned)
}

/// `..` is taken by name, as the plan takes it.
fn joined(folder: &Path, path: &str) -> PathBuf {
    let mut joined = folder.to_owned();
    for component in Path::new(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(joined.pop()),
            other => joined.push(other),
        }
    }
    joined
}
