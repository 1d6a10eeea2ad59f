//! Messages with descriptors over a Unix stream: a 32-bit length, then JSON.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, SendAncillaryBuffer, SendAncillaryMessage,
    SendFlags, recvmsg, sendmsg,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::platform::RECEIVE_FLAGS;

pub(super) const MOST_DESCRIPTORS: usize = 8;
const ANCILLARY_SPACE: usize = rustix::cmsg_space!(ScmRights(MOST_DESCRIPTORS));

pub(crate) struct Outgoing {
    bytes: Vec<u8>,
    sent: usize,
    descriptors: Vec<OwnedFd>,
}

impl Outgoing {
    pub fn new(message: &impl Serialize, descriptors: Vec<OwnedFd>) -> io::Result<Self> {
        let json = serde_json::to_vec(message)?;
        let length = u32::try_from(json.len()).map_err(io::Error::other)?;
        Ok(Self {
            bytes: [&length.to_le_bytes()[..], &json].concat(),
            sent: 0,
            descriptors,
        })
    }

    /// After `WouldBlock`, a later call goes on where this one stopped.
    pub fn send(&mut self, socket: impl AsFd) -> io::Result<()> {
        while self.sent < self.bytes.len() {
            let borrowed: Vec<BorrowedFd> = self.descriptors.iter().map(AsFd::as_fd).collect();
            let mut space = [MaybeUninit::uninit(); ANCILLARY_SPACE];
            let mut ancillary = SendAncillaryBuffer::new(&mut space);
            if !borrowed.is_empty() {
                ancillary.push(SendAncillaryMessage::ScmRights(&borrowed));
            }
            let rest = [IoSlice::new(&self.bytes[self.sent..])];
            self.sent += rustix::io::retry_on_intr(|| {
                sendmsg(&socket, &rest, &mut ancillary, SendFlags::empty())
            })?;
            self.descriptors.clear();
        }
        Ok(())
    }
}

pub(crate) struct Incoming {
    bytes: Vec<u8>,
    descriptors: Vec<OwnedFd>,
    longest: usize,
}

impl Incoming {
    pub fn new(longest: usize) -> Self {
        Self {
            bytes: Vec::new(),
            descriptors: Vec::new(),
            longest,
        }
    }

    /// After `WouldBlock`, a later call goes on where this one stopped.
    pub fn receive<T: DeserializeOwned>(&mut self, socket: impl AsFd) -> io::Result<T> {
        loop {
            if let Some((header, rest)) = self.bytes.split_first_chunk() {
                let length = u32::from_le_bytes(*header) as usize;
                if length > self.longest {
                    return Err(io::Error::other("the message is too long"));
                }
                if let Some(json) = rest.get(..length) {
                    let message = serde_json::from_slice(json)?;
                    self.bytes.drain(..size_of::<u32>() + length);
                    return Ok(message);
                }
            }
            self.fill(socket.as_fd())?;
        }
    }

    /// Fewer than were sent, if this process has run out of descriptors.
    pub fn take_descriptors(&mut self) -> Vec<OwnedFd> {
        std::mem::take(&mut self.descriptors)
    }

    fn fill(&mut self, socket: BorrowedFd) -> io::Result<()> {
        let mut chunk = [0; 8192];
        let mut space = [MaybeUninit::uninit(); ANCILLARY_SPACE];
        let mut ancillary = RecvAncillaryBuffer::new(&mut space);
        let received = rustix::io::retry_on_intr(|| {
            let into = &mut [IoSliceMut::new(&mut chunk)];
            recvmsg(socket, into, &mut ancillary, RECEIVE_FLAGS)
        })?;
        for message in ancillary.drain() {
            if let RecvAncillaryMessage::ScmRights(descriptors) = message {
                for descriptor in descriptors {
                    // macOS cannot set close-on-exec while receiving.
                    if RECEIVE_FLAGS.is_empty() {
                        fcntl_setfd(&descriptor, FdFlags::CLOEXEC)?;
                    }
                    self.descriptors.push(descriptor);
                }
            }
        }
        self.descriptors.truncate(MOST_DESCRIPTORS);
        if received.bytes == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.bytes.extend_from_slice(&chunk[..received.bytes]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Write;
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn a_long_message_arrives_whole_with_its_descriptor() {
        let (sender, receiver) = UnixStream::pair().unwrap();
        let text = "x".repeat(1 << 20);
        let null = File::open("/dev/null").unwrap().into();
        let mut outgoing = Outgoing::new(&text, vec![null]).unwrap();
        std::thread::spawn(move || outgoing.send(sender).unwrap());

        let mut incoming = Incoming::new(2 << 20);
        assert_eq!(incoming.receive::<String>(&receiver).unwrap(), text);
        assert_eq!(incoming.take_descriptors().len(), 1);
    }

    #[test]
    fn an_oversized_message_is_refused_before_it_is_read() {
        let (mut sender, receiver) = UnixStream::pair().unwrap();
        sender.write_all(&u32::MAX.to_le_bytes()).unwrap();
        let error = Incoming::new(1024).receive::<String>(receiver).unwrap_err();
        assert!(error.to_string().contains("too long"));
    }
}
