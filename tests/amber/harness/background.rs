//! Commands that go on until they are told to end.

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout, Command, Stdio};

use nix::sys::signal::Signal;

use super::{Process, eventually};

/// It is killed when this is dropped.
pub struct Background {
    child: Child,
    stdout: BufReader<ChildStdout>,
}

impl Background {
    /// Its stdin stays open for as long as the test lives.
    pub fn start(command: &mut Command) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        Self { child, stdout }
    }

    /// Returns once it has printed its first line.
    #[track_caller]
    pub fn ready(command: &mut Command) -> Self {
        let mut started = Self::start(command);
        started.line();
        started
    }

    #[track_caller]
    pub fn line(&mut self) -> String {
        self.after("")
    }

    /// The rest of the next line that has `part`.
    #[track_caller]
    pub fn after(&mut self, part: &str) -> String {
        let mut lines = (&mut self.stdout).lines().map(Result::unwrap);
        let rest = lines.find_map(|line| Some(line.split_once(part)?.1.to_owned()));
        rest.unwrap_or_else(|| panic!("the command ended without printing {part:?}"))
    }

    pub fn end_by(mut self, signal: Signal) -> Option<i32> {
        Process::with_id(self.child.id()).unwrap().signal(signal);
        self.wait()
    }

    pub fn wait(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().ok_or("it to end".to_owned())).code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
