//! Keys, signals and the terminal's going away, as one stream.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::AsFd;
use std::thread::JoinHandle;
use std::time::Duration;

use crossterm::event::{self, Event};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::Signal;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::UnboundedSender;

/// crossterm buffers parsed events, so it is polled until it has been quiet this long.
const LINGER: Duration = Duration::from_millis(40);

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Terminal(Event),
    Resized,
    /// The process was stopped, and the shell has had the terminal.
    Continued,
    /// A signal that a key sends while another program has the terminal.
    Interrupted,
    Terminated,
    Gone,
    /// Another thread panicked.
    Panic(String),
}

pub fn forward_signals(sender: &UnboundedSender<Input>) -> io::Result<()> {
    for (number, input) in [
        (Signal::SIGWINCH, Input::Resized),
        (Signal::SIGCONT, Input::Continued),
        (Signal::SIGINT, Input::Interrupted),
        (Signal::SIGQUIT, Input::Interrupted),
        (Signal::SIGTERM, Input::Terminated),
        (Signal::SIGHUP, Input::Gone),
    ] {
        let (mut signals, sender) = (signal(SignalKind::from_raw(number as i32))?, sender.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() && sender.send(input.clone()).is_ok() {}
        });
    }
    Ok(())
}

/// Reads the terminal until it is dropped, so that another program can then have the keys.
pub struct Keyboard(Option<(PipeWriter, JoinHandle<()>)>);

impl Keyboard {
    pub fn listen(sender: UnboundedSender<Input>) -> io::Result<Self> {
        let (stopped, stop) = io::pipe()?;
        let thread = std::thread::Builder::new()
            .name("keyboard".into())
            .spawn(move || {
                if read(&stopped, &sender).is_err() {
                    let _ = sender.send(Input::Gone);
                }
            })?;
        Ok(Self(Some((stop, thread))))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        let Some((stop, thread)) = self.0.take() else {
            return;
        };
        drop(stop);
        // Half an escape sequence keeps crossterm in a read, which is not worth hanging for.
        for _ in 0..100 {
            if thread.is_finished() {
                break;
            }
            std::thread::sleep(LINGER / 10);
        }
    }
}

/// Fails when the terminal is gone.
fn read(stopped: &PipeReader, sender: &UnboundedSender<Input>) -> io::Result<()> {
    let stdin = io::stdin();
    let mut is_quiet = true;
    loop {
        let mut watched =
            [stopped.as_fd(), stdin.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        match poll(
            &mut watched,
            if is_quiet {
                PollTimeout::NONE
            } else {
                PollTimeout::ZERO
            },
        ) {
            Err(Errno::EINTR) => continue,
            result => result?,
        };
        let [stop, terminal] = watched.map(|fd| fd.revents().unwrap_or(PollFlags::POLLERR));
        if !stop.is_empty() {
            return Ok(());
        }
        if terminal.intersects(PollFlags::POLLHUP | PollFlags::POLLERR) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        is_quiet = !event::poll(LINGER)?;
        if !is_quiet && sender.send(Input::Terminal(event::read()?)).is_err() {
            return Ok(());
        }
    }
}
