//! What is made when an output starts: the keys, and a copy of amber for the launchers.

use std::fs;
use std::io;
use std::path::Path;

use amber_control::private;
use amber_links::mesh::{Authority, Peer};

use super::{BLUEPRINT, CREDENTIALS, HOST_CREDENTIALS, OwnImage, TOOLS, environment};
use crate::outputs::Blueprint;

/// The folder that keeps the authority's key from one start to the next.
pub(crate) const AUTHORITY: &str = "/authority";
/// It has a folder for each companion, named as its [`Peer`].
pub(crate) const ISSUED: &str = "/issued";

pub(super) fn into_volumes() -> io::Result<()> {
    let packed = Blueprint::join_variables(&environment());
    let blueprint = Blueprint::unpack(packed.as_bytes()).map_err(io::Error::other)?;
    OwnImage::find()?.install(TOOLS.as_ref())?;
    let key = Path::new(AUTHORITY).join("key");
    if !key.exists() {
        private::write(&key, &Authority::new_key()?)?;
    }
    let authority = Authority::with_key(&fs::read(key)?)?;
    let folder_of = |peer: &Peer| Path::new(ISSUED).join(peer.to_string());
    for peer in blueprint.companions() {
        private::write(&folder_of(&peer).join(BLUEPRINT), packed.as_bytes())?;
        private::write(
            &folder_of(&peer).join(CREDENTIALS),
            &authority.issue(&peer)?,
        )?;
    }
    write_router_files(&folder_of(&Peer::router()), &authority, packed.as_bytes())
}

pub(super) fn write_router_files(
    folder: &Path,
    authority: &Authority,
    blueprint: &[u8],
) -> io::Result<()> {
    private::write(&folder.join(BLUEPRINT), blueprint)?;
    private::write(
        &folder.join(CREDENTIALS),
        &authority.issue(&Peer::router())?,
    )?;
    private::write(
        &folder.join(HOST_CREDENTIALS),
        &authority.issue(&Peer::host())?,
    )
}
