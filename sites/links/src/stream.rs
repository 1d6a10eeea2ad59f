//! A connection of any kind, as a site hands it to a link.

use std::any::Any;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

pub type BoxStream = Box<dyn Stream>;

pub trait Stream: AsyncRead + AsyncWrite + Any + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Any + Send + Unpin> Stream for T {}

impl dyn Stream {
    /// `Some` if this is a plain socket, which has options and can be spliced.
    pub(crate) fn as_socket(&mut self) -> Option<&mut TcpStream> {
        (self as &mut dyn Any).downcast_mut()
    }
}
