//! Connections towards the host, which can only call out.
//!
//! The host keeps one connection open for each thing that it offers. Each number sent on that
//! stands for a caller, for which the host then makes a connection of its own.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{sleep, timeout};

use super::channel::shorten_eof_error;
use super::{Channel, Connector, IncomingRequest, MeshRequest};

/// Sent this often in a silence, so that each side finds out when the other has gone.
const HEARTBEAT: Duration = Duration::from_secs(10);
const NO_CALLER: u64 = 0;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);
const OFFER_AGAIN_AFTER: Duration = Duration::from_millis(250);

type Notifier = Option<mpsc::UnboundedSender<u64>>;

pub struct Callbacks {
    offers: BTreeMap<String, watch::Sender<Notifier>>,
    waiting: Mutex<BTreeMap<u64, oneshot::Sender<Channel>>>,
    last_caller: AtomicU64,
}

impl Callbacks {
    /// Only these names can be offered.
    pub fn new(names: impl IntoIterator<Item = String>) -> Self {
        let offers = names
            .into_iter()
            .map(|name| (name, watch::Sender::default()));
        Self {
            offers: offers.collect(),
            waiting: Mutex::default(),
            last_caller: AtomicU64::new(NO_CALLER),
        }
    }

    /// Takes an offer or an answer. The caller must have checked that it is from the host.
    pub async fn receive(&self, incoming: IncomingRequest) -> io::Result<()> {
        match &incoming.request {
            MeshRequest::Offer { name } if let Some(offer) = self.offers.get(name) => {
                hold(offer, incoming).await
            }
            MeshRequest::Answer { caller } => {
                let waiting = lock(&self.waiting).remove(caller);
                match waiting {
                    Some(waiting) => drop(waiting.send(incoming.grant().await?)),
                    None => incoming.refuse("the caller has left").await?,
                }
                Ok(())
            }
            _ => incoming.refuse_as_unbound().await,
        }
    }

    /// Tells when the host starts or ceases to offer `name`.
    pub fn watch(&self, name: &str) -> watch::Receiver<Notifier> {
        let offer = self.offers.get(name).cloned();
        offer.unwrap_or_default().subscribe()
    }

    /// A connection to what the host offers.
    pub async fn call(&self, name: &str) -> io::Result<Channel> {
        let caller = self.last_caller.fetch_add(1, Ordering::Relaxed) + 1;
        let (sender, answer) = oneshot::channel();
        {
            let mut waiting = lock(&self.waiting);
            waiting.retain(|_, sender| !sender.is_closed());
            waiting.insert(caller, sender);
        }
        let notifier = self.watch(name).borrow().clone();
        let gone = || io::Error::other("the host has gone");
        notifier
            .and_then(|notifier| notifier.send(caller).ok())
            .ok_or_else(gone)?;
        timeout(ANSWER_TIMEOUT, answer).await?.map_err(|_| gone())
    }
}

async fn hold(offer: &watch::Sender<Notifier>, incoming: IncomingRequest) -> io::Result<()> {
    let (notifier, mut callers) = mpsc::unbounded_channel();
    let take = |held: &mut Notifier| held.is_none() && held.replace(notifier).is_none();
    if !offer.send_if_modified(take) {
        return incoming.refuse("another `amber proxy` serves it").await;
    }
    let announce = async {
        let (mut from_host, mut to_host) = tokio::io::split(incoming.grant().await?);
        loop {
            let caller = tokio::select! {
                caller = timeout(HEARTBEAT, callers.recv()) => caller.ok().flatten(),
                _ = from_host.read_u8() => return Ok(()),
            };
            to_host.write_u64(caller.unwrap_or(NO_CALLER)).await?;
            to_host.flush().await?;
        }
    };
    let ended = announce.await;
    offer.send_replace(None);
    ended
}

/// Offers `name` for as long as this is polled, again and again if the other side restarts.
pub async fn offer<F>(
    connector: Arc<dyn Connector>,
    name: String,
    carry: impl Fn(Channel) -> F + Clone + Send + Sync + 'static,
    report: impl Fn(io::Error),
) where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let request = MeshRequest::Offer { name };
    let answer_callers = || async {
        let mut notifier = connector.call(&request).await?;
        loop {
            let caller = timeout(HEARTBEAT * 3, notifier.read_u64()).await??;
            if caller != NO_CALLER {
                let (connector, carry) = (connector.clone(), carry.clone());
                let answer = MeshRequest::Answer { caller };
                tokio::spawn(async move { carry(connector.call(&answer).await?).await });
            }
        }
    };
    loop {
        let Err(error): io::Result<Infallible> = answer_callers().await;
        report(shorten_eof_error(error));
        sleep(OFFER_AGAIN_AFTER).await;
    }
}
