//! The answering end of a link that leads into amber itself.

use std::sync::Arc;

use amber_plan::Route;
use async_trait::async_trait;
use tokio::io::{DuplexStream, duplex};

const BUFFER: usize = 64 << 10;

#[async_trait]
pub trait Service: Send + Sync {
    /// Serves one connection, and must return once that is closed.
    ///
    /// `route` is the link that it came through, so nothing the caller sends can change who it is.
    async fn serve(&self, route: Route, connection: DuplexStream);
}

pub(super) fn connect(service: &Arc<dyn Service>, route: &Route) -> DuplexStream {
    let (near, far) = duplex(BUFFER);
    let (service, route) = (service.clone(), route.clone());
    tokio::spawn(async move { service.serve(route, far).await });
    near
}
