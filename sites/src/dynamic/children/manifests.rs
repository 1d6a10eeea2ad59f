//! Decides which manifest a request means, and loads it if the template is an open one.

use std::io;
use std::path::{Path, PathBuf};

use amber_compiler::dynamic::Blueprint;
use amber_compiler::scenario::ChildTemplate;
use amber_compiler::{Diagnostic, FetchError, Fetched, Load};
use serde::Deserialize;
use url::Url;

use super::Realm;
use super::family::in_words;
use super::realm::Holder;
use crate::dynamic::Director;
use crate::dynamic::api::{Code, Fault};
use crate::dynamic::director::State;

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "`manifest` must be a URL or { url, digest }")]
pub enum ManifestRef {
    Url(String),
    Pinned { url: String, digest: Option<String> },
}

/// What is left to do once the run's state has been let go of, so that loading blocks no one.
enum Choice {
    /// The compiler has checked it against its realm already.
    Listed(Blueprint),
    Open(Box<Open>),
}

struct Open {
    url: Url,
    frozen: Option<Blueprint>,
    realm: RealmManifest,
    hidden: Vec<PathBuf>,
}

/// The IR does not say which features a realm lists, so its manifest is consulted.
enum RealmManifest {
    Frozen(Blueprint),
    Elsewhere { url: Option<Url>, digest: String },
}

impl Director {
    pub(super) async fn blueprint(
        &self,
        holder: &Holder,
        template: &str,
        wanted: Option<ManifestRef>,
    ) -> Result<Blueprint, Fault> {
        let (url, pin) = match wanted {
            None => (None, None),
            Some(ManifestRef::Url(url)) => (Some(url), None),
            Some(ManifestRef::Pinned { url, digest }) => (Some(url), digest),
        };
        let (holder, template) = (holder.clone(), template.to_owned());
        let choice = self.with_state(move |_, state| choose(state, &holder, &template, url));
        let blueprint = match choice.await? {
            Choice::Listed(blueprint) => blueprint,
            Choice::Open(open) => {
                let new_loader = self.0.new_loader;
                let loading = tokio::task::spawn_blocking(move || open.load(new_loader()));
                let failed =
                    |_| Code::ControlStateUnavailable.because("amber failed while loading");
                loading.await.map_err(failed)??
            }
        };
        let (url, digest) = (blueprint.url(), blueprint.digest());
        if pin.is_some_and(|pin| pin != digest) {
            return Err(
                Code::ManifestDigestMismatch.because(format!("{url} has the digest {digest}"))
            );
        }
        if blueprint.has_overlays() {
            return Err(Code::ManifestNotAllowed.because("a dynamic child cannot have overlays"));
        }
        Ok(blueprint)
    }
}

fn choose(
    state: &State,
    holder: &Holder,
    name: &str,
    url: Option<String>,
) -> Result<Choice, Fault> {
    let realm = Realm::of(holder, state)?;
    let template = realm.template(name)?;
    let url = allowed_url(template, url)?;
    let catalogs = [&realm.grown.scenario.manifest_catalog, &state.frozen];
    let frozen = |url: &Url| {
        let catalog = catalogs
            .into_iter()
            .find(|c| c.contains_key(url.as_str()))?;
        Some(Blueprint::frozen(url, catalog))
    };
    let unusable =
        |errors: Vec<Diagnostic>| Code::ManifestResolutionFailed.because(in_words(&errors));
    let own = realm.component;
    Ok(match frozen(&url).transpose().map_err(unusable)? {
        Some(blueprint) if template.manifests.is_some() => Choice::Listed(blueprint),
        known => Choice::Open(Box::new(Open {
            url,
            frozen: known,
            realm: match own.resolved_url.as_ref().and_then(frozen) {
                Some(Ok(blueprint)) if blueprint.digest() == own.digest => {
                    RealmManifest::Frozen(blueprint)
                }
                _ => RealmManifest::Elsewhere {
                    url: own.resolved_url.clone(),
                    digest: own.digest.clone(),
                },
            },
            hidden: state.planned.plan.hidden.clone(),
        })),
    })
}

fn allowed_url(template: &ChildTemplate, wanted: Option<String>) -> Result<Url, Fault> {
    let listed = template.manifests.as_deref();
    let text = match (listed, &wanted) {
        (Some([only]), None) => only,
        (Some([_]), Some(_)) => {
            return Err(Code::ManifestNotAllowed
                .because("this template has its own manifest; leave `manifest` out"));
        }
        (_, None) => return Err(Code::ManifestRequired.because("this template needs a `manifest`")),
        (_, Some(text)) => text,
    };
    let url = Url::parse(text).ok();
    let url = url.filter(|url| matches!(url.scheme(), "file" | "http" | "https"));
    let relative = || {
        Code::InvalidManifestRef.because("`manifest` must be an absolute file, http or https URL")
    };
    let url = url.ok_or_else(relative)?;
    match listed {
        Some(urls) if !urls.contains(&url.to_string()) => Err(Code::ManifestNotAllowed
            .because(format!("this template allows only {}", urls.join(", ")))),
        _ => Ok(url),
    }
}

impl Open {
    fn load(self, loader: Box<dyn Load + Send>) -> Result<Blueprint, Fault> {
        let loader = Guarded {
            loader,
            hidden: self.hidden,
        };
        let blueprint = self
            .frozen
            .map_or_else(|| Blueprint::load(&self.url, &loader), Ok);
        let blueprint = blueprint.map_err(|errors| unloadable(&self.url, &errors))?;
        let Some(first) = blueprint.features().first() else {
            return Ok(blueprint);
        };
        let realm = match self.realm {
            RealmManifest::Frozen(realm) => Some(realm),
            RealmManifest::Elsewhere { url, digest } => {
                let realm = url.and_then(|url| Blueprint::load(&url, &loader).ok());
                realm.filter(|realm| realm.digest() == digest)
            }
        };
        let unlisted = realm.as_ref().map_or(Some(first), |realm| {
            blueprint.features().difference(realm.features()).next()
        });
        match unlisted {
            None => Ok(blueprint),
            Some(feature) => Err(Code::ManifestNotAllowed.because(format!(
                "it uses the experimental feature `{feature}`, which the realm's manifest does not list"
            ))),
        }
    }
}

/// Gives codes and positions only. The URL may name any file, and a message could quote it.
fn unloadable(url: &Url, errors: &[Diagnostic]) -> Fault {
    let causes = errors.iter().take(3).map(|error| {
        let code = error.code.as_deref().unwrap_or("an error");
        let line = error
            .location
            .iter()
            .map(|at| format!(" on line {}", at.line));
        line.fold(code.to_owned(), |code, line| code + &line)
    });
    let causes = Vec::from_iter(causes).join(", ");
    Code::ManifestResolutionFailed.because(format!(
        "{url} cannot be used ({causes}); `amber check` on it says more"
    ))
}

/// Programs can write into amber's state, where a manifest of theirs could name any file of the
/// user's as a `{ file }`. So what is hidden from programs is not loaded for them either.
struct Guarded {
    loader: Box<dyn Load + Send>,
    hidden: Vec<PathBuf>,
}

impl Load for Guarded {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let real = path.canonicalize()?;
        let hidden = amber_sandbox::Hidden::new(&self.hidden);
        // These would lead into a sandbox's own files, or to amber's environment.
        if hidden.covers(path)
            || hidden.covers(&real)
            || path.starts_with("/proc")
            || real.starts_with("/proc")
        {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        self.loader.read(&real, limit)
    }

    fn fetch(&self, url: &Url) -> Result<Fetched, FetchError> {
        self.loader.fetch(url)
    }
}
