//! How a companion, or in a run amber itself, tells the launcher in a program's container what to
//! start.
//!
//! They use an abstract socket, which belongs to the network that only those two share. The
//! launcher stays connected while the program lives.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::UnixListener;
use tokio::task::spawn_blocking;

use super::files;
use super::start::Start;

/// An abstract name.
pub(crate) const SOCKET: &str = "amber-launch";
const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(20);
const TIMEOUT: Duration = Duration::from_secs(120);

/// Serves each launcher in turn. After `stop`, it returns once the program has ended, since that
/// may need its links to the last.
pub(super) async fn serve(
    start: impl Future<Output = Result<Start, String>>,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let listener = UnixListener::bind(format!("\0{SOCKET}"))?;
    let mut stop = std::pin::pin!(stop);
    let start = tokio::select! {
        start = start => Arc::new(start),
        () = &mut stop => return Ok(()),
    };
    loop {
        let launcher = tokio::select! {
            biased;
            () = &mut stop => return Ok(()),
            accepted = listener.accept() => blocking(accepted?.0)?,
        };
        let start = start.clone();
        if let Err(error) = spawn_blocking(move || serve_launcher(&launcher, &start)).await? {
            tracing::debug!("the launcher left early: {error}");
        }
    }
}

fn serve_launcher(mut launcher: &UnixStream, start: &Result<Start, String>) -> io::Result<()> {
    match start {
        // The launcher prints a refusal itself.
        Ok(start) => drop(send_start(launcher, start)?),
        Err(_) => send(launcher, start)?,
    }
    io::copy(&mut launcher, &mut io::sink()).map(drop)
}

/// Has one launcher start its program. The program ends if the stream is dropped.
pub(crate) async fn start_one(
    launcher: tokio::net::UnixStream,
    start: Start,
) -> Result<UnixStream, String> {
    let conversation = async {
        let launcher = blocking(launcher)?;
        launcher.set_read_timeout(Some(TIMEOUT))?;
        let converse = move || {
            let refusal = send_start(&launcher, &start)?;
            io::Result::Ok(refusal.map_or(Ok(launcher), |error| Err(start.explain(&error))))
        };
        spawn_blocking(converse).await?
    };
    (conversation.await).map_err(|error| format!("the launcher does not answer: {error}"))?
}

/// Returns the OS error if the command could not be run.
fn send_start(mut launcher: &UnixStream, start: &Start) -> io::Result<Option<io::Error>> {
    send(launcher, &Ok::<_, String>(start))?;
    files::write_for_launcher(launcher, &start.files)?;
    let mut errno = [0; 4];
    launcher.read_exact(&mut errno)?;
    let errno = i32::from_ne_bytes(errno);
    Ok((errno != 0).then(|| io::Error::from_raw_os_error(errno)))
}

pub(super) fn report(mut companion: &UnixStream, refusal: Option<&io::Error>) -> io::Result<()> {
    let errno = refusal.map_or(0, |e| e.raw_os_error().unwrap_or(nix::libc::EINVAL));
    companion.write_all(&errno.to_ne_bytes())
}

/// Returns once the companion has restricted the network and opened the slots.
pub(super) async fn connect() -> io::Result<(Start, UnixStream)> {
    let connect = async {
        loop {
            match tokio::net::UnixStream::connect(format!("\0{SOCKET}")).await {
                Ok(companion) => return blocking(companion),
                Err(_) => tokio::time::sleep(LOOK_AGAIN_AFTER).await,
            }
        }
    };
    let absent = "amber's companion container does not answer; its log may say why";
    let companion = tokio::time::timeout(TIMEOUT, connect).await;
    let companion = companion.map_err(|_| io::Error::other(absent))??;
    let (start, companion) = spawn_blocking(|| (receive(&companion), companion)).await?;
    let start: Result<Start, String> = start.map_err(|_| io::Error::other(absent))?;
    Ok((start.map_err(io::Error::other)?, companion))
}

fn blocking(stream: tokio::net::UnixStream) -> io::Result<UnixStream> {
    let stream = stream.into_std()?;
    stream.set_nonblocking(false)?;
    Ok(stream)
}

pub(super) fn send(mut to: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    to.write_all(&line)
}

/// The companion sends nothing more until it is asked, so no byte is lost in the buffer.
pub(super) fn receive<T: DeserializeOwned>(from: &UnixStream) -> io::Result<T> {
    let mut line = String::new();
    BufReader::new(from).read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}
