//! Links that copy bytes and inspect nothing.

mod copy;
#[cfg(target_os = "linux")]
mod splice;

use std::sync::Arc;

use tokio::io::split;
use tokio::net::TcpStream;

use super::wiring::{Destination, Wiring, WiringReceiver};
use super::{BoxStream, service};
pub use copy::copy_both_ways;
use copy::join_sockets;

pub(super) async fn serve(mut caller: TcpStream, wirings: WiringReceiver) {
    let mut wiring = wirings.current();
    wiring.meter.count_call();
    let Some(mut provider) = connect(&wirings, &mut wiring).await else {
        return wiring.meter.count_error();
    };
    // A byte stream cannot move to another provider, and may not stay with one no longer bound.
    tokio::select! {
        () = copy(&mut caller, &mut provider) => {}
        _ = wirings.switched_from(&wiring) => {}
    }
}

async fn connect(wirings: &WiringReceiver, wiring: &mut Arc<Wiring>) -> Option<BoxStream> {
    if let Destination::Service(Some(service)) = &wiring.destination {
        return Some(Box::new(service::connect(service, &wiring.route)));
    }
    let admission = wirings.admit(wiring).await.ok()??;
    match wiring.destination {
        Destination::Program { port, .. } if wiring.is_tcp() => admission.dial(port).await.ok(),
        _ => None,
    }
}

async fn copy(caller: &mut TcpStream, provider: &mut BoxStream) {
    let Some(socket) = provider.as_socket() else {
        let _ = copy_both_ways(caller.split(), split(provider)).await;
        return;
    };
    if join_sockets(caller, socket).await.is_err() {
        // Passes the reset on, so that a cut stream does not look complete.
        let _ = caller.set_zero_linger();
        let _ = socket.set_zero_linger();
    }
}
