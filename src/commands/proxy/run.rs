//! `amber proxy` for a run.

use std::convert::Infallible;

use amber_engine::{ClientRequest, Connection, Lease, Opened, RunFolder};
use amber_sites::stand_in;
use anyhow::Result;

use super::{Bindings, announce};
use crate::commands::headless::print_status;

pub async fn serve(run: &RunFolder, requested: &Bindings) -> Result<Infallible> {
    let (mut connection, opened) = lease(run, requested).await?;
    announce(requested, opened.iter().map(|opened| opened.url.clone()))?;
    connection.events.recv().await;
    print_status(&format!(
        "warning: {} has ended; callers now get 502",
        run.id()
    ));
    for (export, opened) in requested.exports.iter().zip(&opened) {
        tokio::spawn(stand_in::serve(
            None,
            export.address,
            opened.protocol != "tcp",
        ));
    }
    std::future::pending().await
}

pub async fn lease(run: &RunFolder, requested: &Bindings) -> Result<(Connection, Vec<Opened>)> {
    let exports = requested.exports.iter().cloned().map(Lease::Export);
    let leases = exports.chain(requested.slots.iter().cloned().map(Lease::Slot));
    let (follow, leases) = (false, leases.collect());
    Connection::open(run, ClientRequest { follow, leases }).await
}
