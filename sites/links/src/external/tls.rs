//! TLS towards outside services.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio::task::spawn_blocking;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

pub(super) const HTTP2: &[u8] = b"h2";
const HTTP1: &[u8] = b"http/1.1";

/// Trusts the public roots and the system's, which are read when first needed.
#[derive(Clone, Default)]
pub struct Tls(Arc<OnceCell<Arc<ClientConfig>>>);

impl Tls {
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone"
    )]
    pub fn cryptography() -> Arc<CryptoProvider> {
        Arc::new(rustls::crypto::ring::default_provider())
    }

    #[cfg(test)]
    pub(crate) fn trust(&self, root: CertificateDer<'static>) {
        self.0.set(config(vec![root])).unwrap();
    }

    pub(super) async fn connect(
        &self,
        host: &str,
        stream: TcpStream,
        offer_http2: bool,
    ) -> io::Result<TlsStream<TcpStream>> {
        let load = || spawn_blocking(|| config(rustls_native_certs::load_native_certs().certs));
        let mut config = ClientConfig::clone(self.0.get_or_try_init(load).await?);
        config
            .alpn_protocols
            .extend(offer_http2.then(|| HTTP2.to_vec()));
        config.alpn_protocols.push(HTTP1.to_vec());
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        TlsConnector::from(Arc::new(config))
            .connect(name, stream)
            .await
    }
}

fn config(own_roots: Vec<CertificateDer<'static>>) -> Arc<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().cloned());
    roots.add_parsable_certificates(own_roots);
    let builder = ClientConfig::builder_with_provider(Tls::cryptography())
        .with_safe_default_protocol_versions();
    let builder = builder.expect("ring supports the default versions");
    Arc::new(builder.with_root_certificates(roots).with_no_client_auth())
}

/// Many servers close without `close_notify`, which curl and browsers accept. HTTP still notices a
/// cut in any body that has a length or chunks.
pub(super) fn with_lenient_eof(stream: TlsStream<TcpStream>) -> impl AsyncRead + AsyncWrite {
    let (reader, writer) = tokio::io::split(stream);
    tokio::io::join(LenientEof(reader), writer)
}

struct LenientEof<R>(R);

impl<R: AsyncRead + Unpin> AsyncRead for LenientEof<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Poll::Ready(match ready!(Pin::new(&mut self.0).poll_read(cx, buffer)) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(()),
            read => read,
        })
    }
}
