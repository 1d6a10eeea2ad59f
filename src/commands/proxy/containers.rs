//! `amber proxy` for a Compose or Kubernetes output.

use std::convert::Infallible;

use amber_compiler::Diagnostic;
use amber_engine::errors::as_error;
use amber_engine::loader::SiteOutput;
use amber_sites::outputs::{METADATA_FILE, Proxy, RouterAddress};
use anyhow::Result;

use super::{Bindings, announce};
use crate::commands::headless::print_status;

pub async fn serve(
    output: &SiteOutput,
    address: RouterAddress,
    requested: &Bindings,
) -> Result<Infallible> {
    let opened = open(output, address, requested).await;
    let (_proxy, urls) = opened.map_err(as_error)?;
    announce(requested, urls)?;
    std::future::pending().await
}

async fn open(
    output: &SiteOutput,
    address: RouterAddress,
    requested: &Bindings,
) -> Result<(Proxy, Vec<String>), Diagnostic> {
    let report = |trouble: &str| print_status(&format!("{trouble}; still trying"));
    let mut proxy = Proxy::new(&output.folder.join(METADATA_FILE), address, report)?;
    let mut urls = Vec::new();
    for export in &requested.exports {
        urls.push(proxy.open_export(&export.name, export.address).await?);
    }
    for slot in &requested.slots {
        urls.push(proxy.serve_slot(&slot.name, slot.address).await?);
    }
    proxy.check().await?;
    Ok((proxy, urls))
}
