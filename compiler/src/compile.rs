//! The steps of a compilation, in order.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use url::Url;

use crate::limits::MAX_IR_BYTES;
use crate::link::{self, Tree};
use crate::output::bundle;
use crate::overlay::INTERPOSER;
use crate::resolve::{self, Library};
use crate::{Diagnostic, Load, Overlays, Pruned, Scenario, Severity, lint, passes};

/// Room for the deepest tree of manifests, with the deepest schema at its end, in a debug build.
const STACK_BYTES: usize = 64 << 20;

/// What to compile. Paths are absolute.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    Manifest(Url),
    /// The path of a bundle's `bundle.json`.
    Bundle(PathBuf),
    /// Scenario IR, which is validated and otherwise left as it is.
    Ir(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Flatten the tree and remove dead code.
    pub optimize: bool,
    /// Codes of warnings to treat as errors; `warnings` stands for all of them.
    pub deny: Vec<String>,
    /// Give a scenario that has overlays as [`Compilation::overlays`], and not without them.
    pub apply_overlays: bool,
    /// Fill [`Compilation::bundle`].
    pub bundle: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            optimize: true,
            deny: Vec::new(),
            apply_overlays: true,
            bundle: false,
        }
    }
}

/// A result together with its problems.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Compilation {
    /// Present unless a diagnostic is an error, or it waits for `overlays`.
    pub scenario: Option<Scenario>,
    /// What must be run to get the scenario.
    #[serde(skip)]
    pub overlays: Option<Arc<Overlays>>,
    /// The monikers of the overlays' own components, which are no part of the scenario.
    pub helpers: BTreeSet<String>,
    pub diagnostics: Vec<Diagnostic>,
    /// Every local file that was read, or looked for in vain.
    pub files: BTreeSet<PathBuf>,
    /// The programs that were removed as dead code.
    pub pruned: Vec<Pruned>,
    /// The path or URL of each component's manifest, by moniker, pruned components included.
    pub manifests: BTreeMap<String, String>,
    /// The files of a bundle, by their path inside it.
    #[serde(skip)]
    pub bundle: BTreeMap<PathBuf, Vec<u8>>,
}

impl Compilation {
    /// Whether `moniker` is that of a helper, or one that the overlays may give an interposer.
    pub fn is_of_overlays(&self, moniker: &str) -> bool {
        self.helpers.contains(moniker) || (!self.helpers.is_empty() && moniker.contains(INTERPOSER))
    }
}

/// Compiles `input`. It blocks, and works on a thread of its own, whatever the caller's stack.
pub fn compile(input: &Input, options: &Options, loader: &dyn Load) -> Compilation {
    on_large_stack(|| run(input, options, loader)).unwrap_or_else(|error| Compilation {
        diagnostics: vec![error],
        ..Compilation::default()
    })
}

pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Diagnostic> {
    let thread = std::thread::Builder::new().name("compiler".to_owned());
    std::thread::scope(|scope| {
        let running = thread.stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let running = running.map_err(|error| {
            Diagnostic::error(format!("cannot start a thread to compile on: {error}"))
        })?;
        Ok(running
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn run(input: &Input, options: &Options, loader: &dyn Load) -> Compilation {
    let mut library = Library::new(loader);
    let mut compilation = Compilation::default();
    if let Err(errors) = compilation.build(input, options, &mut library) {
        compilation.diagnostics.extend(errors);
    }
    compilation.files = library.files.into_iter().collect();
    // The components made from one manifest would each repeat its problems.
    let mut seen = HashSet::new();
    compilation
        .diagnostics
        .retain(|diagnostic| seen.insert(diagnostic.clone()));
    for diagnostic in &mut compilation.diagnostics {
        let denies = |code: &String| code == "warnings" || Some(code) == diagnostic.code.as_ref();
        if diagnostic.severity == Severity::Warning && options.deny.iter().any(denies) {
            diagnostic.severity = Severity::Error;
        }
    }
    if compilation.diagnostics.iter().any(Diagnostic::is_error) {
        (compilation.scenario, compilation.overlays) = (None, None);
    }
    compilation
}

impl Compilation {
    fn build(
        &mut self,
        input: &Input,
        options: &Options,
        library: &mut Library,
    ) -> Result<(), Vec<Diagnostic>> {
        let url = match input {
            Input::Manifest(url) => url.clone(),
            Input::Bundle(index) => bundle::read(index, library)?,
            Input::Ir(_) if options.bundle => {
                return Err(vec![Diagnostic::error(
                    "a bundle holds manifests, so it cannot be made from Scenario IR",
                )]);
            }
            Input::Ir(path) => {
                let scenario = library
                    .read_text(path, MAX_IR_BYTES)
                    .and_then(|text| Scenario::from_ir(&text));
                self.scenario = Some(scenario.map_err(|error| vec![error])?);
                return Ok(());
            }
        };
        let root = resolve::resolve(&url, library)?;
        resolve::host_paths::confine(&root, library.loader)?;
        let tree = Tree::new(&root);
        let manifests = tree
            .instances
            .iter()
            .map(|each| (each.moniker.clone(), each.document().name().to_owned()));
        self.manifests = manifests.collect();
        self.diagnostics = link::check_interpolations(&tree);
        let interpolates = self.diagnostics.is_empty();
        let linked = link::link(&tree);
        self.diagnostics.extend(lint::lint(
            &tree,
            linked.as_ref().ok().map(|(main, _)| main),
        ));
        let (linked, uses) = linked?;
        let (scenario, pruned, advice) = passes::run(&tree, linked, options.optimize);
        // A misspelt slot already has its error, and looks unmentioned.
        if interpolates {
            self.diagnostics.extend(advice);
        }
        let used = uses.iter().flat_map(|uses| &uses.linked);
        let helpers = used.flat_map(|used| &used.tree.instances);
        self.helpers = helpers.map(|helper| helper.moniker.clone()).collect();
        if options.apply_overlays {
            self.overlays = Overlays::new(&tree, uses, &scenario).map(Arc::new);
        }
        if options.bundle {
            self.bundle = bundle::write(&tree).map_err(|error| vec![error])?;
        }
        self.scenario = self.overlays.is_none().then_some(scenario);
        self.pruned = pruned;
        Ok(())
    }
}
