//! The task that owns one program: it takes messages, and replaces one instance with the next.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use amber_control::{Event, Exit, ProgramCommand, Severity, State, Status};
use amber_plan::{Program, Restart};
use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::Run;
use super::live::{InstanceEvent, Live};
use super::pending_start::{Backoff, PendingStart, Progress};
use super::registry::{Inbox, Message};
use crate::site::{Console, SiteError, TerminalSize};

/// A first start shows no reason, so this is seen only if the program had just been removed.
const ADDED_AGAIN: &str = "added again";
/// How often the log says what a start is still waiting for.
const SLOW_START: Duration = Duration::from_secs(5);
const DEFAULT_SIZE: TerminalSize = TerminalSize {
    rows: 24,
    columns: 120,
};

#[derive(Clone, Copy, PartialEq)]
enum Intent {
    /// Nobody has asked for it to start or to stop.
    Untouched,
    Run,
    Stop,
    /// It has left the plan, or the run is ending.
    Leave,
}

pub(super) struct Runner {
    run: Arc<Run>,
    program: Arc<Program>,
    inbox: Inbox,
    console: Console,
    steps: watch::Receiver<Option<String>>,
    size: TerminalSize,
    intent: Intent,
    live: Option<Live>,
    pending_start: Option<PendingStart>,
    backoff: Backoff,
    /// The state to show while there is no instance and none is coming.
    outcome: State,
    launches: u32,
    /// Why the upcoming instance is wanted.
    reason: String,
    restart_reason: Option<String>,
    note: Option<String>,
    published: Option<Status>,
    /// When to log that it has not started yet.
    slow_at: Option<Instant>,
}

impl Runner {
    pub fn new(run: Arc<Run>, program: Arc<Program>, inbox: Inbox) -> Self {
        let console = Console::new(&program.moniker, &run.announcer);
        Self {
            steps: console.steps(),
            run,
            program,
            inbox,
            console,
            size: DEFAULT_SIZE,
            intent: Intent::Untouched,
            live: None,
            pending_start: None,
            backoff: Backoff::default(),
            outcome: State::Stopped,
            launches: 0,
            reason: String::new(),
            restart_reason: None,
            note: None,
            published: None,
            slow_at: None,
        }
    }

    pub async fn run(mut self) {
        let forced = self.run.forced.clone();
        let mut was_forced = false;
        loop {
            // A launch cannot be abandoned half-way, so messages wait for it.
            let takes_messages = !matches!(self.pending_start, Some(PendingStart::Launching(_)));
            let (live, pending_start) = (self.live.as_mut(), self.pending_start.as_mut());
            let can_force = !was_forced && live.is_some();
            tokio::select! {
                Some(send) = self.inbox.next(), if takes_messages => self.handle(send).await,
                event = or_never(live.map(Live::next)) => self.observe(event),
                progress = or_never(pending_start.map(PendingStart::next)) => self.proceed(progress),
                _ = self.steps.changed() => {}
                () = or_never(self.slow_at.map(sleep_until)) => self.log_slow_start(),
                () = forced.cancelled(), if can_force => {
                    was_forced = true;
                    self.live.iter_mut().for_each(Live::kill);
                    self.console.mark("killed on request");
                }
            }
            self.take_turn().await;
            self.report();
            let is_done = self.intent == Intent::Leave && self.live.is_none();
            if is_done {
                self.run.sites.forget(&self.program.moniker).await;
            }
            if is_done && (self.run.registry).try_leave(&self.program.moniker, &self.inbox) {
                return;
            }
        }
    }

    async fn handle(&mut self, send: Message) {
        match send {
            Message::Add(program) => {
                self.program = program;
                self.intent = Intent::Untouched;
                self.published = None;
                if self.run.settings.autostart {
                    self.bring_up(ADDED_AGAIN);
                }
            }
            Message::Replace(program, fields) => {
                self.adopt(program);
                if self.intent == Intent::Run {
                    self.bring_up(&fields);
                }
            }
            Message::Keep(program) => {
                self.adopt(program);
                if self.has_failed() && self.program.workload.is_ok() {
                    self.bring_up("a save");
                }
            }
            Message::Relink(program) => self.adopt(program),
            Message::StartIfUntouched if self.intent == Intent::Untouched => {
                self.bring_up(ADDED_AGAIN)
            }
            Message::StartIfUntouched => {}
            Message::Remove => self.stop(Intent::Leave, Vec::new()).await,
            Message::Quit(consumers) => self.stop(Intent::Leave, consumers).await,
            Message::Command(command) => self.carry_out(command).await,
        }
    }

