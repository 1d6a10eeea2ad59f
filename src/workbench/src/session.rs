//! The event loop: carries input and events to the workbench, and does what it requests.

use std::future::pending;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::process::ExitStatus;
use std::time::{Duration, Instant, SystemTime};

use amber_compiler::{Diagnostic, harmless};
use amber_control::{Client, Event, RunPhase};
use amber_widgets::Tone;
use futures_util::FutureExt;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::process::Child;
use tokio::task::{JoinHandle, JoinSet};

use super::console::{Input, outside};
use super::editor::{Check, SaveOutcome};
use super::{Console, SessionRequest, Settings, Workbench};

/// The least time between frames that no key asked for.
const FRAME: Duration = Duration::from_millis(33);
/// How long queued input and events are applied before a frame is drawn.
const SLICE: Duration = Duration::from_millis(4);
const EDITOR_GRACE: Duration = Duration::from_secs(2);

/// Shows the run until it ends or the user leaves, then restores the terminal and closes `client`.
pub async fn run_tui(
    mut console: Console,
    mut client: impl Client,
    settings: Settings,
) -> anyhow::Result<()> {
    let mut session = Session {
        workbench: Workbench::new(settings, client.owns_run()),
        console: &mut console,
        client: &mut client,
        jobs: JoinSet::new(),
        is_checking: false,
        saving: None,
        editor: None,
        next_frame: Instant::now(),
        is_over: false,
        exit_messages: Vec::new(),
    };
    let outcome = AssertUnwindSafe(session.run()).catch_unwind().await;
    session.finish().await;
    client.close().await;
    match outcome {
        // Every call fails once the terminal has closed, which is not an error.
        Ok(Err(_)) if !Console::is_available() => Ok(()),
        Ok(result) => Ok(result?),
        Err(panic) => resume_unwind(panic),
    }
}

/// The result of work done off the loop.
enum Job {
    Checked(Check, Vec<Diagnostic>),
    Opened(String, anyhow::Result<()>),
}

struct Session<'a, C> {
    workbench: Workbench,
    console: &'a mut Console,
    client: &'a mut C,
    jobs: JoinSet<Job>,
    is_checking: bool,
    saving: Option<JoinHandle<SaveOutcome>>,
    /// The user's own editor, while it has the terminal.
    editor: Option<Child>,
    next_frame: Instant,
    is_over: bool,
    /// Printed once the terminal is restored.
    exit_messages: Vec<String>,
}

enum Wake {
    Input(Input),
    Event(Option<Event>),
    Job(Option<Job>),
    Saved(SaveOutcome),
    EditorClosed(io::Result<ExitStatus>),
    Time,
}

