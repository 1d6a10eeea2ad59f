//! Speaks to the kernel's nftables over netlink, so that no `nft` or `iptables` is needed.

use std::io;
use std::net::IpAddr;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
use nix::libc::{self, c_int};
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, recv, sendto, socket,
};

use super::addresses::Range;

const TABLE: &str = "amber";
const OUTPUT_CHAIN: &str = "output";
const REFUSING_CHAIN: &str = "refuse";
/// Each network's loopback interface has this index.
const LOOPBACK: u32 = 1;
const HEADER_BYTES: usize = size_of::<libc::nlmsghdr>();
/// A batch has to fit in the socket's buffer.
const MESSAGES_IN_BATCH: usize = 128;

/// Conditions, all of which must hold, and what then becomes of the packet.
pub(super) struct Rule {
    conditions: Vec<u8>,
    outcome: Vec<u8>,
}

impl Rule {
    pub fn allow() -> Self {
        Self::with_outcome(verdict(libc::NF_ACCEPT, None))
    }

    pub fn refuse() -> Self {
        Self::with_outcome(verdict(libc::NFT_GOTO, Some(REFUSING_CHAIN)))
    }

    fn with_outcome(outcome: Vec<u8>) -> Self {
        Self {
            conditions: Vec::new(),
            outcome,
        }
    }

    pub fn on_loopback(self) -> Self {
        self.when(meta(libc::NFT_META_OIF), &LOOPBACK.to_ne_bytes())
    }

    pub fn marked(self, mark: u32) -> Self {
        self.when(meta(libc::NFT_META_MARK), &mark.to_ne_bytes())
    }

    pub fn protocol(self, number: u8) -> Self {
        self.when(meta(libc::NFT_META_L4PROTO), &[number])
    }

    pub fn icmp_type(self, kind: u8) -> Self {
        self.in_transport_header(0, &[kind])
    }

    pub fn source_port(self, port: u16) -> Self {
        self.in_transport_header(0, &port.to_be_bytes())
    }

    pub fn destination_port(self, port: u16) -> Self {
        self.in_transport_header(2, &port.to_be_bytes())
    }

    pub fn to(self, (address, bits): Range) -> Self {
        let (family, offset, octets) = match address {
            IpAddr::V4(address) => (libc::NFPROTO_IPV4, 16, address.octets().to_vec()),
            IpAddr::V6(address) => (libc::NFPROTO_IPV6, 24, address.octets().to_vec()),
        };
        let mask = !u128::MAX.checked_shr(bits.into()).unwrap_or(0);
        let mask = &mask.to_be_bytes()[..octets.len()];
        let network = Vec::from_iter(octets.iter().zip(mask).map(|(octet, mask)| octet & mask));
        let destination = payload(libc::NFT_PAYLOAD_NETWORK_HEADER, offset, mask.len());
        self.when(meta(libc::NFT_META_NFPROTO), &[family as u8])
            .when([destination, bitwise_and(mask)].concat(), &network)
    }

    fn in_transport_header(self, offset: c_int, value: &[u8]) -> Self {
        let field = payload(libc::NFT_PAYLOAD_TRANSPORT_HEADER, offset, value.len());
        self.when(field, value)
    }

    fn when(mut self, load: Vec<u8>, value: &[u8]) -> Self {
        self.conditions.extend([load, equals(value)].concat());
        self
    }
}

/// Whoever has `NET_ADMIN` over the caller's network can filter it through this.
pub(crate) fn filter_socket() -> io::Result<OwnedFd> {
    let (family, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkNetFilter);
    socket(family, SockType::Raw, SockFlag::SOCK_CLOEXEC, protocol).map_err(explain)
}

/// Replaces what an earlier companion of the same pod has installed.
pub(super) fn install(socket: BorrowedFd, rules: impl Iterator<Item = Rule>) -> io::Result<()> {
    let table = |kind| Message::new(kind, [text(TABLE)]);
    let hook = fields([number(libc::NF_INET_LOCAL_OUT), number(0)]);
    let output = [text(TABLE), Vec::new(), text(OUTPUT_CHAIN), hook];
    let refusing = [text(TABLE), Vec::new(), text(REFUSING_CHAIN)];
    // A dropped datagram fails at once, but a dropped connection would be tried for minutes.
    let reset = expression("reject", [number(libc::NFT_REJECT_TCP_RST)]);
    let reset = Rule::with_outcome(reset).protocol(libc::IPPROTO_TCP as u8);
    let drop = Rule::with_outcome(verdict(libc::NF_DROP, None));
    let mut messages = vec![
        table(libc::NFT_MSG_NEWTABLE),
        table(libc::NFT_MSG_DELTABLE),
        table(libc::NFT_MSG_NEWTABLE),
        Message::new(libc::NFT_MSG_NEWCHAIN, output),
        Message::new(libc::NFT_MSG_NEWCHAIN, refusing),
        Message::appending(REFUSING_CHAIN, reset),
        Message::appending(REFUSING_CHAIN, drop),
    ];
    messages.extend(rules.map(|rule| Message::appending(OUTPUT_CHAIN, rule)));
    let mut batches = messages.chunks(MESSAGES_IN_BATCH);
    (batches.try_for_each(|batch| commit(socket, batch))).map_err(explain)
}

