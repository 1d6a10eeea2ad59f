use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use url::Url;

use crate::compile::on_large_stack;
use crate::link;
use crate::manifest::Document;
use crate::resolve::{self, Library, Unit};
use crate::scenario::{CapabilityKind, CatalogEntry, ChildTemplate, Launch, Slot};
use crate::{Diagnostic, FetchError, Fetched, Load};

/// Frozen manifests, by URL.
pub type Catalog = BTreeMap<String, CatalogEntry>;

#[derive(Clone, Debug)]
pub struct Blueprint {
    url: Url,
    document: Arc<Document>,
    /// The manifest itself, and its children and templates at any depth.
    catalog: Catalog,
}

impl Blueprint {
    pub fn frozen(url: &Url, catalog: &Catalog) -> Result<Self, Vec<Diagnostic>> {
        on_large_stack(|| Ok(Self::of(&*resolve_frozen(url, catalog)?))).map_err(|e| vec![e])?
    }

    /// It blocks. The blueprint is known by the URL at which any redirects ended.
    pub fn load(url: &Url, loader: &dyn Load) -> Result<Self, Vec<Diagnostic>> {
        let load = || {
            Ok(Self::of(&*resolve::resolve(
                url,
                &mut Library::new(loader),
            )?))
        };
        let loaded: Result<Self, Vec<Diagnostic>> = on_large_stack(load).map_err(|e| vec![e])?;
        let mut blueprint = loaded?;
        if let Ok(last) = Url::parse(blueprint.document.name())
            && let Some(mut entry) = blueprint.catalog.remove(url.as_str())
        {
            entry.source_ref = last.to_string();
            blueprint.catalog.insert(last.to_string(), entry);
            blueprint.url = last;
        }
        Ok(blueprint)
    }

    fn of(unit: &Unit) -> Self {
        Self {
            url: unit.url.clone(),
            document: unit.document.clone(),
            catalog: link::catalog_of(vec![unit]),
        }
    }

    pub fn url(&self) -> &Url {
        &self.url
    }

    pub fn digest(&self) -> &str {
        &self.document.digest
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn slots(&self) -> &BTreeMap<String, Slot> {
        &self.document.manifest.slots
    }

    /// Sorted.
    pub fn exports(&self) -> impl Iterator<Item = &String> {
        self.document.manifest.exports.keys()
    }

    /// Each top-level property of its config, and whether it must be given a value.
    pub fn config_fields(&self) -> BTreeMap<&str, bool> {
        let fields = self.document.schema.iter().flat_map(|schema| {
            let paths = schema.paths.iter();
            let top = paths.filter(|(path, _)| !path.is_empty() && !path.contains('.'));
            top.map(|(path, p)| {
                (
                    path.as_str(),
                    p.required && schema.default_at(path).is_none(),
                )
            })
        });
        fields.collect()
    }

    /// These cover all that is beneath it, since a parent must list its children's.
    pub fn features(&self) -> &BTreeSet<CapabilityKind> {
        &self.document.manifest.experimental_features
    }

    pub fn has_overlays(&self) -> bool {
        let mut manifests = self
            .catalog
            .values()
            .map(|entry| &entry.manifest.0.manifest);
        manifests.any(|manifest| !manifest.overlays.is_empty())
    }
}

impl CatalogEntry {
    pub fn launch(&self) -> Option<&Launch> {
        Some(&self.manifest.0.manifest.program.as_ref()?.launch)
    }
}

impl ChildTemplate {
    /// Whether `name_pattern` matches somewhere in `name`. The error says why it is no pattern.
    pub fn allows_name(&self, name: &str) -> Result<bool, String> {
        let Some(pattern) = self.limits.as_ref().and_then(|l| l.name_pattern.as_ref()) else {
            return Ok(true);
        };
        // This engine never backtracks, so no name can stall the run.
        let options =
            jsonschema::options().with_pattern_options(jsonschema::PatternOptions::regex());
        let validator = options.build(&serde_json::json!({ "pattern": pattern }));
        let validator = validator.map_err(|error| error.to_string())?;
        Ok(validator.is_valid(&name.into()))
    }
}

pub(super) fn resolve_frozen(url: &Url, catalog: &Catalog) -> Result<Rc<Unit>, Vec<Diagnostic>> {
    let mut library = Library::new(&Nothing);
    let entries = catalog.iter();
    let documents = entries.filter_map(|(key, e)| Some((key.parse().ok()?, e.manifest.0.clone())));
    library.seal("catalog", documents);
    resolve::resolve(url, &mut library)
}

/// The loader of a library that is sealed.
struct Nothing;

impl Load for Nothing {
    fn read(&self, _: &Path, _: u64) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn fetch(&self, _: &Url) -> Result<Fetched, FetchError> {
        Err(FetchError::Failed("it is not in the catalog".to_owned()))
    }
}
