//! The real terminal: taking it over, drawing on it, and giving it back whatever happens.

mod input;
pub mod outside;

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use anyhow::{Context, bail};
use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::style::{Print, ResetColor};
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Position;
use tokio::sync::mpsc;

pub use input::Input;
use input::Keyboard;

/// Clicks, drags and the wheel. crossterm's own command also asks for every idle movement.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1002h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1002l\x1b[?1000l";

static TAKEN: AtomicBool = AtomicBool::new(false);

/// Gives the terminal back as it was. Safe to call twice, and when the terminal is gone.
fn restore() {
    if TAKEN.swap(false, SeqCst) {
        let _ = execute!(
            io::stdout(),
            Print(MOUSE_OFF),
            DisableBracketedPaste,
            ResetColor,
            LeaveAlternateScreen,
            cursor::Show
        );
        let _ = terminal::disable_raw_mode();
    }
}

/// Standard output, a frame at a time. Errors are dropped: [`Input::Gone`] reports the cause.
#[derive(Default)]
struct Output(Vec<u8>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut stdout = io::stdout().lock();
        let _ = stdout.write_all(&self.0).and_then(|()| stdout.flush());
        self.0.clear();
        Ok(())
    }
}

pub struct Console {
    /// `None` while the terminal is released.
    screen: Option<(Terminal<CrosstermBackend<Output>>, Keyboard)>,
    mouse: bool,
    sender: mpsc::UnboundedSender<Input>,
    inputs: mpsc::UnboundedReceiver<Input>,
}

impl Console {
    /// Listens for signals and panics, and leaves the screen alone until [`Self::take`].
    pub fn new() -> anyhow::Result<Self> {
        if !Self::is_available() {
            bail!(
                "`amber tui` needs a terminal for its input and output; without one, use `amber run`"
            );
        }
        let (sender, inputs) = mpsc::unbounded_channel();
        input::forward_signals(&sender).context("cannot listen for signals")?;
        report_panics(sender.clone());
        Ok(Self {
            screen: None,
            mouse: true,
            sender,
            inputs,
        })
    }

    pub fn is_available() -> bool {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        io::stdin().is_terminal() && io::stdout().is_terminal() && !is_dumb
    }

    /// Takes the terminal over, afresh if it is ours already. The next frame is drawn whole.
    pub(super) fn take(&mut self) -> io::Result<()> {
        let keyboard = self.screen.take().map(|(_, keyboard)| keyboard);
        if keyboard.is_some() {
            terminal::disable_raw_mode()?;
        }
        terminal::enable_raw_mode()?;
        if !TAKEN.swap(true, SeqCst) {
            execute!(io::stdout(), EnterAlternateScreen)?;
        }
        execute!(io::stdout(), Clear(ClearType::All), EnableBracketedPaste)?;
        self.set_mouse(self.mouse)?;
        let keyboard = keyboard.map_or_else(|| Keyboard::listen(self.sender.clone()), Ok)?;
        self.screen = Some((
            Terminal::new(CrosstermBackend::new(Output::default()))?,
            keyboard,
        ));
        Ok(())
    }

    pub(super) fn release(&mut self) {
        self.screen = None;
        restore();
    }

    pub(super) fn set_mouse(&mut self, on: bool) -> io::Result<()> {
        self.mouse = on;
        execute!(io::stdout(), Print(if on { MOUSE_ON } else { MOUSE_OFF }))
    }

    /// By OSC 52, which also works over SSH.
    pub(super) fn copy(&self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    /// `paint` returns where the cursor goes, if it is to be seen.
    pub(super) fn draw(
        &mut self,
        paint: impl FnOnce(&mut Buffer) -> Option<Position>,
    ) -> io::Result<()> {
        let Some((terminal, _)) = &mut self.screen else {
            return Ok(());
        };
        terminal.draw(|frame| {
            if let Some(cursor) = paint(frame.buffer_mut()) {
                frame.set_cursor_position(cursor);
            }
        })?;
        Ok(())
    }

    /// Cancel safe.
    pub(super) async fn next(&mut self) -> Input {
        self.inputs.recv().await.unwrap_or(Input::Gone)
    }

    pub(super) fn try_next(&mut self) -> Option<Input> {
        self.inputs.try_recv().ok()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.release();
    }
}

/// A panic here restores the terminal first. One on another thread is only reported.
fn report_panics(sender: mpsc::UnboundedSender<Input>) {
    let (ours, print) = (std::thread::current().id(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() != ours && TAKEN.load(SeqCst) {
            let _ = sender.send(Input::Panic(panic.to_string().replace('\n', " ")));
        } else {
            restore();
            print(panic);
        }
    }));
}
