//! Answers at an export's address while no run does.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const BAD_GATEWAY: &[u8] = b"HTTP/1.1 502 Bad Gateway\r\nContent-Type: text/plain\r\n\
    Content-Length: 19\r\nConnection: close\r\n\r\nnothing is running\n";
const RETRY: Duration = Duration::from_millis(20);
const SLOW_CALLER: Duration = Duration::from_secs(5);

/// Takes the address over from the run, so that a script that polls it keeps getting answers.
pub async fn turn_away(mut bound: Option<TcpListener>, address: SocketAddr, is_http: bool) {
    loop {
        if bound.is_none() {
            bound = TcpListener::bind(address).await.ok();
        }
        if let Some(listener) = bound.take() {
            while let Ok((caller, _)) = listener.accept().await {
                if is_http {
                    tokio::spawn(tokio::time::timeout(SLOW_CALLER, refuse(caller)));
                }
            }
        }
        tokio::time::sleep(RETRY).await;
    }
}

async fn refuse(mut caller: TcpStream) -> io::Result<u64> {
    caller.read_u8().await?;
    caller.write_all(BAD_GATEWAY).await?;
    caller.shutdown().await?;
    // Closing with the request unread would reset the connection and lose the reply.
    io::copy(&mut caller, &mut io::sink()).await
}
