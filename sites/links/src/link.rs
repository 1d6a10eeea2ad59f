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

use super::telemetry::Receiver;
use super::wiring::{Line, Wiring};
use super::{Desk, Switchboard, http, tcp};
use crate::accept::{Listener, MOST_CONNECTIONS, accept_each};
use crate::traffic::Recorder;

/// Dropping it closes the listener and every connection made through it.
pub struct Link {
    /// Absent for a telemetry receiver and a desk, which lead to no one provider.
    routing: Option<Routing>,
    _acceptor: Acceptor,
}

struct Routing {
    switchboard: Switchboard,
    address: Option<SocketAddr>,
    wiring: watch::Sender<Arc<Wiring>>,
}

impl Link {
    pub(super) fn open(switchboard: &Switchboard, listener: TcpListener, route: Route) -> Self {
        let (wiring, line) = watch::channel(Arc::new(Wiring::new(switchboard, route)));
        let routing = Routing {
            switchboard: switchboard.clone(),
            address: listener.local_addr().ok(),
            wiring,
        };
        routing.announce();
        let recorder = switchboard.recorder().clone();
        let serve = move |stream| carry(stream, Line(line.clone()), recorder.clone());
        Self {
            routing: Some(routing),
            _acceptor: Acceptor::spawn(listener, switchboard.recorder().clone(), serve),
        }
    }

    pub(super) fn for_telemetry(
        switchboard: &Switchboard,
        listener: TcpListener,
        moniker: &str,
    ) -> Self {
        let recorder = switchboard.recorder();
        let receiver = Receiver::new(recorder.clone(), moniker);
        let serve = move |stream| receiver.clone().serve(stream);
        Self {
            routing: None,
            _acceptor: Acceptor::spawn(listener, recorder.clone(), serve),
        }
    }

    pub(super) fn for_desk(
        switchboard: &Switchboard,
        listener: TcpListener,
        desk: Arc<dyn Desk>,
        moniker: &str,
    ) -> Self {
        let moniker: Arc<str> = moniker.into();
        let serve = move |stream| http::serve_desk(stream, desk.clone(), moniker.clone());
        Self {
            routing: None,
            _acceptor: Acceptor::spawn(listener, switchboard.recorder().clone(), serve),
        }
    }

    /// Sends later calls along `route`, also those on connections that are already open.
    pub fn switch(&self, route: Route) {
        if let Some(routing) = &self.routing
            && routing.wiring.borrow().route != route
        {
            let wiring = Wiring::new(&routing.switchboard, route);
            routing.wiring.send_replace(Arc::new(wiring));
            routing.announce();
        }
    }
}

impl Routing {
    fn announce(&self) {
        if let Some(address) = self.address {
            self.switchboard
                .agents()
                .connect(address, &self.wiring.borrow().route);
        }
    }
}

impl Drop for Routing {
    fn drop(&mut self) {
        if let Some(address) = self.address {
            self.switchboard
                .agents()
                .disconnect(address, &self.wiring.borrow().route);
        }
    }
}

async fn carry(stream: TcpStream, line: Line, recorder: Recorder) {
    if line.wiring().is_tcp() {
        tcp::serve(stream, line).await;
    } else {
        http::serve(stream, line, &recorder).await;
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
        let lent = Lent {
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

struct Lent {
    listener: Weak<TcpListener>,
    recorder: Recorder,
}

impl Listener for Lent {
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
