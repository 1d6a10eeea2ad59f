//! Loads each URL once in a compilation, and remembers which local files were looked at.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use url::Url;

use super::{FetchError, Fetched, Load};
use crate::Diagnostic;
use crate::limits::{self, MAX_COMPONENTS, MAX_DEPTH, MAX_FILE_BYTES, MAX_SCENARIO_BYTES};
use crate::manifest::{Document, Invalid, Reference};

const CONCURRENT_FETCHES: usize = 16;

#[derive(Clone)]
pub(super) struct Loaded {
    /// What its relative references start from.
    base: Url,
    pub document: Arc<Document>,
}

#[derive(Clone)]
pub(super) enum Failure {
    /// It could not be had, for a reason that its includer is blamed for.
    Unreadable(Diagnostic),
    Invalid(Invalid),
}

pub(crate) struct Library<'a> {
    pub loader: &'a dyn Load,
    loaded: HashMap<Url, Result<Loaded, Failure>>,
    /// If `loaded` is all there is, the word for what it came from.
    sealed: Option<&'static str>,
    bytes: usize,
    /// In the order of reading, repeats included.
    pub files: Vec<PathBuf>,
}

impl<'a> Library<'a> {
    pub fn new(loader: &'a dyn Load) -> Self {
        Self {
            loader,
            loaded: HashMap::new(),
            sealed: None,
            bytes: 0,
            files: Vec::new(),
        }
    }

    /// Serves these documents, and from now on nothing from the disk or the network.
    pub fn seal(
        &mut self,
        container: &'static str,
        documents: impl IntoIterator<Item = (Url, Arc<Document>)>,
    ) {
        self.sealed = Some(container);
        for (base, document) in documents {
            self.loaded
                .insert(base.clone(), Ok(Loaded { base, document }));
        }
    }

    /// Leaves the documents to the units, which free them in the order that they were made.
    /// Freeing thousands in the order of a hash table misses the cache at every step.
    pub(super) fn release(&mut self) {
        self.loaded.clear();
    }

    pub(super) fn is_sealed(&self) -> bool {
        self.sealed.is_some()
    }

    pub fn read(&mut self, path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
        self.files.push(path.to_owned());
        self.loader.read(path, limit).map_err(|error| {
            let message = format!("cannot read {}: {}", path.display(), plain(&error));
            Diagnostic::coded("resolver::io_error", message)
        })
    }

    pub fn read_text(&mut self, path: &Path, limit: u64) -> Result<String, Diagnostic> {
        let decoded = crate::encoding::decode(&self.read(path, limit)?);
        Ok(decoded
            .map_err(|error| error.diagnostic(&path.to_string_lossy()))?
            .text)
    }

    pub(super) fn get(&mut self, url: &Url) -> Result<Loaded, Failure> {
        self.get_fetched(url, None)
    }

    fn get_fetched(
        &mut self,
        url: &Url,
        fetched: Option<Result<Fetched, FetchError>>,
    ) -> Result<Loaded, Failure> {
        if let Some(known) = self.loaded.get(url) {
            return known.clone();
        }
        let loaded = self.bytes_of(url, fetched).map_err(Failure::Unreadable);
        let loaded = loaded.and_then(|Fetched { url, body }| self.parse(url, &body));
        self.loaded.insert(url.clone(), loaded.clone());
        loaded
    }

    fn bytes_of(
        &mut self,
        url: &Url,
        fetched: Option<Result<Fetched, FetchError>>,
    ) -> Result<Fetched, Diagnostic> {
        let fail = |code: &str, cause: &str| {
            Diagnostic::coded(code, format!("cannot load {url}: {cause}"))
        };
        if let Some(container) = self.sealed {
            return Err(fail(
                "resolver::io_error",
                &format!("it is not in the {container}"),
            ));
        } else if self.loaded.len() >= MAX_COMPONENTS || self.bytes > MAX_SCENARIO_BYTES {
            return Err(limits::exceeded(format!(
                "the scenario has more than {MAX_COMPONENTS} manifests, or more than {} MiB of them",
                MAX_SCENARIO_BYTES >> 20
            )));
        }
        match url.scheme() {
            "file" => {
                let path = url
                    .to_file_path()
                    .map_err(|()| fail("resolver::io_error", "it is not a path on this machine"))?;
                let body = self.read(&path, MAX_FILE_BYTES)?;
                Ok(Fetched {
                    url: url.clone(),
                    body,
                })
            }
            "http" | "https" => {
                fetched
                    .unwrap_or_else(|| self.loader.fetch(url))
                    .map_err(|error| {
                        let code = match error {
                            FetchError::Failed(_) => "resolver::http_error",
                            FetchError::TooLarge => "resolver::response_too_large",
                        };
                        fail(code, &error.to_string())
                    })
            }
            _ => Err(fail(
                "resolver::unsupported_scheme",
                "only `file`, `http` and `https` URLs can be loaded",
            )),
        }
    }

