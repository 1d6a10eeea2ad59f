//! The host's view of what amber has started.

use std::fs;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::eventually;

/// Its start time tells it from a later process with the same id.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub pid: u32,
    pub command: String,
    started: String,
}

struct Stat {
    state: char,
    parent: u32,
    started: String,
}

fn stat(pid: u32) -> Option<Stat> {
    let text = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<&str> = text.rsplit_once(") ")?.1.split(' ').collect();
    Some(Stat {
        state: fields[0].chars().next()?,
        parent: fields[1].parse().ok()?,
        started: fields[19].to_owned(),
    })
}

impl Process {
    pub fn with_id(pid: u32) -> Option<Self> {
        let command = fs::read(format!("/proc/{pid}/cmdline")).ok()?;
        Some(Self {
            pid,
            command: String::from_utf8_lossy(&command).replace('\0', " "),
            started: stat(pid)?.started,
        })
    }

    /// Children, their children and so on.
    pub fn descendants(&self) -> Vec<Self> {
        let all: Vec<(u32, u32)> = (fs::read_dir("/proc").unwrap().flatten())
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .filter_map(|pid| Some((pid, stat(pid)?.parent)))
            .collect();
        let (mut found, mut parents) = (Vec::new(), vec![self.pid]);
        while let Some(parent) = parents.pop() {
            for &(pid, _) in all.iter().filter(|(_, of)| *of == parent) {
                found.extend(Self::with_id(pid));
                parents.push(pid);
            }
        }
        found
    }

    /// How many it has open.
    pub fn descriptors(&self) -> usize {
        let open = fs::read_dir(format!("/proc/{}/fd", self.pid));
        open.unwrap().count()
    }

    pub fn is_alive(&self) -> bool {
        self.state().is_some_and(|state| state != 'Z')
    }

    pub fn is_frozen(&self) -> bool {
        self.state() == Some('T')
    }

    pub fn signal(&self, signal: Signal) {
        assert!(self.is_alive(), "{self:?} has ended");
        kill(Pid::from_raw(self.pid.cast_signed()), signal).unwrap();
    }

    fn state(&self) -> Option<char> {
        let stat = stat(self.pid).filter(|stat| stat.started == self.started);
        stat.map(|stat| stat.state)
    }
}

fn are_gone(processes: &[Process]) -> Result<(), String> {
    match Vec::from_iter(processes.iter().filter(|process| process.is_alive())) {
        left if left.is_empty() => Ok(()),
        left => Err(format!("these should have ended: {left:#?}")),
    }
}

#[track_caller]
pub fn assert_gone(processes: &[Process]) {
    if let Err(left) = are_gone(processes) {
        panic!("{left}");
    }
}

#[track_caller]
pub fn wait_until_gone(processes: &[Process]) {
    eventually(|| are_gone(processes));
}
