//! The accepting end of a link.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, ready};

use amber_plan::Route;
use futures_util::FutureExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;
use tracing::{Instrument, debug_span};

use super::wiring::{Wiring, WiringReceiver};
use super::{ApiHandler, LinkRegistry, http, tcp};
use crate::accept::{Listener, MOST_CONNECTIONS, accept_each};
use crate::traffic::Recorder;

/// Dropping it closes the listener and every connection made through it.
pub struct Link {
    /// Absent for an API handler, which has no single provider.
    routing: Option<Routing>,
    _acceptor: Acceptor,
}

struct Routing {
    link_registry: LinkRegistry,
    address: Option<SocketAddr>,
    wiring: watch::Sender<Arc<Wiring>>,
}

impl Link {
    pub(super) fn open(link_registry: &LinkRegistry, listener: TcpListener, route: Route) -> Self {
        let (wiring, wirings) = watch::channel(Arc::new(Wiring::new(link_registry, route)));
        let routing = Routing {
            link_registry: link_registry.clone(),
            address: listener.local_addr().ok(),
            wiring,
        };
        routing.announce();
        let recorder = link_registry.recorder().clone();
        let serve = move |stream| carry(stream, WiringReceiver(wirings.clone()), recorder.clone());
        Self {
            routing: Some(routing),
            _acceptor: Acceptor::spawn(listener, link_registry.recorder().clone(), serve),
        }
    }

    pub(super) fn for_api(
        link_registry: &LinkRegistry,
        listener: TcpListener,
        api_handler: Arc<dyn ApiHandler>,
        moniker: &str,
    ) -> Self {
        let moniker: Arc<str> = moniker.into();
        let serve = move |stream| http::serve_api(stream, api_handler.clone(), moniker.clone());
        Self {
            routing: None,
            _acceptor: Acceptor::spawn(listener, link_registry.recorder().clone(), serve),
        }
    }

    /// Sends later calls along `route`, also those on connections that are already open.
    pub fn switch(&self, route: Route) {
        if let Some(routing) = &self.routing
            && routing.wiring.borrow().route != route
        {
            let wiring = Wiring::new(&routing.link_registry, route);
            routing.wiring.send_replace(Arc::new(wiring));
            routing.announce();
        }
    }
}

impl Routing {
    fn announce(&self) {
        if let Some(address) = self.address {
            self.link_registry
                .agents()
                .connect(address, &self.wiring.borrow().route);
        }
    }
}

impl Drop for Routing {
    fn drop(&mut self) {
        if let Some(address) = self.address {
            self.link_registry
                .agents()
                .disconnect(address, &self.wiring.borrow().route);
        }
    }
}

async fn carry(stream: TcpStream, wirings: WiringReceiver, recorder: Recorder) {
    if wirings.current().is_tcp() {
        let span = debug_span!("call", edge = %wirings.current().route.edge());
        tcp::serve(stream, wirings).instrument(span).await;
    } else {
        http::serve(stream, wirings, &recorder).await;
    }
}

struct Acceptor {
    /// Owned here and only lent to the task, so that the port is free as soon as this is dropped.
    _listener: Arc<TcpListener>,
    _task: AbortOnDropHandle<()>,
}

impl Acceptor {
    fn spawn<F>(
        listener: TcpListener,
        recorder: Recorder,
        serve: impl Fn(TcpStream) -> F + Send + 'static,
    ) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let listener = Arc::new(listener);
        let lent = SharedListener {
            listener: Arc::downgrade(&listener),
            recorder,
        };
        let task = tokio::spawn(accept_each(lent, move |stream| serve(stream).map(Ok)));
        Self {
            _listener: listener,
            _task: AbortOnDropHandle::new(task),
        }
    }
}

struct SharedListener {
    listener: Weak<TcpListener>,
    recorder: Recorder,
}

impl Listener for SharedListener {
    type Stream = TcpStream;

    fn poll_stream(&self, context: &mut Context) -> Poll<io::Result<TcpStream>> {
        let Some(listener) = self.listener.upgrade() else {
            return Poll::Pending;
        };
        let accepted = ready!(listener.poll_stream(context));
        match &accepted {
            // This fails only if the caller has left, which the first read will tell.
            Ok(stream) => drop(stream.set_nodelay(true)),
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => self.recorder.warn_once(format!(
                "a link cannot accept connections, so its callers wait: {error}; \
                 if this lasts, raise `ulimit -n`"
            )),
        }
        Poll::Ready(accepted)
    }

    fn note_full(&self) {
        self.recorder.warn_once(format!(
            "a link has {MOST_CONNECTIONS} connections open, so further callers wait; \
             look for a caller that does not close its own"
        ));
    }
}
