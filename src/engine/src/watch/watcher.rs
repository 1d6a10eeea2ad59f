//! Hears of changes from the system, or looks for them when the system will not tell.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, PoisonError, RwLock, mpsc};
use std::time::Duration;

use amber_control::{Event, Hub, Notice, Severity};
use notify::event::ModifyKind;
use notify::{
    Config, ErrorKind, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode,
    WatchPathConfig, Watcher as _,
};

use super::ReloadRequest;
use super::fingerprint::Stamp;
use super::interest::Interest;

const POLL_INTERVAL: Duration = Duration::from_millis(400);

pub struct Watcher {
    method: Method,
    shared: Arc<WatcherState>,
    hub: Hub,
}

enum Method {
    Notified {
        system: RecommendedWatcher,
        folders: BTreeSet<PathBuf>,
    },
    /// Only the paths that matter are looked at, however many lie beside them.
    Polling(BTreeMap<PathBuf, Option<Stamp>>),
}

#[derive(Default)]
struct WatcherState {
    interest: RwLock<Interest>,
    /// A watch follows its folder, so a folder that was replaced needs a new one.
    folders_moved: AtomicBool,
}

impl Watcher {
    pub fn new(wake: mpsc::Sender<ReloadRequest>, hub: Hub) -> Self {
        let shared = Arc::new(WatcherState::default());
        let listener = shared.clone();
        let handler = move |event: notify::Result<notify::Event>| {
            let request = match event {
                Ok(event) if !listener.matters(&event) => {
                    written(event).map(ReloadRequest::Unwatched)
                }
                _ => Some(ReloadRequest::Changed),
            };
            // The reader has stopped if this fails.
            let _ = request.map(|request| wake.send(request));
        };
        // Without the mask, our own reads would be reported too.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let folders = BTreeSet::new();
        let method = match RecommendedWatcher::new(handler, config) {
            Ok(system) => Method::Notified { system, folders },
            Err(error) => fall_back(&error, &hub),
        };
        Self {
            method,
            shared,
            hub,
        }
    }

    /// Returns whether something may have changed unseen, between the reading and this call.
    pub fn follow<'a>(
        &mut self,
        interest: Interest,
        files: impl Iterator<Item = &'a PathBuf>,
    ) -> bool {
        let wanted = interest.folders();
        let is_wider = self.shared.replace(interest);
        if let Method::Notified { system, folders } = &mut self.method {
            let renew_all = self.shared.folders_moved.swap(false, SeqCst);
            match rewatch(system, folders, wanted, renew_all) {
                Ok(has_added) => return has_added || is_wider,
                Err(error) => self.method = fall_back(&error, &self.hub),
            }
        }
        let interest = self.shared.interest();
        let paths = files.cloned().chain(interest.walked.iter().cloned());
        let stamps: BTreeMap<_, _> = paths.map(|path| (path.clone(), stamp(&path))).collect();
        let is_same = matches!(&self.method, Method::Polling(before) if *before == stamps);
        self.method = Method::Polling(stamps);
        !is_same
    }

    pub fn poll_interval(&self) -> Option<Duration> {
        matches!(self.method, Method::Polling(_)).then_some(POLL_INTERVAL)
    }

    pub fn sees_change(&self) -> bool {
        let Method::Polling(stamps) = &self.method else {
            return false;
        };
        stamps.iter().any(|(path, before)| stamp(path) != *before)
    }
}

impl WatcherState {
    fn interest(&self) -> std::sync::RwLockReadGuard<'_, Interest> {
        self.interest.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether the new interest has anything that the old one lacked.
    fn replace(&self, new: Interest) -> bool {
        let mut interest = (self.interest.write()).unwrap_or_else(PoisonError::into_inner);
        let is_wider = !interest.covers(&new);
        *interest = new;
        is_wider
    }

    fn matters(&self, event: &notify::Event) -> bool {
        use EventKind::{Create, Modify, Remove};
        let interest = self.interest();
        let moves = matches!(
            event.kind,
            Create(_) | Remove(_) | Modify(ModifyKind::Name(_))
        );
        let mut paths = event.paths.iter();
        if event.need_rescan() || (moves && paths.clone().any(|path| interest.has_folder(path))) {
            self.folders_moved.store(true, SeqCst);
            return true;
        }
        paths.any(|path| interest.has_file(path))
    }
}

fn written(mut event: notify::Event) -> Option<PathBuf> {
    match event.kind {
        EventKind::Modify(ModifyKind::Metadata(_)) => None,
        // A rename's target comes last.
        EventKind::Create(_) | EventKind::Modify(_) => event.paths.pop(),
        _ => None,
    }
}

/// Returns whether any watch was set.
fn rewatch(
    system: &mut RecommendedWatcher,
    watched: &mut BTreeSet<PathBuf>,
    wanted: BTreeSet<PathBuf>,
    renew_all: bool,
) -> notify::Result<bool> {
    for folder in watched.difference(&wanted) {
        // It fails for a folder that has gone, and taken its watch with it.
        let _ = system.unwatch(folder);
    }
    let mut has_added = false;
    for folder in wanted.iter().filter(|f| renew_all || !watched.contains(*f)) {
        let config = WatchPathConfig::new(RecursiveMode::NonRecursive);
        match system.watch_with(folder, config.with_dereference_symlinks(true)) {
            Err(error) if !matches!(error.kind, ErrorKind::PathNotFound | ErrorKind::Io(_)) => {
                return Err(error);
            }
            // A folder that has just gone is found missing by the reading that follows.
            _ => has_added = true,
        }
    }
    *watched = wanted;
    Ok(has_added)
}

fn fall_back(error: &notify::Error, hub: &Hub) -> Method {
    let cause = match &error.kind {
        ErrorKind::MaxFilesWatch => "the limit fs.inotify.max_user_watches is reached".to_owned(),
        ErrorKind::Io(error) if error.raw_os_error() == Some(nix::libc::EMFILE) => {
            "the limit fs.inotify.max_user_instances is reached".to_owned()
        }
        _ => error.to_string(),
    };
    hub.publish(Event::Notice(Notice::new(
        Severity::Warning,
        format!("polling for changes, since {cause}"),
    )));
    Method::Polling(BTreeMap::new())
}

fn stamp(path: &Path) -> Option<Stamp> {
    path.metadata().ok().as_ref().map(Stamp::of)
}
