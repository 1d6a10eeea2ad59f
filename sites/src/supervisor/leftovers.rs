//! Cleans up after a run that died.

use std::path::Path;

use crate::compose::remove_containers;
use crate::control::SiteKind;
use crate::kubernetes::remove_namespaces;

/// Removes what the run has left on its sites, but for storage that is to be kept.
pub async fn remove_leftovers(
    run_id: &str,
    run_root: &Path,
    mut sites: impl Iterator<Item = SiteKind>,
) -> Result<(), String> {
    if sites.any(|kind| kind == SiteKind::Compose) {
        remove_containers(run_id).await?;
    }
    remove_namespaces(run_root).await
}
