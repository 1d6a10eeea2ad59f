//! Loopback ports where programs share the host's, and so cannot all have the usual ones.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Mutex;

use amber_control::lock;
use amber_sandbox::SHARES_HOST;

static RESERVED: Reservations = Reservations::new();

/// The port at which amber listens for a program, in place of `usual`.
pub(crate) fn for_slot(moniker: &str, usual: u16) -> u16 {
    let reserved = SHARES_HOST.then(|| RESERVED.reserve(moniker, usual).ok());
    // Listening at the usual port then either works, or fails with the cause.
    reserved.flatten().unwrap_or(usual)
}

/// A listener for a port that [`for_slot`] has reserved.
pub fn reopen(port: u16) -> Option<io::Result<tokio::net::TcpListener>> {
    let copy = RESERVED.copy(port)?;
    Some(copy.and_then(tokio::net::TcpListener::from_std))
}

/// A port at which a program can itself listen, in place of `usual`.
pub fn vacant(usual: u16) -> u16 {
    let found = SHARES_HOST.then(|| listen_anywhere().ok());
    found.flatten().map_or(usual, |(port, _)| port)
}

/// Held until amber ends. A slot's URL is then the same in every plan, so that a save restarts
/// nothing for it, and no other process can take the port between two instances.
struct Reservations(Mutex<BTreeMap<(String, u16), (u16, TcpListener)>>);

impl Reservations {
    const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    fn reserve(&self, moniker: &str, usual: u16) -> io::Result<u16> {
        let (mut held, key) = (lock(&self.0), (moniker.to_owned(), usual));
        if let Some(&(port, _)) = held.get(&key) {
            return Ok(port);
        }
        let (port, listener) = listen_anywhere()?;
        held.insert(key, (port, listener));
        Ok(port)
    }

    fn copy(&self, port: u16) -> Option<io::Result<TcpListener>> {
        let held = lock(&self.0);
        let (_, listener) = held.values().find(|(reserved, _)| *reserved == port)?;
        Some(listener.try_clone())
    }
}

fn listen_anywhere() -> io::Result<(u16, TcpListener)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    Ok((listener.local_addr()?.port(), listener))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_keeps_a_port_of_its_own_between_instances() {
        let reservations = Reservations::new();
        let port = reservations.reserve("/a", 20000).unwrap();
        assert_ne!(reservations.reserve("/b", 20000).unwrap(), port);
        assert_ne!(reservations.reserve("/a", 20001).unwrap(), port);
        for _instance in 0..2 {
            assert_eq!(reservations.reserve("/a", 20000).unwrap(), port);
            let listener = reservations.copy(port).unwrap().unwrap();
            assert_eq!(listener.local_addr().unwrap().port(), port);
            drop(listener);
            assert!(TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_err());
        }
    }
}
