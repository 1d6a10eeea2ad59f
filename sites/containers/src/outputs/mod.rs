//! Folders that start a scenario without its manifests.
//!
//! An output holds the scenario and none of its inputs. Whatever starts it plans with the same
//! code as a run does.

mod blueprint;
mod compose;
mod folder;
mod image_name;
mod interface;
mod kubernetes;
mod metadata;
mod native;
mod packaged;
mod proxy;
mod yaml;

use std::io;
use std::net::Ipv4Addr;
use std::path::Path;

use amber_compiler::{Diagnostic, Scenario};
use tokio::net::TcpListener;
use url::Url;

pub(crate) use blueprint::{Blueprint, Layout};
pub use folder::{Access, File, Folder};
pub use interface::Interface;
pub use metadata::FILE as METADATA_FILE;
pub use native::{SLOTS_FILE, log_label, main_file};
pub use packaged::{Packaged, run_plan};
pub use proxy::{Proxy, RouterAddress};

pub use crate::kubernetes::objects::LINK_IMAGE_VARIABLE;
use amber_control::{Hub, SiteKind};
use amber_links::traffic::{Observability, Recorder};
use amber_links::{Link, LinkRegistry};
use amber_plan::{Caller, Route, Target, lost_in_containers};

/// What to write for one site.
pub struct Output<'a> {
    pub site: SiteKind,
    /// It may hold an earlier output, or a user's files.
    pub folder: &'a Path,
    /// What a Kubernetes output calls the companions' image.
    pub link_image: Option<&'a str>,
}

impl Output<'_> {
    /// Writes nothing itself. Gives the files unless it adds an error to `diagnostics`.
    pub fn render(&self, scenario: &Scenario, diagnostics: &mut Vec<Diagnostic>) -> Option<Folder> {
        let rendered = Blueprint::new(self.site, scenario).and_then(|blueprint| {
            let layout = blueprint.lay_out(Default::default())?;
            if matches!(self.site, SiteKind::Compose | SiteKind::Kubernetes) {
                diagnostics.extend(lost_in_containers(scenario));
            }
            layout.refuse_dynamic_children()?;
            let folder = match self.site {
                SiteKind::Compose => compose::render(&blueprint, &layout),
                SiteKind::Kubernetes => kubernetes::render(&blueprint, &layout, self),
                SiteKind::Direct | SiteKind::Vm => native::render(&blueprint, &layout, self.folder),
            };
            let folder = folder.and_then(|folder| folder.fitted_to(self.folder));
            folder.map_err(|error| vec![error])
        });
        rendered.map_err(|errors| diagnostics.extend(errors)).ok()
    }
}

/// The build context of the companions' image, to be written in `place`.
pub fn link_image_context(place: &Path) -> Result<Folder, Diagnostic> {
    let mut folder = Folder::default();
    folder.add_own_image_in("")?;
    folder.fitted_to(place)
}

/// For links outside a run, which have no folder to record in and no screen to show on.
pub(crate) fn recorder(run_id: &str, observability: Observability) -> Recorder {
    Recorder::start(run_id, Path::new("/"), observability, Hub::default())
}

/// An unrecorded link to `url`, and the loopback port at which it listens.
pub(crate) async fn external_link(slot: &str, url: Url) -> io::Result<(u16, Link)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let port = listener.local_addr()?.port();
    let (name, slot, url) = (slot.to_owned(), slot.to_owned(), Some(url));
    let route = Route {
        caller: Caller::Export { name },
        target: Target::External { slot, url },
        kind: "http".to_owned(),
        profile: None,
    };
    let link_registry = LinkRegistry::new(recorder("", Observability::Off));
    Ok((port, link_registry.serve(listener, route)))
}

fn pretty(document: &impl serde::Serialize) -> String {
    // Every key is a string, so this cannot fail.
    serde_json::to_string_pretty(document).unwrap_or_default() + "\n"
}
