//! Calls to services outside the scenario, made from the machine that runs amber.

mod multiplexed;
mod target;
mod tls;

use std::io;

use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::header::{CONTENT_TYPE, HOST, HeaderValue, UPGRADE};
use hyper::{Method, Request, StatusCode, Uri};
use tokio::net::TcpStream;
use url::{Position, Url};

use super::http::{Attempt, Failure, Outbound, Pool, ProviderReply, header_text, remove_where};
use multiplexed::Multiplexed;
pub use tls::Tls;

const LARGEST_REPLY: usize = 64 << 10;

pub struct External {
    url: Url,
    tls: Tls,
    pool: Pool,
    multiplexed: Multiplexed,
}

impl External {
    pub fn new(url: Url, tls: Tls) -> Self {
        Self {
            url,
            tls,
            pool: Pool::default(),
            multiplexed: Multiplexed::default(),
        }
    }

    pub(super) fn url(&self) -> &Url {
        &self.url
    }

    /// A call of amber's own. The error completes a sentence that starts with the service's name.
    pub async fn post(
        &self,
        path: &'static str,
        content_type: &'static str,
        body: Bytes,
    ) -> Result<StatusCode, String> {
        let mut request = Request::new(Outbound::whole(body));
        *request.method_mut() = Method::POST;
        *request.uri_mut() = Uri::from_static(path);
        (request.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        let ProviderReply { response, lease } =
            self.send(request).await.map_err(|f| f.to_string())?;
        let status = response.status();
        let body = Limited::new(response.into_body(), LARGEST_REPLY)
            .collect()
            .await;
        if let Some(lease) = lease.filter(|_| body.is_ok()) {
            lease.release();
        }
        Ok(status)
    }

    pub(super) async fn send(
        &self,
        mut request: Request<Outbound>,
    ) -> Result<ProviderReply, Failure> {
        if let Err(failure) = self.address(&mut request) {
            return Err(failure.with_unsent(request));
        }
        // An upgrade needs a connection to itself.
        let may_share = !request.headers().contains_key(UPGRADE);
        let mut attempt = Attempt::Unsent(request);
        if may_share && let Attempt::Unsent(request) = attempt {
            attempt = self.multiplexed.send_on_open(request).await;
        }
        if let Attempt::Unsent(request) = attempt {
            attempt = self.pool.send_on_idle(request).await;
        }
        match attempt {
            Attempt::Made(result) => result,
            Attempt::Unsent(request) => self.send_on_new(request, may_share).await,
        }
    }

    fn address(&self, request: &mut Request<Outbound>) -> Result<(), Failure> {
        let target = target::join(&self.url, request.uri()).and_then(|t| t.parse().ok());
        *request.uri_mut() = target.ok_or_else(|| {
            Failure::new(
                StatusCode::BAD_REQUEST,
                "takes no path that could leave its prefix",
            )
        })?;
        let headers = request.headers_mut();
        remove_where(headers, |name| name.starts_with("x-amber-"));
        headers.insert(
            HOST,
            header_text(&self.url[Position::BeforeHost..Position::AfterPort]),
        );
        Ok(())
    }

    async fn send_on_new(
        &self,
        request: Request<Outbound>,
        may_share: bool,
    ) -> Result<ProviderReply, Failure> {
        let stream = match self.dial().await {
            Ok(stream) => stream,
            Err(error) => return Err(Failure::unreachable(&error).with_unsent(request)),
        };
        if self.url.scheme() != "https" {
            return self.pool.send_on_new(stream, request).await;
        }
        match self.tls.connect(self.host(), stream, may_share).await {
            Ok(stream) if stream.get_ref().1.alpn_protocol() == Some(tls::HTTP2) => {
                self.multiplexed.send_on_new(stream, request).await
            }
            Ok(stream) => {
                self.pool
                    .send_on_new(tls::with_lenient_eof(stream), request)
                    .await
            }
            Err(error) => Err(Failure::unreachable(&error).with_unsent(request)),
        }
    }

    async fn dial(&self) -> io::Result<TcpStream> {
        let port = self.url.port_or_known_default();
        let port = port.ok_or_else(|| io::Error::other("its URL has no port"))?;
        let stream = TcpStream::connect((self.host(), port)).await?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    fn host(&self) -> &str {
        self.url.host_str().unwrap_or("").trim_matches(['[', ']'])
    }
}
