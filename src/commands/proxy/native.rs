//! `amber proxy` for a direct or VM output, which may start, end and start again meanwhile.

use std::convert::Infallible;
use std::time::Duration;

use amber_engine::errors::as_error;
use amber_engine::loader::SiteOutput;
use amber_engine::{Liveness, StorageRoot};
use amber_sites::outputs::{Interface, METADATA_FILE};
use amber_sites::stand_in;
use anyhow::{Context, Result};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::run::lease;
use super::{Bindings, announce};
use crate::commands::headless::print_status;

const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(100);

pub async fn serve(output: &SiteOutput, requested: &Bindings) -> Result<Infallible> {
    let interface = Interface::read(&output.folder.join(METADATA_FILE)).map_err(as_error)?;
    let mut urls = Vec::new();
    for export in &requested.exports {
        urls.push(
            interface
                .export_url(&export.name, export.address)
                .map_err(as_error)?,
        );
    }
    for slot in &requested.slots {
        urls.push(
            interface
                .slot_url(&slot.name, slot.address)
                .map_err(as_error)?,
        );
    }
    let mut stand_ins = JoinSet::new();
    let mut listeners = Vec::new();
    for address in requested.exports.iter().map(|export| export.address) {
        let listener = TcpListener::bind(address).await;
        listeners.push(listener.with_context(|| format!("cannot listen on {address}"))?);
    }
    announce(requested, urls.clone())?;
    let runs = StorageRoot::of_output(&output.folder)?;
    loop {
        let mut bound = std::mem::take(&mut listeners).into_iter();
        for (export, url) in requested.exports.iter().zip(&urls) {
            stand_ins.spawn(stand_in::serve(
                bound.next(),
                export.address,
                url.starts_with("http"),
            ));
        }
        let run = loop {
            tokio::time::sleep(LOOK_AGAIN_AFTER).await;
            if let Some(run) = runs.live_runs().next() {
                break run;
            }
        };
        // The run listens itself, so that A2A URLs are rewritten to these very addresses.
        stand_ins.shutdown().await;
        match lease(&run, requested).await {
            Ok((mut connection, _)) => drop(connection.events.recv().await),
            Err(error) if run.liveness() == Liveness::Alive => {
                print_status(&format!("{error:#}; still trying"));
                tokio::time::sleep(LOOK_AGAIN_AFTER * 10).await;
            }
            Err(_) => {}
        }
    }
}
