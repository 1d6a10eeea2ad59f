//! Serves a connection to an API handler, on which each request may go somewhere else.

use std::convert::Infallible;
use std::future::pending;
use std::sync::Arc;

use http_body_util::Either;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::caller::{Caller, CallerStream};
use super::{server, steps};
use crate::{ApiHandler, RoutedCall, Verdict};

pub async fn serve_api(stream: TcpStream, api_handler: Arc<dyn ApiHandler>, moniker: Arc<str>) {
    let Ok(reached_at) = stream.local_addr() else {
        return;
    };
    let caller = Caller::new(reached_at);
    let (latest, mut revocations) = watch::channel(None);
    let service = service_fn(|request| async {
        latest.send_replace(None);
        Ok::<_, Infallible>(match api_handler.receive(&moniker, request).await {
            Verdict::Answer(answer) => answer.map(Either::Left),
            Verdict::Relay(request, RoutedCall { wirings, closed }) => {
                let in_flight = caller.begin_call(wirings);
                latest.send_replace(Some(closed));
                steps::relay(in_flight, request).await.map(Either::Right)
            }
        })
    });
    let stream = TokioIo::new(CallerStream::new(stream, caller.clone()));
    let serving = async {
        if let Err(error) = server()
            .serve_connection(stream, service)
            .with_upgrades()
            .await
        {
            tracing::debug!("a connection to an API handler ended badly: {error}");
        }
        caller.run_tunnel().await;
    };
    // Pinned out here, so that the connection is marked as cut short before it is dropped.
    let serving = std::pin::pin!(serving);
    tokio::select! {
        () = serving => {}
        () = revoked_in_use(&mut revocations, &caller) => caller.cut_short(),
    }
}

/// A connection that is idle stays open, since its next request may be for something else.
async fn revoked_in_use(
    revocations: &mut watch::Receiver<Option<CancellationToken>>,
    caller: &Caller,
) {
    loop {
        let closed = revocations.borrow_and_update().clone();
        let in_use = async {
            match closed {
                Some(closed) => closed.cancelled().await,
                None => pending().await,
            }
            if !caller.is_busy() {
                pending().await
            }
        };
        tokio::select! {
            biased;
            Ok(()) = revocations.changed() => {}
            () = in_use => return,
        }
    }
}
