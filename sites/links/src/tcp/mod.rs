//! Links that copy bytes and inspect nothing.

mod copy;
#[cfg(target_os = "linux")]
mod splice;

use std::sync::Arc;

use tokio::io::split;
use tokio::net::TcpStream;

use super::service;
use super::wiring::{Destination, Wiring, WiringReceiver};
pub use copy::copy_both_ways;
use copy::join_sockets;

pub(super) async fn serve(mut caller: TcpStream, line: WiringReceiver) {
    let mut wiring = line.wiring();
    wiring.meter.count_call();
    if let Destination::Service(Some(service)) = &wiring.destination {
        let service = service::connect(service, &wiring.route);
        return tokio::select! {
            _ = copy_both_ways(caller.split(), split(service)) => {}
            _ = line.switched_from(&wiring) => {}
        };
    }
    let Some(mut provider) = connect(&line, &mut wiring).await else {
        return wiring.meter.count_error();
    };
    // A byte stream cannot move to another provider, and may not stay with one no longer bound.
    let ended_cleanly = tokio::select! {
        copied = join_sockets(&mut caller, &mut provider) => copied.is_ok(),
        _ = line.switched_from(&wiring) => true,
    };
    if !ended_cleanly {
        // Passes the reset on, so that a cut stream does not look complete.
        let _ = (caller.set_zero_linger(), provider.set_zero_linger());
    }
}

async fn connect(line: &WiringReceiver, wiring: &mut Arc<Wiring>) -> Option<TcpStream> {
    let admission = line.admit(wiring).await.ok()??;
    match wiring.destination {
        Destination::Program { port, .. } if wiring.is_tcp() => admission.dial(port).await.ok(),
        _ => None,
    }
}
