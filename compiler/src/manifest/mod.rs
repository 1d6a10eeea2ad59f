//! One manifest: its text, what it declares, and its digest.

mod check;
mod child;
mod entry;
mod mount;
mod place;
mod program;
mod read;
mod wiring;

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use semver::Version;
use serde::{Serialize, Serializer};
use serde_json::Value;
use sha2::{Digest, Sha256};

pub(crate) use check::feature_line;
pub(crate) use child::{
    Declaration, Environment, Limits, Reference, TemplateDecl, TemplateManifests, hash_of,
};
pub(crate) use entry::{Entry, Role};
pub(crate) use mount::{MountSource, check_mount_path};
pub(crate) use place::Place;
pub(crate) use program::{EndpointDecl, MountDecl, ProgramDecl};
pub(crate) use read::shell_words;
pub(crate) use wiring::{Binding, BindingFlaw, ExportDecl, Owner, overlay_parts};

use crate::encoding::{self, Encoding};
use crate::scenario::{CapabilityKind, Interpolated, Provide, Resource, Slot};
use crate::schema::ConfigSchema;
use crate::syntax::Node;
use crate::{Diagnostic, Source};

/// Gives the content of a `{ file }` reference, or says why it cannot.
pub(crate) type ReadFile<'a> = &'a mut dyn FnMut(&str) -> Result<String, String>;

/// What a manifest declares. Its serde form is the canonical text that the digest covers.
#[derive(Debug, Serialize)]
pub(crate) struct Manifest {
    #[serde(serialize_with = "as_text")]
    pub manifest_version: Version,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub experimental_features: BTreeSet<CapabilityKind>,
    pub program: Option<ProgramDecl>,
    pub components: BTreeMap<String, Declaration>,
    #[serde(rename = "use")]
    pub uses: BTreeMap<String, Declaration>,
    pub environments: BTreeMap<String, Environment>,
    pub config_schema: Option<Value>,
    pub slots: BTreeMap<String, Slot>,
    pub provides: BTreeMap<String, Provide>,
    pub resources: BTreeMap<String, Resource<Interpolated>>,
    pub child_templates: BTreeMap<String, TemplateDecl>,
    pub bindings: Vec<Binding>,
    pub overlays: Vec<String>,
    pub exports: BTreeMap<String, ExportDecl>,
    #[serde(skip)]
    pub metadata: Option<Value>,
}

/// A manifest that passed every check that needs no other manifest.
#[derive(Debug)]
pub(crate) struct Document {
    pub manifest: Manifest,
    pub schema: Option<ConfigSchema>,
    pub digest: String,
    /// Bytes of the canonical text, the metadata and the defaults, which each instance copies.
    pub size: usize,
    source: Source,
    encoding: Encoding,
    refers_to_files: bool,
    tree: Node,
}

/// Why a text is not a manifest.
#[derive(Clone, Debug)]
pub(crate) struct Invalid {
    /// Never empty.
    pub errors: Vec<Diagnostic>,
    /// A feature that it must list, and so must every manifest above it.
    pub missing_feature: Option<CapabilityKind>,
}

impl From<Vec<Diagnostic>> for Invalid {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Self {
            errors,
            missing_feature: None,
        }
    }
}

impl From<Diagnostic> for Invalid {
    fn from(error: Diagnostic) -> Self {
        vec![error].into()
    }
}

impl Document {
    pub fn read(name: &str, bytes: &[u8], read_file: ReadFile) -> Result<Self, Invalid> {
        let decoded = encoding::decode(bytes)
            .map_err(|error| error.diagnostic(name).with_code("resolver::io_error"))?;
        let source = Source::new(name, decoded.text);
        let mut refers_to_files = false;
        let (tree, manifest, file_error) = read::manifest(&source, &mut |path| {
            refers_to_files = true;
            read_file(path)
        })?;
        let canonical = crate::json::compact(&manifest);
        let metadata = manifest.metadata.as_ref().map(crate::json::compact);
        let mut document = Self {
            manifest,
            schema: None,
            digest: format!("sha256:{}", STANDARD.encode(Sha256::digest(&canonical))),
            size: canonical.len() + metadata.map_or(0, |text| text.len()),
            source,
            encoding: decoded.encoding,
            refers_to_files,
            tree,
        };
        check::version_range(&document)?;
        file_error.map_or(Ok(()), Err)?;
        check::version_gates(&document)?;
        document.schema = check::config_schema(&document)?;
        document.size += document
            .schema
            .as_ref()
            .map_or(0, |schema| crate::json::compact(&schema.defaults).len());
        check::declarations(&document)?;
        Ok(document)
    }

    /// For a manifest that is kept in a bundle or a catalog, or is made from an overlay's answer.
    pub fn read_alone(name: &str, bytes: &[u8]) -> Result<Self, Invalid> {
        let cause = "this manifest has no folder of its own; write the text inline";
        Self::read(name, bytes, &mut |_| Err(cause.to_owned()))
    }

    pub fn verify(&self, pin: Option<&str>) -> Result<(), Diagnostic> {
        let Some(pin) = pin.filter(|pin| *pin != self.digest) else {
            return Ok(());
        };
        let message = format!("{} is not the manifest that was pinned", self.name());
        Err(
            Diagnostic::coded("resolver::mismatched_digest", message).with_help(format!(
                "pinned: {pin}\nfound:  {}\nif you trust the change, pin the new digest",
                self.digest
            )),
        )
    }

    /// The file as it was stored or, if it refers to other files, with their content in it.
    pub fn self_contained(&self) -> Vec<u8> {
        match self.refers_to_files {
            true => crate::json::pretty(&self.manifest.with_metadata()).into_bytes(),
            false => self.encoding.encode(self.source.text()),
        }
    }

    /// The path or URL that diagnostics name.
    pub fn name(&self) -> &str {
        self.source.name()
    }

    pub fn top(&self) -> Place<'_> {
        Place::new(&self.source, &self.tree)
    }

    /// Where `key` of a top-level map is written.
    pub fn place(&self, section: &str, key: &str) -> Place<'_> {
        self.top().get(section).get(key)
    }

    pub fn binding_place(&self, index: usize) -> Place<'_> {
        self.top().get("bindings").index(index)
    }

    pub fn has_config_path(&self, path: &str) -> bool {
        self.schema.as_ref().is_some_and(|schema| schema.has(path))
    }
}

impl Manifest {
    /// The form that catalogs and bundles store.
    pub fn with_metadata(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Full<'a> {
            #[serde(flatten)]
            manifest: &'a Manifest,
            #[serde(skip_serializing_if = "Option::is_none")]
            metadata: Option<&'a Value>,
        }
        Full {
            manifest: self,
            metadata: self.metadata.as_ref(),
        }
    }

    /// The manifests that it names: its children, its uses, then those of its templates.
    pub fn references(&self) -> impl Iterator<Item = &Reference> {
        let declared = self.components.values().chain(self.uses.values());
        let templates = self
            .child_templates
            .values()
            .flat_map(TemplateDecl::references);
        declared
            .map(|declaration| &declaration.reference)
            .chain(templates)
    }

    pub fn is_at_least(&self, minor: u64) -> bool {
        self.manifest_version.minor >= minor
    }
}

fn as_text<S: Serializer>(version: &Version, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(version)
}
