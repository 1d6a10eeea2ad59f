//! Gives a sandbox outbound network access, through slirp4netns.

use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::process::Stdio;

use nix::errno::Errno;
use nix::libc;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::process::{Child, Command};

use super::addresses::{host_addresses, single};
use super::filter;
use crate::linux::Network;
use crate::{During, EgressError, Sandbox, find_program};

/// Where slirp4netns passes queries to the host's resolver.
const RESOLVER: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 3);

/// Outbound access ends when this is dropped, or its owner dies.
pub struct Egress {
    slirp: Child,
    _lifeline: io::PipeWriter,
}

impl Egress {
    /// Must be called before the program is spawned.
    pub async fn open(sandbox: &Sandbox) -> Result<Self, EgressError> {
        let unavailable = |error: io::Error| EgressError::Unavailable(error.to_string());
        let socket = sandbox.shim().filter_socket().await.map_err(unavailable)?;
        let host = host_addresses().map_err(EgressError::Unrestricted)?;
        let host = host.into_iter().map(single).map(filter::close);
        let rules = filter::allow_resolver(RESOLVER.into()).into_iter();
        // The filter comes first, so that no packet ever leaves unfiltered.
        filter::restrict(socket.as_fd(), rules.chain(host)).map_err(unavailable)?;
        start(&socket).await.map_err(unavailable)
    }

    /// The `/etc/resolv.conf` for a sandbox: the host's, with a resolver that can be reached.
    pub fn resolv_conf() -> Option<String> {
        let host = std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default();
        let is_kept = |line: &&str| ["search", "options"].iter().any(|k| line.starts_with(k));
        let kept = host.lines().filter(is_kept).map(|line| format!("{line}\n"));
        Some(format!(
            "nameserver {RESOLVER}\n{}",
            kept.collect::<String>()
        ))
    }

    pub async fn close(mut self) {
        // The only failure is that it has ended already.
        let _ = self.slirp.kill().await;
    }
}

async fn start(inside: &OwnedFd) -> io::Result<Egress> {
    let program = find_program("slirp4netns");
    let program = program.ok_or_else(|| io::Error::other("slirp4netns is not installed"))?;
    let network = Network::of_socket(inside)?;
    let (lifeline_end, lifeline) = io::pipe()?;
    let (ready, ready_end) = io::pipe()?;
    let [net, owner] = [&network.namespace, &network.owner].map(AsRawFd::as_raw_fd);
    let inherited = [net, owner, ready_end.as_raw_fd()];

    let mut command = Command::new(program);
    command
        .args(["--configure", "--mtu=65520", "--disable-host-loopback"])
        .args(["--enable-seccomp", "--exit-fd=0", "--netns-type=path"])
        .arg(format!("--ready-fd={}", ready_end.as_raw_fd()))
        .arg(format!("--userns-path=/proc/self/fd/{owner}"))
        .args([&format!("/proc/self/fd/{net}"), "tap0"])
        .env_clear()
        .current_dir("/")
        .stdin(lifeline_end)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .process_group(0)
        .kill_on_drop(true);
    // SAFETY: `inherit` makes only async-signal-safe system calls, and allocates nothing.
    unsafe { command.pre_exec(move || inherit(&inherited)) };
    let mut slirp = command.spawn().during("starting slirp4netns")?;
    drop(ready_end);

    let mut ready = pipe::Receiver::from_owned_fd(ready.into())?;
    if ready.read_u8().await.is_err() {
        let stderr = slirp.wait_with_output().await?.stderr;
        let stderr = String::from_utf8_lossy(&stderr);
        let cause = stderr.lines().find(|line| !line.starts_with("WARNING"));
        let cause = cause.unwrap_or("it gave no reason");
        return Err(io::Error::other(format!("slirp4netns failed: {cause}")));
    }
    // It would block if its later error output filled the pipe.
    if let Some(mut stderr) = slirp.stderr.take() {
        tokio::spawn(async move { tokio::io::copy(&mut stderr, &mut tokio::io::sink()).await });
    }
    Ok(Egress {
        slirp,
        _lifeline: lifeline,
    })
}

fn inherit(descriptors: &[RawFd]) -> io::Result<()> {
    for &descriptor in descriptors {
        // SAFETY: this clears close-on-exec on a descriptor that the parent keeps open.
        Errno::result(unsafe { libc::fcntl(descriptor, libc::F_SETFD, 0) })?;
    }
    Ok(())
}