fn explain(errno: Errno) -> io::Error {
    let remedy = match errno {
        Errno::EPERM => "that takes the NET_ADMIN capability",
        _ => "the kernel needs nftables: run `modprobe -a nf_tables nft_reject_inet` on the host",
    };
    let cause = errno.desc();
    io::Error::other(format!("cannot set the egress filter ({cause}); {remedy}"))
}

struct Message {
    kind: c_int,
    flags: c_int,
    body: Vec<u8>,
}

impl Message {
    fn new<const N: usize>(kind: c_int, values: [Vec<u8>; N]) -> Self {
        let flags = match kind {
            libc::NFT_MSG_DELTABLE => 0,
            _ => libc::NLM_F_CREATE | libc::NLM_F_APPEND,
        };
        Self {
            kind: libc::NFNL_SUBSYS_NFTABLES << 8 | kind,
            flags,
            body: [vec![libc::NFPROTO_INET as u8, 0, 0, 0], fields(values)].concat(),
        }
    }

    fn appending(chain: &str, rule: Rule) -> Self {
        let expressions = [rule.conditions, rule.outcome].concat();
        let values = [text(TABLE), text(chain), Vec::new(), expressions];
        Self::new(libc::NFT_MSG_NEWRULE, values)
    }

    fn batch_boundary(kind: c_int) -> Self {
        let (flags, body) = (0, number(libc::NFNL_SUBSYS_NFTABLES));
        Self { kind, flags, body }
    }

    fn encode(&self, wants_answer: bool) -> Vec<u8> {
        let length = ((HEADER_BYTES + self.body.len()) as u32).to_ne_bytes();
        let answer = if wants_answer { libc::NLM_F_ACK } else { 0 };
        let flags = libc::NLM_F_REQUEST | self.flags | answer;
        let [kind, flags] = [self.kind, flags].map(|half| (half as u16).to_ne_bytes());
        let sequence_and_sender = [0; 8];
        [&length[..], &kind, &flags, &sequence_and_sender, &self.body].concat()
    }
}

/// The kernel reports every failure, in order. So only the last message asks for an answer, and the
/// first reply is the result of the whole batch.
fn commit(socket: BorrowedFd, messages: &[Message]) -> nix::Result<()> {
    let mut batch = Message::batch_boundary(libc::NFNL_MSG_BATCH_BEGIN).encode(false);
    for (count, message) in (1..).zip(messages) {
        batch.extend(message.encode(count == messages.len()));
    }
    batch.extend(Message::batch_boundary(libc::NFNL_MSG_BATCH_END).encode(false));
    // With an explicit address the kernel checks our capabilities, not those of the socket's maker.
    let kernel = NetlinkAddr::new(0, 0);
    sendto(socket.as_raw_fd(), &batch, &kernel, MsgFlags::empty())?;
    let mut reply = [0; 256];
    let length = recv(socket.as_raw_fd(), &mut reply, MsgFlags::MSG_DONTWAIT)?;
    let code = (reply[..length].get(HEADER_BYTES..)).and_then(|rest| rest.first_chunk());
    match i32::from_ne_bytes(*code.ok_or(Errno::EBADMSG)?) {
        0 => Ok(()),
        negated => Err(Errno::from_raw(negated.wrapping_neg())),
    }
}

// Each expression lists its fields in the order of linux/netfilter/nf_tables.h. All of them work
// on one register.

fn meta(key: c_int) -> Vec<u8> {
    expression("meta", [register(), number(key)])
}

fn payload(header: c_int, offset: c_int, length: usize) -> Vec<u8> {
    let [header, offset, length] = [header, offset, length as c_int].map(number);
    expression("payload", [register(), header, offset, length])
}

fn bitwise_and(mask: &[u8]) -> Vec<u8> {
    let (length, xor) = (number(mask.len() as c_int), data(&vec![0; mask.len()]));
    expression("bitwise", [register(), register(), length, data(mask), xor])
}

fn equals(value: &[u8]) -> Vec<u8> {
    expression("cmp", [register(), number(libc::NFT_CMP_EQ), data(value)])
}

fn verdict(code: c_int, chain: Option<&str>) -> Vec<u8> {
    let verdict = fields([number(code), chain.map(text).unwrap_or_default()]);
    let data = fields([Vec::new(), verdict]);
    expression("immediate", [number(libc::NFT_REG_VERDICT), data])
}

fn expression<const N: usize>(name: &str, values: [Vec<u8>; N]) -> Vec<u8> {
    fields([fields([text(name), fields(values)])])
}

fn register() -> Vec<u8> {
    number(libc::NFT_REG_1)
}

fn data(bytes: &[u8]) -> Vec<u8> {
    fields([bytes.to_vec()])
}

fn number(value: c_int) -> Vec<u8> {
    value.to_be_bytes().into()
}

fn text(value: &str) -> Vec<u8> {
    [value.as_bytes(), &[0]].concat()
}

/// Netlink attributes, whose types count from 1. An empty value leaves its type out.
fn fields<const N: usize>(values: [Vec<u8>; N]) -> Vec<u8> {
    let mut encoded = Vec::new();
    for (kind, value) in (1u16..).zip(values).filter(|(_, value)| !value.is_empty()) {
        let length = 4 + value.len() as u16;
        encoded.extend([&length.to_ne_bytes()[..], &kind.to_ne_bytes(), &value].concat());
        encoded.resize(encoded.len().next_multiple_of(4), 0);
    }
    encoded
}
