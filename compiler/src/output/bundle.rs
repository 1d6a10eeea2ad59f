//! A folder of manifests that compiles offline to the same scenario.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::limits::{MAX_FILE_BYTES, MAX_IR_BYTES};
use crate::link::Tree;
use crate::manifest::{Document, hash_of};
use crate::resolve::{Library, Unit};
use crate::{Diagnostic, json};

const SCHEMA: &str = "amber.bundle";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Index {
    schema: String,
    version: u32,
    root_url: Url,
    requests: Vec<Request>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    url: Url,
    digest: String,
}

fn file_of(digest: &str) -> Option<PathBuf> {
    Some(
        format!(
            "manifests/{}.json5",
            URL_SAFE_NO_PAD.encode(hash_of(digest)?)
        )
        .into(),
    )
}

/// The bundle's files, by their path inside it.
pub(crate) fn write(tree: &Tree) -> Result<BTreeMap<PathBuf, Vec<u8>>, Diagnostic> {
    let root = tree[0].unit;
    let mut requests = BTreeMap::new();
    request(root, root.url.clone(), &mut requests, &mut HashSet::new())?;
    let components = tree.instances.iter().map(|instance| instance.document());
    let mut files = BTreeMap::new();
    for document in components.chain(requests.values().copied()) {
        if let Some(path) = file_of(&document.digest) {
            files
                .entry(path)
                .or_insert_with(|| document.self_contained());
        }
    }
    let requests = requests.into_iter().map(|(url, document)| Request {
        url,
        digest: document.digest.clone(),
    });
    let index = Index {
        schema: SCHEMA.to_owned(),
        version: VERSION,
        root_url: root.url.clone(),
        requests: requests.collect(),
    };
    files.insert("bundle.json".into(), json::pretty(&index).into_bytes());
    Ok(files)
}

/// Lists `unit` and all beneath it. A bundle knows no redirects, so beneath a redirected manifest
/// the URL that its reader will ask for, `asked`, is listed beside the real one.
fn request<'a>(
    unit: &'a Unit,
    asked: Url,
    requests: &mut BTreeMap<Url, &'a Document>,
    seen: &mut HashSet<Url>,
) -> Result<(), Diagnostic> {
    for url in [&unit.url, &asked] {
        if requests.entry(url.clone()).or_insert(&unit.document).digest != unit.document.digest {
            return Err(Diagnostic::error(format!(
                "cannot make a bundle: after a redirect, {url} stands for two manifests"
            ))
            .with_help("refer to the redirected manifest by its final URL"));
        }
    }
    if !seen.insert(asked.clone()) {
        return Ok(());
    }
    let below = unit
        .children
        .values()
        .chain(unit.uses.values())
        .chain(unit.templates.values().flatten());
    for (reference, below) in unit.document.manifest.references().zip(below) {
        let url = asked
            .join(&reference.url)
            .unwrap_or_else(|_| below.url.clone());
        request(below, url, requests, seen)?;
    }
    Ok(())
}

/// Fills `library` from the bundle whose index is at `path`, and gives its root.
pub(crate) fn read(path: &Path, library: &mut Library) -> Result<Url, Vec<Diagnostic>> {
    let index = read_index(path, library).map_err(|error| vec![error])?;
    let mut documents: BTreeMap<&str, Arc<Document>> = BTreeMap::new();
    let mut served = Vec::new();
    for Request { url, digest } in &index.requests {
        let document = match documents.entry(digest) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(entry) => entry.insert(Arc::new(read_manifest(path, digest, library)?)),
        };
        served.push((url.clone(), document.clone()));
    }
    library.seal("bundle", served);
    Ok(index.root_url)
}

fn read_manifest(
    index: &Path,
    digest: &str,
    library: &mut Library,
) -> Result<Document, Vec<Diagnostic>> {
    let malformed = || {
        vec![Diagnostic::error(format!(
            "{}: `{digest}` is not a digest",
            index.display()
        ))]
    };
    let path = index.with_file_name(file_of(digest).ok_or_else(malformed)?);
    let bytes = library
        .read(&path, MAX_FILE_BYTES)
        .map_err(|error| vec![error])?;
    let document =
        Document::read_alone(&path.to_string_lossy(), &bytes).map_err(|invalid| invalid.errors)?;
    document.verify(Some(digest)).map_err(|error| vec![error])?;
    Ok(document)
}

fn read_index(path: &Path, library: &mut Library) -> Result<Index, Diagnostic> {
    let name = path.display();
    let fail = |code: &str, problem: String| {
        Diagnostic::coded(code, format!("the bundle {name} {problem}"))
    };
    let malformed = |error: serde_json::Error| {
        Diagnostic::error(format!("{name} is not a valid bundle index: {error}"))
    };
    let value: serde_json::Value =
        serde_json::from_str(&library.read_text(path, MAX_IR_BYTES)?).map_err(malformed)?;
    if value["schema"] == "amber.scenario.ir" {
        let message = format!("{name} is Scenario IR, not a manifest or a bundle");
        return Err(
            Diagnostic::coded("bundle::schema_mismatch", message).with_help(
                "give the manifest that it was compiled from; `compile` and `run` read IR",
            ),
        );
    } else if value["schema"] != SCHEMA {
        return Err(fail(
            "bundle::schema_mismatch",
            format!("has the schema {}, not \"{SCHEMA}\"", value["schema"]),
        ));
    } else if value["version"] != VERSION {
        return Err(fail(
            "bundle::version_mismatch",
            format!(
                "is version {}; this amber reads version {VERSION}",
                value["version"]
            ),
        ));
    }
    let index = Index::deserialize(value).map_err(malformed)?;
    let mut digests = BTreeMap::new();
    for Request { url, digest } in &index.requests {
        match digests.insert(url, digest) {
            Some(first) if first == digest => {
                return Err(fail(
                    "bundle::duplicate_request",
                    format!("lists {url} twice"),
                ));
            }
            Some(_) => {
                return Err(fail(
                    "bundle::conflicting_digests",
                    format!("gives {url} two digests"),
                ));
            }
            None => {}
        }
    }
    if !digests.contains_key(&index.root_url) {
        return Err(fail(
            "bundle::missing_root_url",
            format!("does not hold its root, {}", index.root_url),
        ));
    }
    Ok(index)
}
