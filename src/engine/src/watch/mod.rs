//! Reads the project again whenever it changes, on a thread of its own.

mod command;
mod fingerprint;
mod interest;
mod languages;
mod loops;
mod source;
mod survey;
mod unwatched;
mod watcher;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use amber_compiler::Compilation;
use amber_control::{Event, Hub, Notice, Severity};
use amber_plan::inputs::append_to_env_file;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use self::fingerprint::{Contents, Fingerprints};
use self::interest::Interest;
use self::loops::Loops;
use self::survey::Survey;
use self::unwatched::Unwatched;
use self::watcher::Watcher;
use super::overlays::{Progress, Reruns, RunningOverlays};
use super::project::{Project, Revision};
use crate::loader::Loader;

/// A save is over once the files have been left alone for this long.
const QUIET: Duration = Duration::from_millis(20);
/// How long to wait for files that keep changing, or for one that has gone to come back.
const TIMEOUT: Duration = Duration::from_millis(500);
/// Evaluation recurses through nested config.
const STACK_BYTES: usize = 16 << 20;

pub enum ReloadRequest {
    /// Starts watching, for good.
    Watch,
    Changed,
    /// A file was written that nothing watches.
    Unwatched(PathBuf),
    /// Fetches remote manifests and runs overlays again.
    Refresh,
    Provide {
        values: BTreeMap<String, String>,
        save: bool,
    },
    Stop,
}

pub struct Reading {
    pub revision: Revision,
    /// A file's content differs from the last reading, or the user asked for this one.
    pub is_save: bool,
}

pub struct Reloader {
    requests: mpsc::Sender<ReloadRequest>,
    readings: UnboundedReceiver<Reading>,
    pub overlays: RunningOverlays,
}

impl Reloader {
    /// Reads the project once; `first` saves compiling it for that.
    pub fn start(
        project: Project,
        loader: Arc<Loader>,
        first: Option<Compilation>,
        hub: Hub,
    ) -> io::Result<Self> {
        let (requests, inbox) = mpsc::channel();
        let (outbox, readings) = unbounded_channel();
        let (overlays, sender) = (RunningOverlays::default(), requests.clone());
        let wake = move || drop(sender.send(ReloadRequest::Changed));
        let reader = Reader {
            overlays: Reruns::new(overlays.clone(), hub.clone(), wake),
            loops: Loops::new(hub.clone()),
            unwatched: Unwatched::new(&project),
            project,
            loader,
            hub,
            inbox,
            wake: requests.clone(),
            watcher: None,
            fingerprints: Fingerprints::default(),
            contents: Contents::new(),
            unsaved: BTreeMap::new(),
            is_asked: false,
            is_stopped: false,
        };
        let thread = std::thread::Builder::new().name("reload".to_owned());
        let thread = thread.stack_size(STACK_BYTES);
        thread.spawn(move || reader.serve(first, &outbox))?;
        Ok(Self {
            requests,
            readings,
            overlays,
        })
    }

    pub fn ask(&self, request: ReloadRequest) {
        // A thread that is gone shows in `next`.
        let _ = self.requests.send(request);
    }

    /// Cancel safe.
    pub async fn next(&mut self) -> Option<Reading> {
        self.readings.recv().await
    }
}

impl Drop for Reloader {
    fn drop(&mut self) {
        self.ask(ReloadRequest::Stop);
    }
}

struct Reader {
    project: Project,
    loader: Arc<Loader>,
    hub: Hub,
    inbox: mpsc::Receiver<ReloadRequest>,
    wake: mpsc::Sender<ReloadRequest>,
    watcher: Option<Watcher>,
    fingerprints: Fingerprints,
    loops: Loops,
    unwatched: Unwatched,
    overlays: Reruns,
    /// As of the last reading.
    contents: Contents,
    /// Answers to add to `.env` once they have proved valid.
    unsaved: BTreeMap<String, String>,
    is_asked: bool,
    is_stopped: bool,
}

impl Reader {
    fn serve(mut self, mut first: Option<Compilation>, outbox: &UnboundedSender<Reading>) {
        let mut deadline = Instant::now() + TIMEOUT;
        while !self.is_stopped {
            let is_given = first.is_some();
            let compilation = first.take();
            let compilation = compilation.unwrap_or_else(|| self.project.compile(&self.loader));
            let (revision, interest, contents) = self.read(compilation);
            let is_stale = !is_given && self.take_changes();
            if (is_stale || self.is_mid_save(&contents)) && Instant::now() < deadline {
                self.let_settle(deadline);
                continue;
            }
            let is_save = std::mem::take(&mut self.is_asked) || contents != self.contents;
            self.contents = contents;
            match revision {
                Some(revision) => {
                    self.save_answers(&revision);
                    self.unwatched.follow(revision.planned.as_ref());
                    let _ = outbox.send(Reading { revision, is_save });
                }
                None => self.is_asked = is_save,
            }
            if !(self.follow(interest) || is_stale) {
                self.wait_for_change();
            }
            deadline = Instant::now() + TIMEOUT;
            self.let_settle(deadline);
        }
    }

