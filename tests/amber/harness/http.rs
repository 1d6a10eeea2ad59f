//! A client for loopback URLs that hides nothing, not even a failure.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use url::{Position, Url};

use super::{PATIENCE, eventually};

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: String,
}

/// Waits for the first 200, and returns its body.
#[track_caller]
pub fn get(url: &str) -> String {
    eventually(|| match try_request("GET", url, "") {
        Ok(Reply { status: 200, body }) => Ok(body),
        other => Err(format!("GET {url}: {other:?}")),
    })
}

/// One attempt.
#[track_caller]
pub fn request(method: &str, url: &str, body: &str) -> Reply {
    match try_request(method, url, body) {
        Ok(reply) => reply,
        Err(error) => panic!("{method} {url}: {error}"),
    }
}

pub fn try_request(method: &str, url: &str, body: &str) -> io::Result<Reply> {
    let url = Url::parse(url).unwrap();
    assert_eq!(url.host_str(), Some("127.0.0.1"));
    let mut stream = TcpStream::connect(("127.0.0.1", url.port().unwrap()))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let (target, length) = (&url[Position::BeforePath..], body.len());
    // HTTP/1.0 gets a reply that is not chunked and ends with the connection.
    let head = format!("{method} {target} HTTP/1.0\r\nContent-Length: {length}\r\n\r\n");
    stream.write_all((head + body).as_bytes())?;
    let mut reply = String::new();
    stream.read_to_string(&mut reply)?;
    let malformed = || io::Error::other(format!("not an HTTP reply: {reply:?}"));
    let (head, body) = reply.split_once("\r\n\r\n").ok_or_else(malformed)?;
    let status = head.split(' ').nth(1).and_then(|code| code.parse().ok());
    Ok(Reply {
        status: status.ok_or_else(malformed)?,
        body: body.to_owned(),
    })
}
