//! `amber proxy` for a run.

use std::convert::Infallible;

use amber_engine::{Connection, Lease, Opened, RunFolder, Visit};
use amber_sites::stand_in;
use anyhow::Result;

use super::{Wishes, announce};
use crate::commands::headless::remark;

pub async fn serve(run: &RunFolder, wishes: &Wishes) -> Result<Infallible> {
    let (mut connection, opened) = lease(run, wishes).await?;
    announce(wishes, opened.iter().map(|opened| opened.url.clone()))?;
    connection.events.recv().await;
    remark(&format!(
        "warning: {} has ended; callers now get 502",
        run.id()
    ));
    for (export, opened) in wishes.exports.iter().zip(&opened) {
        tokio::spawn(stand_in::serve(
            None,
            export.address,
            opened.protocol != "tcp",
        ));
    }
    std::future::pending().await
}

pub async fn lease(run: &RunFolder, wishes: &Wishes) -> Result<(Connection, Vec<Opened>)> {
    let exports = wishes.exports.iter().cloned().map(Lease::Export);
    let leases = exports.chain(wishes.slots.iter().cloned().map(Lease::Slot));
    let (follow, leases) = (false, leases.collect());
    Connection::open(run, Visit { follow, leases }).await
}
