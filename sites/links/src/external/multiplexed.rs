//! The one HTTP/2 connection that all calls to an outside service share.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use amber_control::lock;
use hyper::client::conn::http2::{Builder, SendRequest};
use hyper::header::{HOST, TRANSFER_ENCODING};
use hyper::{Request, Uri};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;

use crate::http::{Attempt, Failure, Outbound, ProviderReply, copy_for_retry, with_head_of};

/// A router on the way may have forgotten a connection that was quiet for longer.
const LONGEST_IDLE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Multiplexed(Mutex<Option<(Instant, SendRequest<Outbound>)>>);

impl Multiplexed {
    pub async fn send_on_open(&self, request: Request<Outbound>) -> Attempt {
        let Some(mut sender) = self.sender() else {
            return Attempt::Unsent(request);
        };
        let retry = copy_for_retry(&request);
        let original = with_head_of(&request, ());
        let mut error = match sender.try_send_request(for_http2(request)).await {
            Ok(response) => {
                return Attempt::Made(Ok(ProviderReply {
                    response,
                    lease: None,
                }));
            }
            Err(error) => error,
        };
        let unsent = error
            .take_message()
            .map(|unsent| original.map(|()| unsent.into_body()));
        match unsent.or(retry) {
            Some(request) => Attempt::Unsent(request),
            None => Attempt::Made(Err(Failure::unanswered(error.error()))),
        }
    }

    pub async fn send_on_new(
        &self,
        stream: TlsStream<TcpStream>,
        request: Request<Outbound>,
    ) -> Result<ProviderReply, Failure> {
        let sent = async {
            let builder = Builder::new(TokioExecutor::new());
            let (mut sender, driver) = builder.handshake(TokioIo::new(stream)).await?;
            // It ends once its last sender and its last call are gone.
            tokio::spawn(driver);
            *lock(&self.0) = Some((Instant::now(), sender.clone()));
            let response = sender.send_request(for_http2(request)).await?;
            Ok(ProviderReply {
                response,
                lease: None,
            })
        };
        (sent.await).map_err(|error: hyper::Error| Failure::unanswered(&error))
    }

    fn sender(&self) -> Option<SendRequest<Outbound>> {
        let mut open = lock(&self.0);
        open.take_if(|(used, sender)| used.elapsed() > LONGEST_IDLE || sender.is_closed());
        let (used, sender) = open.as_mut()?;
        *used = Instant::now();
        Some(sender.clone())
    }
}

/// HTTP/2 has the host in the target, and frames bodies itself.
fn for_http2(mut request: Request<Outbound>) -> Request<Outbound> {
    request.headers_mut().remove(TRANSFER_ENCODING);
    let host = request.headers_mut().remove(HOST);
    let host = host
        .as_ref()
        .and_then(|host| host.to_str().ok())
        .unwrap_or("");
    if let Ok(absolute) = Uri::try_from(format!("https://{host}{}", request.uri())) {
        *request.uri_mut() = absolute;
    }
    request
}