    /// There is no revision while overlays run. They ask for another reading when they are done.
    fn read(&mut self, mut compilation: Compilation) -> (Option<Revision>, Interest, Contents) {
        let mut survey = Survey::new(&self.project, &mut self.fingerprints, &mut self.loops);
        let (mut helpers, mut progress) = (Revision::default(), Progress::Settled);
        if let Some(overlays) = compilation.overlays.take() {
            helpers = self.project.revise_helpers(&overlays);
            survey.add(&mut helpers);
            progress = self.overlays.apply(&overlays, &helpers, &mut compilation);
        } else if compilation.scenario.is_some() {
            self.overlays.forget();
        }
        let mut revision = self.project.revise(compilation);
        survey.add(&mut revision);
        revision.missing.append(&mut helpers.missing);
        revision.answered.append(&mut helpers.answered);
        let (interest, contents) = survey.finish();
        let revision = (progress == Progress::Settled).then_some(revision);
        (revision, interest, contents)
    }

    /// Returns whether a change may have slipped by before its watch was set.
    fn follow(&mut self, mut interest: Interest) -> bool {
        let Some(watcher) = &mut self.watcher else {
            return false;
        };
        interest.nearby = self.unwatched.folders();
        watcher.follow(interest, self.contents.keys())
    }

    fn wait_for_change(&mut self) {
        loop {
            if let Some(text) = self.unwatched.advice() {
                let severity = Severity::Warning;
                self.hub.publish(Event::Notice(Notice::new(severity, text)));
            }
            let interval = self.watcher.as_ref().and_then(Watcher::poll_interval);
            let interval = interval.or(self.unwatched.time_to_advice());
            let request = self.inbox.recv_timeout(interval.unwrap_or(Duration::MAX));
            let is_news = match request {
                Ok(request) => self.note(request),
                Err(_) => self.watcher.as_ref().is_some_and(Watcher::sees_change),
            };
            if is_news {
                return;
            }
        }
    }

    fn let_settle(&mut self, deadline: Instant) {
        let mut quiet_since = Instant::now();
        while Instant::now() < deadline && !self.is_stopped {
            let left = QUIET.saturating_sub(quiet_since.elapsed());
            let is_busy = match self.inbox.recv_timeout(left) {
                Ok(request) => self.note(request),
                Err(_) if self.is_mid_save(&Contents::new()) => true,
                Err(_) => return,
            };
            if is_busy {
                quiet_since = Instant::now();
            }
        }
    }

    /// Editors save by moving a file aside, or by emptying it first. A file that is filled in
    /// `just_read` need not be looked at again.
    fn is_mid_save(&self, just_read: &Contents) -> bool {
        let is_filled = |path: &PathBuf| {
            just_read.get(path).is_some_and(|content| content.is_filled)
                || path.metadata().is_ok_and(|m| m.len() > 0)
        };
        let mut were_filled = self.contents.iter().filter(|(_, c)| c.is_filled);
        were_filled.any(|(path, _)| !is_filled(path))
    }

    /// Returns whether any request makes what has just been read out of date.
    fn take_changes(&mut self) -> bool {
        let mut is_stale = false;
        while let Ok(request) = self.inbox.try_recv() {
            // Watching starts from the reading in hand, and checks it afterwards.
            let spoils = !matches!(request, ReloadRequest::Watch);
            is_stale |= self.note(request) && spoils;
        }
        is_stale
    }

    /// Returns whether the project must be read again.
    fn note(&mut self, request: ReloadRequest) -> bool {
        match request {
            ReloadRequest::Watch if self.watcher.is_some() => return false,
            ReloadRequest::Watch => {
                self.watcher = Some(Watcher::new(self.wake.clone(), self.hub.clone()))
            }
            ReloadRequest::Changed => {}
            ReloadRequest::Unwatched(path) => {
                self.unwatched.note(path);
                return false;
            }
            ReloadRequest::Refresh => {
                self.loader.refresh();
                self.overlays.forget();
                self.is_asked = true;
            }
            ReloadRequest::Provide { values, save } => {
                self.unsaved
                    .extend(values.clone().into_iter().filter(|_| save));
                self.project.sources.answers.extend(values);
                self.is_asked = true;
            }
            ReloadRequest::Stop => self.is_stopped = true,
        }
        true
    }

    fn save_answers(&mut self, revision: &Revision) {
        let mut answers = std::mem::take(&mut self.unsaved);
        answers.retain(|variable, _| revision.answered.contains(variable));
        if answers.is_empty() {
            return;
        }
        let saved = match &self.project.sources.dotenv {
            Some(file) => append_to_env_file(file.path(), &answers),
            None => Err(io::Error::other("the root manifest is not a local file")),
        };
        let names = Vec::from_iter(answers.into_keys()).join(", ");
        let (severity, text) = match saved {
            Ok(()) => (Severity::Info, format!("added {names} to .env")),
            Err(cause) => (
                Severity::Error,
                format!("cannot add {names} to .env: {cause}"),
            ),
        };
        self.hub.publish(Event::Notice(Notice::new(severity, text)));
    }
}
