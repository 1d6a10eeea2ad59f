//! Finds, loads and verifies every manifest of a scenario.

pub(crate) mod host_paths;
mod library;
mod rules;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use url::Url;

pub(crate) use library::Library;
use library::{Failure, Loaded};

use crate::limits::{self, MAX_COMPONENTS, MAX_DEPTH, MAX_SCENARIO_BYTES};
use crate::manifest::{Document, Invalid, Place, Reference};
use crate::{Diagnostic, diagnostic};

/// The compiler's only way to the outside. It may be called from several threads at once.
pub trait Load: Sync {
    /// The bytes of a local file, or an error if it has more than `limit`.
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>>;

    /// The body at an `http` or `https` URL, within [`limits::MAX_REMOTE_BYTES`].
    fn fetch(&self, url: &Url) -> Result<Fetched, FetchError>;

    /// Where an absolute path leads once its links are resolved. It need not exist.
    fn real_path(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

#[derive(Clone, Debug)]
pub struct Fetched {
    /// Where the redirects ended.
    pub url: Url,
    pub body: Vec<u8>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum FetchError {
    #[error("{0}")]
    Failed(String),
    #[error("it is larger than {} MiB", limits::MAX_REMOTE_BYTES >> 20)]
    TooLarge,
}

/// A manifest together with all that it refers to. Components made from one URL share it.
pub(crate) struct Unit {
    /// As requested, before redirects.
    pub url: Url,
    pub document: Arc<Document>,
    pub children: BTreeMap<String, Rc<Unit>>,
    pub uses: BTreeMap<String, Rc<Unit>>,
    pub templates: BTreeMap<String, Vec<Rc<Unit>>>,
    /// Whether it or a descendant has `use` or `overlays`.
    has_uses: bool,
    /// The longest chain of manifests that starts here.
    height: usize,
    /// The components that it expands to, those of its uses included, and their bytes.
    components: usize,
    bytes: usize,
}

type Resolved<T> = Result<T, Vec<Diagnostic>>;

pub(crate) fn resolve(root: &Url, library: &mut Library) -> Resolved<Rc<Unit>> {
    library.prefetch(root);
    let mut resolver = Resolver {
        library,
        done: HashMap::new(),
        ancestors: Vec::new(),
    };
    let loaded = resolver
        .library
        .get(root)
        .map_err(|failure| match failure {
            Failure::Unreadable(error) => vec![error],
            Failure::Invalid(invalid) => invalid.errors,
        })?;
    let unit = resolver.expand(root, &loaded);
    library.release();
    unit
}

/// A place that names another manifest.
#[derive(Clone, Copy)]
struct Request<'a> {
    from: &'a Loaded,
    reference: &'a Reference,
    place: Place<'a>,
    is_template: bool,
}

struct Resolver<'a, 'l> {
    library: &'a mut Library<'l>,
    done: HashMap<Url, Rc<Unit>>,
    ancestors: Vec<(Url, Arc<Document>)>,
}

impl Resolver<'_, '_> {
    fn expand(&mut self, url: &Url, loaded: &Loaded) -> Resolved<Rc<Unit>> {
        self.ancestors.push((url.clone(), loaded.document.clone()));
        let children = self.declarations(loaded, "components")?;
        let uses = self.declarations(loaded, "use")?;
        let templates = self.templates(loaded)?;
        self.ancestors.pop();
        let document = loaded.document.clone();
        let instances = || children.values().chain(uses.values());
        let below = instances().chain(templates.values().flatten());
        // A child's name is part of every moniker beneath it.
        let bytes_under =
            |(name, unit): (&String, &Rc<Unit>)| unit.bytes + name.len() * unit.components;
        let unit = Unit {
            url: url.clone(),
            has_uses: !uses.is_empty() || children.values().any(|child| child.has_uses),
            height: 1 + below.map(|unit| unit.height).max().unwrap_or(0),
            components: 1 + instances().map(|unit| unit.components).sum::<usize>(),
            bytes: document.size
                + url.as_str().len()
                + children.iter().chain(&uses).map(bytes_under).sum::<usize>(),
            document,
            children,
            uses,
            templates,
        };
        if unit.components > MAX_COMPONENTS || unit.bytes > MAX_SCENARIO_BYTES {
            let error = limits::exceeded(format!(
                "this manifest expands to {} components and {} MiB; the limits are {MAX_COMPONENTS} and {} MiB",
                unit.components,
                unit.bytes >> 20,
                MAX_SCENARIO_BYTES >> 20
            ));
            return Err(vec![
                error
                    .at(unit.document.top().get("components").key())
                    .with_help(
                        "every entry in `components` is a copy of its manifest's whole tree",
                    ),
            ]);
        }
        let unit = Rc::new(unit);
        self.done.insert(url.clone(), unit.clone());
        Ok(unit)
    }

    fn declarations(
        &mut self,
        from: &Loaded,
        section: &str,
    ) -> Resolved<BTreeMap<String, Rc<Unit>>> {
        let (document, is_use) = (&from.document, section == "use");
        let manifest = &document.manifest;
        let mut units = BTreeMap::new();
        for (name, declaration) in if is_use {
            &manifest.uses
        } else {
            &manifest.components
        } {
            if !self.library.is_sealed() {
                rules::no_resolvers(document, declaration).map_err(|error| vec![error])?;
            }
            let place = document.place(section, name).get("manifest");
            let unit = self.request(Request {
                from,
                reference: &declaration.reference,
                place,
                is_template: false,
            })?;
            if is_use {
                rules::usable(name, &unit).map_err(|error| vec![error.at(place.value())])?;
            }
            units.insert(name.clone(), unit);
        }
        Ok(units)
    }

    fn templates(&mut self, from: &Loaded) -> Resolved<BTreeMap<String, Vec<Rc<Unit>>>> {
        let mut templates = BTreeMap::new();
        for (name, template) in &from.document.manifest.child_templates {
            let place = from.document.place("child_templates", name).get("manifest");
            let units = template
                .references()
                .iter()
                .enumerate()
                .map(|(index, reference)| {
                    self.request(Request {
                        from,
                        reference,
                        place: place.index(index),
                        is_template: true,
                    })
                });
            templates.insert(name.clone(), units.collect::<Resolved<_>>()?);
        }
        Ok(templates)
    }

    fn request(&mut self, request: Request) -> Resolved<Rc<Unit>> {
        let here = |error: Diagnostic| vec![error.at(request.place.value())];
        let url = request.from.locate(request.reference).map_err(here)?;
        let loaded = self.library.get(&url).and_then(|loaded| {
            loaded.verify(request.reference.digest.as_deref())?;
            Ok(loaded)
        });
        let loaded = loaded.map_err(|failure| match failure {
            Failure::Unreadable(error) => vec![request.blame(error)],
            Failure::Invalid(invalid) => self.with_ancestors(invalid),
        })?;
        self.check_cycle(&url).map_err(here)?;
        let unit = match self.done.get(&url) {
            Some(unit) => unit.clone(),
            None => self.expand(&url, &loaded)?,
        };
        rules::features_enabled(&request.from.document, &unit.document).map_err(
            |mut invalid| {
                invalid.errors = invalid.errors.into_iter().flat_map(here).collect();
                self.with_ancestors(invalid)
            },
        )?;
        Ok(unit)
    }

    fn check_cycle(&self, url: &Url) -> Result<(), Diagnostic> {
        const CODE: &str = "compiler::cycle";
        if let Some(start) = self
            .ancestors
            .iter()
            .position(|(ancestor, _)| ancestor == url)
        {
            let names = self.ancestors[start..]
                .iter()
                .map(|(_, document)| document.name());
            let through =
                diagnostic::listed(names.map(|name| name.rsplit('/').next().unwrap_or(name)));
            return Err(Diagnostic::coded(
                CODE,
                format!("a manifest includes itself, through {through}"),
            )
            .with_help("to share a service, declare it once and bind it to a slot of each user"));
        }
        if self.ancestors.len() + self.done.get(url).map_or(1, |unit| unit.height) > MAX_DEPTH {
            return Err(Diagnostic::coded(
                CODE,
                format!("manifests are nested more than {MAX_DEPTH} deep"),
            )
            .with_help("look for a manifest that includes itself under an ever longer path"));
        }
        Ok(())
    }

    /// Shows every manifest above that must list a missing feature too.
    fn with_ancestors(&self, invalid: Invalid) -> Vec<Diagnostic> {
        let Some(feature) = invalid.missing_feature else {
            return invalid.errors;
        };
        let ancestors = || self.ancestors.iter().rev().map(|(_, document)| &**document);
        let advise = |error| {
            ancestors().fold(error, |error, document| {
                rules::advise_feature(error, document, feature)
            })
        };
        invalid.errors.into_iter().map(advise).collect()
    }
}

impl Request<'_> {
    /// Places the reason why the manifest could not be loaded.
    fn blame(self, mut error: Diagnostic) -> Diagnostic {
        error
            .related
            .extend(error.location.take().map(|inside| *inside));
        if !self.is_template
            && error
                .code
                .as_ref()
                .is_some_and(|code| code.starts_with("resolver::"))
        {
            error = error.with_code("compiler::manifest_ref_resolution");
        }
        error.at(self.place.value())
    }
}
