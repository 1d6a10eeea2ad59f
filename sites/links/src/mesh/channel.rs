//! One authenticated connection.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio_rustls::TlsStream;

use crate::copy_both_ways;

pub type Channel = TlsStream<FullDuplex>;

/// Stays open in both directions until it is dropped. TLS carries a half-close by itself, and
/// `kubectl port-forward` would take one for the end.
pub struct FullDuplex(TcpStream);

impl FullDuplex {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self(stream))
    }
}

impl AsyncRead for FullDuplex {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl AsyncWrite for FullDuplex {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// rustls says the same at length, with a link to its manual.
pub(super) fn shorten_eof_error(error: io::Error) -> io::Error {
    match error.kind() {
        kind @ io::ErrorKind::UnexpectedEof => io::Error::new(kind, "the connection was closed"),
        _ => error,
    }
}

pub(super) async fn send(channel: &mut Channel, message: &impl Serialize) -> io::Result<()> {
    let text = serde_json::to_vec(message)?;
    let length = u16::try_from(text.len()).map_err(io::Error::other)?;
    let frame = [&length.to_be_bytes()[..], &text].concat();
    channel.write_all(&frame).await?;
    channel.flush().await
}

pub(super) async fn receive<T: DeserializeOwned>(channel: &mut Channel) -> io::Result<T> {
    let mut text = vec![0; channel.read_u16().await?.into()];
    channel.read_exact(&mut text).await?;
    Ok(serde_json::from_slice(&text)?)
}

/// Copies both ways to the end. A cut on one side is a cut on the other: a channel that is dropped
/// sends no `close_notify`.
pub async fn splice(channel: Channel, mut stream: TcpStream) {
    let _ = stream.set_nodelay(true);
    let copied = copy_both_ways(tokio::io::split(channel), stream.split()).await;
    if copied.is_err() {
        let _ = stream.set_zero_linger();
    }
}
