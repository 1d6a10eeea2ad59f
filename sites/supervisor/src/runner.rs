//! The task that owns one program: it takes orders, and replaces one instance with the next.

use std::future::pending;
use std::sync::Arc;

use amber_control::{Event, Exit, ProgramCommand, Severity, State, Status};
use amber_plan::{Program, Restart};
use futures_util::FutureExt;
use tokio::sync::watch;

use super::Run;
use super::live::{Happening, Live};
use super::roster::{Inbox, Order};
use super::upcoming::{Backoff, Progress, Upcoming};
use crate::site::{Console, TerminalSize, Trouble};

/// A first start shows no reason, so this is seen only if the program had just been removed.
const ADDED_AGAIN: &str = "added again";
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
    upcoming: Option<Upcoming>,
    backoff: Backoff,
    /// The state to show while there is no instance and none is coming.
    outcome: State,
    launches: u32,
    /// Why the upcoming instance is wanted.
    reason: String,
    restart_reason: Option<String>,
    note: Option<String>,
    published: Option<Status>,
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
            upcoming: None,
            backoff: Backoff::default(),
            outcome: State::Stopped,
            launches: 0,
            reason: String::new(),
            restart_reason: None,
            note: None,
            published: None,
        }
    }

    pub async fn run(mut self) {
        let forced = self.run.forced.clone();
        let mut was_forced = false;
        loop {
            // A launch cannot be abandoned half-way, so orders wait for it.
            let takes_orders = !matches!(self.upcoming, Some(Upcoming::Launching(_)));
            let (live, upcoming) = (self.live.as_mut(), self.upcoming.as_mut());
            let can_force = !was_forced && live.is_some();
            tokio::select! {
                Some(order) = self.inbox.next(), if takes_orders => self.obey(order).await,
                happening = or_never(live.map(Live::next)) => self.observe(happening),
                progress = or_never(upcoming.map(Upcoming::next)) => self.proceed(progress),
                _ = self.steps.changed() => {}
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
            if is_done && (self.run.roster).try_leave(&self.program.moniker, &self.inbox) {
                return;
            }
        }
    }

    async fn obey(&mut self, order: Order) {
        match order {
            Order::Add(program) => {
                (self.program, self.intent) = (program, Intent::Untouched);
                self.published = None;
                if self.run.settings.autostart {
                    self.bring_up(ADDED_AGAIN);
                }
            }
            Order::Replace(program, fields) => {
                self.adopt(program);
                if self.intent == Intent::Run {
                    self.bring_up(&fields);
                }
            }
            Order::Keep(program) => {
                self.adopt(program);
                if self.has_failed() && self.program.workload.is_ok() {
                    self.bring_up("a save");
                }
            }
            Order::Relink(program) => self.adopt(program),
            Order::StartIfUntouched if self.intent == Intent::Untouched => {
                self.bring_up(ADDED_AGAIN)
            }
            Order::StartIfUntouched => {}
            Order::Remove => self.stop(Intent::Leave, Vec::new()).await,
            Order::Quit(consumers) => self.stop(Intent::Leave, consumers).await,
            Order::Command(command) => self.carry_out(command).await,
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
        if let Some(Upcoming::Waiting { .. }) = self.upcoming {
            self.upcoming = Some(Upcoming::after_providers(&self.run, &self.program));
        }
    }

    fn bring_up(&mut self, reason: &str) {
        (self.intent, self.note) = (Intent::Run, None);
        self.reason = reason.to_owned();
        self.upcoming = Some(Upcoming::prepare(&self.run, &self.program, &self.console));
    }

    async fn stop(&mut self, intent: Intent, consumers: Vec<String>) {
        (self.intent, self.upcoming, self.note) = (intent, None, None);
        self.run.sites.abandon(&self.program.moniker);
        let run = self.run.clone();
        let consumers_gone = async move {
            for consumer in consumers {
                run.roster.until(&consumer, |s| s.instance.is_none()).await;
            }
        };
        match &mut self.live {
            Some(live) => live.stop(consumers_gone).await,
            None => self.refuse_calls(),
        }
    }

    async fn set_paused(&mut self, paused: bool) {
        if let Some(live) = &mut self.live
            && let Err(trouble) = live.set_paused(paused).await
        {
            let verb = if paused { "paused" } else { "resumed" };
            let text = format!("cannot be {verb}: {trouble}");
            self.console.announce(Severity::Warning, &text);
        }
    }

    fn observe(&mut self, happening: Happening) {
        match happening {
            Happening::Ready { silent } => {
                self.console.set_step(None);
                if let Some(endpoint) = silent {
                    let port = endpoint.port;
                    let text = format!("does not answer on port {port}; check where it listens");
                    self.console.announce(Severity::Warning, &text);
                    self.note = Some(text);
                }
            }
            Happening::Killed { grace } => {
                let text = format!(
                    "killed, as it had not ended {grace:?} after being asked to stop; \
                     `stop: {{ signal, grace }}` sets how it is asked, and how long it has"
                );
                self.console.announce(Severity::Warning, &text);
            }
            Happening::Ended(exit) => {
                let Some(live) = self.live.take() else { return };
                self.outcome = State::Stopped;
                if !live.is_ending() {
                    self.record_exit(&live, exit);
                } else if self.upcoming.is_none() {
                    self.console.mark("stopped");
                }
                if !live.is_ending() || self.upcoming.is_none() {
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
        if restarts && self.upcoming.is_none() {
            let delay = self.backoff.after(live.uptime());
            self.reason = exit.to_string();
            self.note = Some(format!("restarting after {:.1} s", delay.as_secs_f32()));
            self.upcoming = Some(Upcoming::Resting(tokio::time::sleep(delay).boxed()));
        }
    }

    fn proceed(&mut self, progress: Progress) {
        self.upcoming = None;
        match progress {
            Progress::Rested => self.bring_up(&self.reason.clone()),
            Progress::Prepared | Progress::ProviderSettled => {
                self.console.set_step(None);
                self.upcoming = Some(Upcoming::after_providers(&self.run, &self.program));
            }
            Progress::Launched(live) => self.live = Some(*live),
            Progress::Failed(trouble) => self.record_failure(trouble),
        }
    }

    fn record_failure(&mut self, trouble: Trouble) {
        self.console.set_step(None);
        let cause = self.run.announcer.mask(&trouble);
        if self.live.as_ref().is_some_and(|live| !live.is_ending()) {
            let text = format!("still runs its last version: {cause}");
            self.console.announce(Severity::Error, &text);
            self.note = Some(text);
        } else {
            let lacks_input = self.program.lacks_input;
            self.outcome = State::Failed { cause, lacks_input };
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
        match (&self.upcoming, &mut self.live) {
            (Some(Upcoming::Due), Some(live)) => live.make_way().await,
            (Some(Upcoming::Due), None) => self.launch(),
            _ => {}
        }
    }

    fn launch(&mut self) {
        let is_replacement = self.launches > 0;
        if is_replacement {
            self.run.switchboard.provider(&self.program.moniker).hold();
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
        self.upcoming = Some(Upcoming::Launching(launching.boxed()));
    }

    fn refuse_calls(&self) {
        self.run.switchboard.provider(&self.program.moniker).down();
    }

    fn is_coming_anew(&self) -> bool {
        !matches!(self.upcoming, None | Some(Upcoming::Resting(_)))
    }

    fn has_failed(&self) -> bool {
        let is_idle = self.intent == Intent::Run && self.live.is_none() && !self.is_coming_anew();
        is_idle && !matches!(self.outcome, State::Exited { exit, .. } if exit.is_success())
    }

    fn report(&mut self) {
        let step = self.steps.borrow_and_update().clone();
        let coming = self.upcoming.as_ref().and_then(|u| u.state(step.clone()));
        let (state, aside) = match (&self.live, coming) {
            (Some(live), Some(State::Starting { .. })) => (live.state(None), step),
            (Some(live), coming) => (live.state(step), coming.map(|state| state.to_string())),
            (None, coming) => (coming.unwrap_or_else(|| self.outcome.clone()), None),
        };
        let on_its_way = self.is_coming_anew() || matches!(state, State::Starting { .. });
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