    async fn carry_out(&mut self, command: ProgramCommand) {
        let is_up = self.live.as_ref().is_some_and(|live| !live.is_ending());
        match command {
            ProgramCommand::Start if is_up => self.set_paused(false).await,
            ProgramCommand::Start | ProgramCommand::Restart if self.is_coming_anew() => {}
            ProgramCommand::Start | ProgramCommand::Restart => self.bring_up("on request"),
            ProgramCommand::Stop => self.stop(Intent::Stop, Vec::new()).await,
            ProgramCommand::Pause => self.set_paused(true).await,
            ProgramCommand::Resume => self.set_paused(false).await,
            ProgramCommand::Input(bytes) => {
                if let Some(live) = self.live.as_ref().filter(|_| self.program.terminal) {
                    live.instance.input(bytes);
                }
            }
            ProgramCommand::Resize { rows, columns } => {
                self.size = TerminalSize { rows, columns };
                if let Some(instance) = self.live.as_ref().map(|live| live.instance.clone()) {
                    instance.resize(self.size).await;
                }
            }
        }
    }

    fn adopt(&mut self, program: Arc<Program>) {
        let is_changed = program != self.program;
        self.program = program;
        if let Some(live) = self.live.as_ref().filter(|_| is_changed) {
            live.relink(&self.program);
        }
        if let Some(PendingStart::Waiting { .. }) = self.pending_start {
            self.pending_start = Some(PendingStart::after_providers(&self.run, &self.program));
        }
    }

    fn bring_up(&mut self, reason: &str) {
        self.intent = Intent::Run;
        self.note = None;
        self.reason = reason.to_owned();
        self.pending_start = Some(PendingStart::prepare(
            &self.run,
            &self.program,
            &self.console,
        ));
    }

    async fn stop(&mut self, intent: Intent, consumers: Vec<String>) {
        self.intent = intent;
        self.pending_start = None;
        self.note = None;
        self.run.sites.abandon(&self.program.moniker);
        let run = self.run.clone();
        let consumers_gone = async move {
            for consumer in consumers {
                run.registry
                    .until(&consumer, |s| s.instance.is_none())
                    .await;
            }
        };
        match &mut self.live {
            Some(live) => live.stop(consumers_gone).await,
            None => self.refuse_calls(),
        }
    }

    async fn set_paused(&mut self, paused: bool) {
        if let Some(live) = &mut self.live
            && let Err(error) = live.set_paused(paused).await
        {
            let (command, verb) = if paused {
                (ProgramCommand::Pause, "paused")
            } else {
                (ProgramCommand::Resume, "resumed")
            };
            let text = format!("cannot be {verb}: {error}");
            (self.console).announce_failure(command, Severity::Warning, &text);
        }
    }

    fn observe(&mut self, event: InstanceEvent) {
        match event {
            InstanceEvent::Ready { silent } => {
                self.console.set_step(None);
                if let Some(endpoint) = silent {
                    let port = endpoint.port;
                    let text = format!("does not answer on port {port}; check where it listens");
                    self.console.announce(Severity::Warning, &text);
                    self.note = Some(text);
                }
            }
            InstanceEvent::Killed { grace } => {
                let text = format!(
                    "killed, as it had not ended {grace:?} after being asked to stop; \
                     `stop: {{ signal, grace }}` sets how it is asked, and how long it has"
                );
                self.console.announce(Severity::Warning, &text);
            }
            InstanceEvent::Ended(exit) => {
                let Some(live) = self.live.take() else { return };
                self.outcome = State::Stopped;
                if !live.is_ending() {
                    self.record_exit(&live, exit);
                } else if self.pending_start.is_none() {
                    self.console.mark("stopped");
                }
                if !live.is_ending() || self.pending_start.is_none() {
                    self.refuse_calls();
                }
                live.close_links();
            }
        }
    }

    fn record_exit(&mut self, live: &Live, exit: Exit) {
        let before_ready = live.is_starting();
        self.outcome = State::Exited { exit, before_ready };
        let failed = !exit.is_success();
        let severity = if failed {
            Severity::Error
        } else {
            Severity::Info
        };
        self.console.announce(severity, &exit.to_string());
        self.note = failed.then(|| live.advice(exit)).flatten();
        if let Some(advice) = &self.note {
            self.console.mark(advice);
        } else if failed {
            self.note = live.instance.last_hint();
        }
        let restarts = match self.program.restart {
            Restart::Never => false,
            Restart::OnFailure => failed,
            Restart::Always => true,
        };
        if restarts && self.pending_start.is_none() {
            let delay = self.backoff.after(live.uptime());
            self.reason = exit.to_string();
            self.note = Some(format!("restarting after {:.1} s", delay.as_secs_f32()));
            self.pending_start = Some(PendingStart::BackingOff(tokio::time::sleep(delay).boxed()));
        }
    }