    fn parse(&mut self, base: Url, bytes: &[u8]) -> Result<Loaded, Failure> {
        self.bytes += bytes.len();
        let path = (base.scheme() == "file")
            .then(|| base.to_file_path().ok())
            .flatten();
        let name = path
            .as_ref()
            .map_or_else(|| base.to_string(), |path| path.display().to_string());
        let folder = path.as_deref().and_then(Path::parent);
        match Document::read(&name, bytes, &mut |file| self.referenced_file(folder, file)) {
            Ok(document) => Ok(Loaded {
                base,
                document: Arc::new(document),
            }),
            Err(invalid) => Err(match &invalid.errors[..] {
                [error] if error.code.as_deref() == Some("resolver::io_error") => {
                    Failure::Unreadable(error.clone())
                }
                _ => Failure::Invalid(invalid),
            }),
        }
    }

    fn referenced_file(&mut self, folder: Option<&Path>, file: &str) -> Result<String, String> {
        let folder = folder.ok_or(
            "a manifest that is fetched over HTTP cannot refer to files; write the text inline",
        )?;
        if file.is_empty() {
            return Err("the path is empty".to_owned());
        } else if self.bytes > MAX_SCENARIO_BYTES {
            return Err(format!(
                "the scenario is larger than {} MiB",
                MAX_SCENARIO_BYTES >> 20
            ));
        }
        let path: PathBuf = folder.join(file).components().collect();
        let bytes = self
            .read(&path, MAX_FILE_BYTES)
            .map_err(|error| error.message)?;
        self.bytes += bytes.len();
        // The digest covers the content exactly, so it is not decoded as a manifest is.
        String::from_utf8(bytes).map_err(|error| match crate::encoding::decode(error.as_bytes()) {
            Ok(_) => "it is UTF-16; save it as UTF-8".to_owned(),
            Err(cause) => format!("it {cause}"),
        })
    }

    /// Loads a level of the tree at a time, so that remote manifests are fetched together.
    /// It stops at the first sign of trouble, which the ordered walk then reports.
    pub(super) fn prefetch(&mut self, root: &Url) {
        let mut seen = HashSet::from([root.clone()]);
        let mut level = vec![(root.clone(), None)];
        for _ in 0..MAX_DEPTH {
            let Some(next) = self.prefetch_level(&level) else {
                return;
            };
            level = next
                .into_iter()
                .filter(|(url, _)| seen.insert(url.clone()))
                .collect();
            if level.is_empty() || seen.len() > MAX_COMPONENTS {
                return;
            }
        }
    }

    /// Loads each URL, checks its pin, and gives the references that the manifests hold.
    fn prefetch_level(
        &mut self,
        level: &[(Url, Option<String>)],
    ) -> Option<Vec<(Url, Option<String>)>> {
        let mut next = Vec::new();
        // In batches, so that the bodies that wait to be parsed take bounded memory.
        for batch in level.chunks(CONCURRENT_FETCHES * 8) {
            let fetched = self.fetch_all(batch);
            let loaded = batch.iter().zip(fetched).map(|((url, pin), fetched)| {
                let loaded = self.get_fetched(url, fetched.into_inner()).ok()?;
                loaded.verify(pin.as_deref()).ok().map(|()| loaded)
            });
            for loaded in loaded.collect::<Vec<_>>() {
                let loaded = loaded?;
                for reference in loaded.document.manifest.references() {
                    next.push((loaded.locate(reference).ok()?, reference.digest.clone()));
                }
            }
        }
        Some(next)
    }

    fn fetch_all(
        &self,
        batch: &[(Url, Option<String>)],
    ) -> Vec<OnceLock<Result<Fetched, FetchError>>> {
        let results: Vec<_> = batch.iter().map(|_| OnceLock::new()).collect();
        let wanted = batch.iter().map(|(url, _)| url).zip(&results);
        let remote: Vec<_> = wanted
            .filter(|(url, _)| is_remote(url) && !self.is_sealed())
            .collect();
        let (loader, next) = (self.loader, AtomicUsize::new(0));
        let work = || {
            while let Some((url, result)) = remote.get(next.fetch_add(1, Ordering::Relaxed)) {
                result.get_or_init(|| loader.fetch(url));
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..remote.len().min(CONCURRENT_FETCHES) {
                // Without a thread, its share falls to the others.
                std::thread::Builder::new().spawn_scoped(scope, work).ok();
            }
            work();
        });
        results
    }
}

impl Loaded {
    /// The absolute URL that one of its references stands for.
    pub fn locate(&self, reference: &Reference) -> Result<Url, Diagnostic> {
        let url = self.base.join(&reference.url).map_err(|error| {
            let message = format!(
                "`{}` cannot be joined to {}: {error}",
                reference.url, self.base
            );
            Diagnostic::coded("compiler::invalid_manifest_ref", message)
        })?;
        if is_remote(&self.base) && url.scheme() == "file" {
            let message =
                format!("a manifest that is fetched over HTTP cannot include the local file {url}");
            return Err(Diagnostic::coded(
                "compiler::manifest_ref_resolution",
                message,
            ));
        }
        Ok(url)
    }

    pub fn verify(&self, pin: Option<&str>) -> Result<(), Failure> {
        self.document.verify(pin).map_err(Failure::Unreadable)
    }
}

fn is_remote(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// The system's message without its error number.
fn plain(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error")
        .next()
        .unwrap_or_default()
        .to_owned()
}
