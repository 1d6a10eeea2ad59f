//! The helper process: it fills the mirrored folders, and then waits for changes and calls.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use rustix::fs::Mode;

use super::LONGEST_MESSAGE;
use super::filter::Listener;
use super::folder::{Context, Folder};
use super::namespaces::Namespaces;
use super::writes;
use crate::During;
use crate::shim::{Incoming, Outgoing};

/// After a scan, the helper waits this many times as long before the next, and at least `PAUSE`.
/// A log that grows in a mirrored folder would otherwise keep it busy.
const PAUSE_FACTOR: u32 = 4;
const PAUSE: Duration = Duration::from_millis(5);

pub(crate) fn serve() -> io::Result<()> {
    let amber = io::stdin();
    // A signal sent to everything named amber must leave the program its files while it stops.
    let endings = [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM];
    let change = SigSet::from(Signal::SIGIO);
    (SigSet::from_iter(endings) | change).thread_block()?;
    let changes = SignalFd::with_flags(&change, SfdFlags::SFD_NONBLOCK)?;
    prctl::set_name(c"amber-mirror")?;
    // What it creates for the program takes the program's mask.
    rustix::process::umask(Mode::empty());

    let mut incoming = Incoming::new(LONGEST_MESSAGE);
    let rules = incoming.receive(&amber)?;
    let mut handles = incoming.take_descriptors().into_iter();
    let namespaces = Namespaces::enter(handles.next().ok_or(Errno::EMFILE)?)?;
    let listener = handles.next().map(Listener::new);
    let context = Context { rules, namespaces };
    let mut folders = open_folders(&context)?;
    Outgoing::new(&(), Vec::new())?.send(&amber)?;

    let mut next_scan = Some(Instant::now());
    let mut earliest_scan = Instant::now();
    loop {
        let sources = [amber.as_fd(), changes.as_fd()].into_iter();
        let sources = sources.chain(listener.as_ref().map(AsFd::as_fd));
        let mut sources = Vec::from_iter(sources.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
        match poll(&mut sources, until(next_scan)) {
            Err(Errno::EINTR) => continue,
            result => result?,
        };
        let events = |index: usize| sources.get(index).and_then(PollFd::revents);
        let has = |index, flags| events(index).is_some_and(|events| events.intersects(flags));
        if has(0, PollFlags::all()) {
            return Ok(());
        }
        if has(1, PollFlags::POLLIN) {
            while changes.read_signal()?.is_some() {}
            next_scan = Some(earliest_scan);
        }
        if let Some(listener) = listener.as_ref().filter(|_| has(2, PollFlags::POLLIN)) {
            writes::answer_next(listener, &mut folders, &context);
        } else if has(2, PollFlags::POLLHUP) {
            // Every process of the sandbox has ended. amber still has to hear how, so wait for it.
            return incoming.receive(&amber).or(Ok(()));
        }
        let start = Instant::now();
        if next_scan.is_some_and(|due| due <= start) {
            let again = folders.iter_mut().filter_map(|f| f.scan(&context)).min();
            earliest_scan = Instant::now() + PAUSE.max(start.elapsed() * PAUSE_FACTOR);
            next_scan = again;
        }
    }
}

fn open_folders(context: &Context) -> io::Result<Vec<Folder>> {
    let mut partial = BTreeMap::<&Path, BTreeSet<_>>::new();
    let entries = context.rules.entries.iter();
    for (folder, name) in entries.filter_map(|path| path.parent().zip(path.file_name())) {
        partial.entry(folder).or_default().insert(name.to_owned());
    }
    let whole = context.rules.folders.iter().map(|path| (&**path, None));
    let partial = partial.into_iter().map(|(path, names)| (path, Some(names)));
    let open = |(path, only): (&Path, _)| {
        Folder::open(path, only, context).during(format_args!("mirroring {}", path.display()))
    };
    whole.chain(partial).map(open).collect()
}

fn until(moment: Option<Instant>) -> PollTimeout {
    let left = moment.map(|moment| moment.saturating_duration_since(Instant::now()));
    let milliseconds = left.map(|left| left.as_micros().div_ceil(1000));
    milliseconds.map_or(PollTimeout::NONE, |ms| {
        PollTimeout::try_from(ms).unwrap_or(PollTimeout::MAX)
    })
}