    fn proceed(&mut self, progress: Progress) {
        self.pending_start = None;
        match progress {
            Progress::BackedOff => self.bring_up(&self.reason.clone()),
            Progress::Prepared | Progress::ProviderSettled => {
                self.console.set_step(None);
                self.pending_start = Some(PendingStart::after_providers(&self.run, &self.program));
            }
            Progress::Launched(live) => self.live = Some(*live),
            Progress::Failed(error) => self.record_failure(error),
        }
    }

    fn record_failure(&mut self, error: SiteError) {
        self.console.set_step(None);
        let cause = self.run.announcer.mask(&error.to_string());
        if self.live.as_ref().is_some_and(|live| !live.is_ending()) {
            let text = format!("still runs its last version: {cause}");
            (self.console).announce_failure(ProgramCommand::Restart, Severity::Error, &text);
            self.note = Some(text);
        } else {
            let lacks_input = self.program.lacks_input;
            self.outcome = State::Failed {
                cause,
                lacks_input,
                kind: error.kind,
                help: error.help.map(|help| self.run.announcer.mask(&help)),
            };
            let text = self.outcome.to_string();
            match lacks_input {
                // The run already asks for the inputs, once for all programs.
                true => self.console.mark(&text),
                false => self.console.announce(Severity::Error, &text),
            }
            self.refuse_calls();
        }
    }

    /// Once nothing else stands in the way, the old instance ends and then the new one starts.
    async fn take_turn(&mut self) {
        match (&self.pending_start, &mut self.live) {
            (Some(PendingStart::Due), Some(live)) => live.make_way().await,
            (Some(PendingStart::Due), None) => self.launch(),
            _ => {}
        }
    }

    fn launch(&mut self) {
        let is_replacement = self.launches > 0;
        if is_replacement {
            self.run
                .link_registry
                .provider(&self.program.moniker)
                .hold();
            let reason = self.run.announcer.mask(&self.reason);
            self.console
                .announce(Severity::Info, &format!("restarted: {reason}"));
            self.restart_reason = Some(reason);
        }
        // Waiting for an input is not a start.
        self.launches += u32::from(is_replacement || self.program.workload.is_ok());
        self.note = None;
        let (run, program, console) =
            (self.run.clone(), self.program.clone(), self.console.clone());
        let launching = Live::launch(run, program, console, self.size, is_replacement);
        self.pending_start = Some(PendingStart::Launching(launching.boxed()));
    }

    fn log_slow_start(&mut self) {
        self.slow_at = None;
        if let Some(Status { state, note, .. }) = &self.published {
            tracing::warn!(note, "still {state}");
        }
    }

    fn refuse_calls(&self) {
        self.run
            .link_registry
            .provider(&self.program.moniker)
            .down();
    }

    fn is_coming_anew(&self) -> bool {
        !matches!(self.pending_start, None | Some(PendingStart::BackingOff(_)))
    }

    fn has_failed(&self) -> bool {
        let is_idle = self.intent == Intent::Run && self.live.is_none() && !self.is_coming_anew();
        is_idle && !matches!(self.outcome, State::Exited { exit, .. } if exit.is_success())
    }

    fn report(&mut self) {
        let step = self.steps.borrow_and_update().clone();
        let coming = self
            .pending_start
            .as_ref()
            .and_then(|u| u.state(step.clone()));
        let (state, aside) = match (&self.live, coming) {
            (Some(live), Some(State::Starting { .. })) => (live.state(None), step),
            (Some(live), coming) => (live.state(step), coming.map(|state| state.to_string())),
            (None, coming) => (coming.unwrap_or_else(|| self.outcome.clone()), None),
        };
        let on_its_way = self.is_coming_anew() || matches!(state, State::Starting { .. });
        let slow_at = self.slow_at.unwrap_or_else(|| Instant::now() + SLOW_START);
        self.slow_at = on_its_way.then_some(slow_at);
        let status = Status {
            state,
            started: self.live.as_ref().map(|live| live.started),
            restarts: self.launches.saturating_sub(1),
            restart_reason: self.restart_reason.clone(),
            note: aside.or_else(|| self.note.as_ref().map(|n| self.run.announcer.mask(n))),
        };
        let moniker = self.program.moniker.clone();
        if self.published.as_ref() != Some(&status)
            && self.run.plan().programs.contains_key(&moniker)
        {
            tracing::info!(note = status.note, "{}", status.state);
            self.published = Some(status.clone());
            (self.run.announcer.hub()).publish(Event::Status { moniker, status });
        }
        let instance = self.live.as_ref().map(|live| live.instance.clone());
        let failure = match &self.outcome {
            State::Failed { cause, .. } if instance.is_none() => Some(cause.clone()),
            _ => None,
        };
        self.inbox.report(on_its_way, instance, failure);
    }
}

async fn or_never<T>(future: Option<impl Future<Output = T>>) -> T {
    match future {
        Some(future) => future.await,
        None => pending().await,
    }
}
