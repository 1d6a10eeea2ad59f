//! How a companion tells the launcher, in the program's container, what to start.
//!
//! They meet on an abstract socket, which belongs to the network that only those two share. The
//! launcher stays connected while the program lives.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::net::UnixListener;
use tokio::task::spawn_blocking;

use super::docker;
use super::files::{self, Content};
use crate::plan::{Program, Workload};

const SOCKET: &str = "\0amber-launch";
const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_secs(120);

/// All that the program's container learns.
#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub(super) command: Vec<String>,
    /// Laid over the image's own.
    pub(super) env: BTreeMap<String, String>,
    /// Each path with its content.
    pub(super) files: Vec<(String, Content)>,
}

impl Start {
    pub fn of(program: &Program, env: BTreeMap<String, String>) -> Result<Self, String> {
        let Workload::Container(container) = program.workload.as_ref()? else {
            return Err("only a program with an `image` runs in a container".to_owned());
        };
        let files = program
            .files
            .iter()
            .map(|f| (f.path.clone(), Content::Text(f.content.clone())));
        let sockets = program.docker_sockets.iter();
        let sockets = sockets.map(|path| (path.clone(), Content::LinkTo(docker::own_socket())));
        Ok(Self {
            command: container.entrypoint.clone(),
            env,
            files: files.chain(sockets).collect(),
        })
    }
}

/// Serves each launcher in turn. After `stop`, it returns once the program has ended, since that
/// may need its links to the last.
pub(super) async fn serve(
    start: impl Future<Output = Result<Start, String>>,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let (listener, mut stop) = (UnixListener::bind(SOCKET)?, std::pin::pin!(stop));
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
        if let Err(error) = spawn_blocking(move || attend(&launcher, &start)).await? {
            log::debug!("the launcher left early: {error}");
        }
    }
}

fn attend(launcher: &UnixStream, start: &Result<Start, String>) -> io::Result<()> {
    send(launcher, start)?;
    let files = start.as_ref().map_or(&[][..], |start| &start.files);
    files::help(launcher, files)
}

/// Returns once the companion has restricted the network and opened the slots.
pub(super) async fn meet() -> io::Result<(Start, UnixStream)> {
    let connect = async {
        loop {
            match tokio::net::UnixStream::connect(SOCKET).await {
                Ok(companion) => return blocking(companion),
                Err(_) => tokio::time::sleep(LOOK_AGAIN_AFTER).await,
            }
        }
    };
    let absent = "amber's companion container does not answer; its log may say why";
    let companion = tokio::time::timeout(PATIENCE, connect).await;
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
