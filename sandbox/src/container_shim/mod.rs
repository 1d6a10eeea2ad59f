//! The shim as the first process of a container, whose namespaces a program's container joins.
//!
//! The engine makes the namespaces, so the shim sets the egress filter itself before it connects to amber.
//! When amber hangs up or dies the shim ends, and the kernel ends the program with it.

mod binary;
mod death_hook;
mod inside;

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::TempDir;
use tokio::net::UnixListener;

pub use binary::OwnBinary;
pub use death_hook::DeathHook;
pub(crate) use death_hook::{DEATH_HOOK_ROLE, run_death_hook};
pub(crate) use inside::{ROLE, serve};

use crate::egress::{self, Resolver};
use crate::{During, HELPER_FLAG, Shim, bind_unix};

const SOCKET: &str = "shim.sock";

/// Where amber waits for one shim. The socket is removed once that has connected.
pub struct Rendezvous {
    folder: TempDir,
    listener: UnixListener,
}

impl Rendezvous {
    /// Where the shim expects [`Self::folder`].
    pub const MOUNT: &str = "/rendezvous";
    /// What the container must be given. The shim drops it before it connects.
    pub const CAPABILITY: &str = "NET_ADMIN";
    /// What the container must be given as well, since it cannot write to `/proc/sys`.
    pub const SYSCTLS: [(&str, &str); 2] = [
        // Docker before 26 gives a container no `::1` unless its network has IPv6.
        ("net.ipv6.conf.lo.disable_ipv6", "0"),
        ("net.ipv4.ip_unprivileged_port_start", "0"),
    ];

    /// `private` must be closed to other users, since the socket itself is open to any.
    pub fn open_in(private: &Path) -> io::Result<Self> {
        let folder = tempfile::tempdir_in(private)?;
        let socket = folder.path().join(SOCKET);
        let listener = bind_unix(&socket)?;
        // The shim's user is not ours, and has no capability to override a mode.
        fs::set_permissions(folder.path(), Permissions::from_mode(0o711))?;
        fs::set_permissions(socket, Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        let listener = UnixListener::from_std(listener)?;
        Ok(Self { folder, listener })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The arguments that make this binary the shim.
    pub fn arguments() -> io::Result<Vec<String>> {
        let host = egress::host_addresses().during("listing the host's addresses")?;
        let role = [HELPER_FLAG, ROLE].map(str::to_owned).into_iter();
        Ok(role.chain(host.iter().map(ToString::to_string)).collect())
    }

    /// Waits for the shim, whose network is restricted by then.
    pub async fn meet(self) -> io::Result<(Shim, Resolver)> {
        let (socket, _) = self.listener.accept().await?;
        let shim = Shim::over(socket.into_std()?)?;
        let resolver = Resolver::serve(shim.set_up(Vec::new()).await?)?;
        Ok((shim, resolver))
    }
}