impl<C: Client> Session<'_, C> {
    async fn run(&mut self) -> io::Result<()> {
        self.console.take()?;
        while !self.is_over {
            let wake = self.wait().await;
            self.workbench.tick(SystemTime::now());
            match wake {
                Wake::Input(input) => self.take_input(input)?,
                Wake::Event(event) => self.take_event(event),
                Wake::Job(job) => self.take_result(job),
                Wake::Saved(outcome) => self.workbench.saved(outcome),
                Wake::EditorClosed(status) => self.return_from_editor(status)?,
                Wake::Time => {}
            }
            self.catch_up()?;
            if self.workbench.stale && self.editor.is_none() && Instant::now() >= self.next_frame {
                self.console.draw(|buffer| self.workbench.draw(buffer))?;
                self.next_frame = Instant::now() + FRAME;
            }
            self.serve_requests()?;
        }
        Ok(())
    }

    async fn wait(&mut self) -> Wake {
        let frame = self
            .workbench
            .stale
            .then(|| self.next_frame.saturating_duration_since(Instant::now()));
        let check = self.workbench.editor.as_ref().and_then(|e| e.check_at);
        let check = check.filter(|_| !self.is_checking);
        let moment = self.workbench.expires.into_iter().chain(check).min();
        let moment =
            moment.map(|moment| moment.duration_since(SystemTime::now()).unwrap_or_default());
        let timeout = frame.or(moment).filter(|_| self.editor.is_none());
        let is_busy = self.workbench.panes.logs.is_busy();
        let editor = async {
            match &mut self.editor {
                Some(editor) => editor.wait().await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            input = self.console.next() => Wake::Input(input),
            status = editor => Wake::EditorClosed(status),
            Some(outcome) = finish_save(&mut self.saving) => Wake::Saved(outcome),
            Some(job) = self.jobs.join_next() => Wake::Job(job.ok()),
            event = self.client.recv() => Wake::Event(event),
            () = tokio::task::yield_now(), if is_busy => Wake::Time,
            () = tokio::time::sleep(timeout.unwrap_or_default()), if timeout.is_some() => Wake::Time,
        }
    }

    /// Takes what else has arrived, so that a burst costs one frame.
    fn catch_up(&mut self) -> io::Result<()> {
        let until = Instant::now() + SLICE;
        while Instant::now() < until && !self.is_over {
            if let Some(input) = self.console.try_next() {
                self.take_input(input)?;
            } else if let Some(event) = self.client.try_recv() {
                self.take_event(Some(event));
            } else {
                break;
            }
        }
        if self.workbench.panes.logs.is_busy() {
            let effect = self.workbench.panes.logs.work();
            self.workbench.perform(effect);
            self.workbench.stale = true;
        }
        if let Some(job) = self.workbench.save_job.take() {
            self.saving = Some(tokio::task::spawn_blocking(|| job.run()));
        }
        if !self.is_checking
            && let Some(editor) = &mut self.workbench.editor
            && let Some(check) = editor.take_check(self.workbench.cx.now())
        {
            let checker = self.client.checker();
            self.is_checking = true;
            self.jobs.spawn_blocking(move || {
                let diagnostics = checker(&check.file, &check.text);
                Job::Checked(check, diagnostics)
            });
        }
        Ok(())
    }

    fn take_input(&mut self, input: Input) -> io::Result<()> {
        let is_away = self.editor.is_some();
        match input {
            Input::Terminal(event) => self.workbench.handle(event),
            Input::Resized => {}
            Input::Continued | Input::Interrupted if is_away => {}
            Input::Continued => self.console.take()?,
            Input::Interrupted | Input::Terminated => self.workbench.quit(),
            Input::Gone => self.is_over = true,
            Input::Panic(text) => {
                let text = format!("internal error: {text}");
                self.workbench.say(Tone::Error, &text);
                self.exit_messages.push(text);
            }
        }
        self.workbench.stale = true;
        self.next_frame = Instant::now();
        Ok(())
    }

    fn take_event(&mut self, event: Option<Event>) {
        match event {
            Some(Event::Phase(RunPhase::Ended)) | None => {
                if !self.workbench.cx.asked_to_quit && !self.is_over {
                    self.exit_messages.push("the run has ended".into());
                }
                self.is_over = true;
            }
            Some(event) => self.workbench.apply(event),
        }
    }

    fn take_result(&mut self, job: Option<Job>) {
        match job {
            Some(Job::Checked(check, diagnostics)) => {
                self.is_checking = false;
                if let Some(editor) = &mut self.workbench.editor {
                    self.workbench.stale |= editor.checked(&check, diagnostics);
                }
            }
            Some(Job::Opened(url, Err(error))) => {
                self.workbench
                    .say(Tone::Warning, format!("copied {url}, since {error}"));
                self.workbench.requests.push(SessionRequest::Copy(url));
            }
            Some(Job::Opened(_, Ok(()))) => {}
            None => self.is_checking = false,
        }
    }

    fn serve_requests(&mut self) -> io::Result<()> {
        for request in self.workbench.take_requests() {
            match request {
                SessionRequest::Send(command) => self.client.send(command),
                SessionRequest::Leave => self.is_over = true,
                _ if self.editor.is_some() => {}
                SessionRequest::Copy(text) => self.console.copy(&text)?,
                SessionRequest::Mouse(on) => self.console.set_mouse(on)?,
                SessionRequest::Redraw => self.retake()?,
                SessionRequest::OpenUrl(url) => {
                    self.jobs.spawn(async move {
                        let result = outside::open_url(&url).await;
                        Job::Opened(url, result)
                    });
                }
                SessionRequest::EditExternally { file, line } => {
                    self.console.release();
                    match outside::start_editor(&file, line) {
                        Ok(editor) => self.editor = Some(editor),
                        Err(error) => {
                            self.workbench.say(Tone::Error, error.to_string());
                            self.retake()?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn return_from_editor(&mut self, status: io::Result<ExitStatus>) -> io::Result<()> {
        self.editor = None;
        if let Some(status) = status.ok().filter(|status| !status.success()) {
            self.workbench
                .say(Tone::Warning, format!("the editor ended with {status}"));
        }
        self.retake()
    }

    fn retake(&mut self) -> io::Result<()> {
        self.workbench.stale = true;
        self.console.take()
    }

    async fn finish(mut self) {
        if let Some(outcome) = finish_save(&mut self.saving).await {
            self.workbench.saved(outcome);
        }
        let unsaved = self.workbench.editor.as_ref();
        self.exit_messages.extend(unsaved.and_then(|e| e.rescue()));
        if let Some(editor) = &mut self.editor
            && let Some(id) = editor.id()
        {
            // It would otherwise share the terminal with the shell. Editors keep a recovery file.
            let _ = kill(Pid::from_raw(id as i32), Signal::SIGTERM);
            let _ = tokio::time::timeout(EDITOR_GRACE, editor.wait()).await;
        }
        self.console.release();
        for text in self.exit_messages {
            let _ = writeln!(io::stderr(), "amber: {}", harmless(&text));
        }
    }
}

/// `None` if no save is under way. Cancel safe.
async fn finish_save(saving: &mut Option<JoinHandle<SaveOutcome>>) -> Option<SaveOutcome> {
    let joined = saving.as_mut()?.await;
    *saving = None;
    Some(joined.unwrap_or_else(|error| SaveOutcome::Failed(error.into())))
}
