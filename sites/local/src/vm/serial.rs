//! Tells from the serial console how far a boot has come.

use std::sync::Mutex;

use amber_control::lock;
use amber_supervisor::site::Console;
use bytes::Bytes;
use memchr::memmem;

use super::accelerator::Accelerator;
use super::hook::GREETING;

/// Enough for a sign that is split between two reads, and for QEMU's last complaint.
const REMEMBERED_BYTES: usize = 1024;
/// A dump of registers follows, which would only alarm: amber reports the failure itself.
const KVM_DUMP: &[u8] = b"KVM internal error";

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) enum Stage {
    #[default]
    Firmware,
    System,
    CloudInit,
    /// From here on the guest may hold data that only a clean shutdown saves.
    Prepared,
    UserData,
    Booted,
}

const SIGNS: [(&str, Stage); 6] = [
    ("Linux version", Stage::System),
    ("systemd[1]", Stage::System),
    ("Cloud-init v.", Stage::CloudInit),
    (GREETING, Stage::Prepared),
    ("running 'modules:final'", Stage::UserData),
    (" finished at ", Stage::Booted),
];

impl Stage {
    fn in_words(self) -> &'static str {
        match self {
            Self::Firmware => "booting",
            Self::System => "starting services",
            Self::CloudInit => "running cloud-init",
            Self::Prepared => "applying cloud-config",
            Self::UserData => "running user scripts",
            Self::Booted => "waiting for a listener on 0.0.0.0",
        }
    }
}

pub(super) struct Serial {
    console: Console,
    accelerator: Accelerator,
    heard: Mutex<SerialState>,
}

#[derive(Default)]
struct SerialState {
    stage: Stage,
    recent: Vec<u8>,
    is_dumping: bool,
}

impl Serial {
    pub fn new(console: Console, accelerator: Accelerator) -> Self {
        let serial = Self {
            console,
            accelerator,
            heard: Mutex::default(),
        };
        serial.show(Stage::Firmware);
        serial
    }

    /// Returns the part of `output` that belongs in the log.
    pub fn read_output(&self, mut output: Bytes) -> Bytes {
        let mut heard = lock(&self.heard);
        if heard.stage == Stage::Booted {
            return output;
        }
        if heard.is_dumping {
            output.clear();
        } else if heard.stage < Stage::System
            && self.accelerator == Accelerator::Kvm
            && let Some(start) = memmem::find(&output, KVM_DUMP)
        {
            heard.is_dumping = true;
            output.truncate(start);
        }
        if heard.advance(&output) {
            self.show(heard.stage);
        }
        output
    }

    pub fn stage(&self) -> Stage {
        lock(&self.heard).stage
    }

    /// The guest has answered a call, whatever its console says.
    pub fn note_answer(&self) {
        lock(&self.heard).stage = Stage::Booted;
    }

    /// What QEMU said, if it ended before there was a guest to say anything else.
    pub fn last_lines(&self) -> String {
        let heard = lock(&self.heard);
        let text = String::from_utf8_lossy(&heard.recent);
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        // QEMU puts its own name, and the whole of the option concerned, before the message.
        let messages = lines.map(|line| match line.split_once(": ") {
            Some((_, rest)) if rest.starts_with('-') => rest.split_once(": ").map_or(rest, |r| r.1),
            Some((name, rest)) if name.contains("qemu") => rest,
            _ => line,
        });
        messages.collect::<Vec<_>>().join("; ")
    }

    fn show(&self, stage: Stage) {
        let is_slow = self.accelerator == Accelerator::Emulation && stage < Stage::Booted;
        let remark = if is_slow { " (emulated)" } else { "" };
        let step = format!("{}{remark}", stage.in_words());
        self.console.set_step(Some(step));
    }
}

impl SerialState {
    /// Returns whether a later stage has begun.
    fn advance(&mut self, output: &[u8]) -> bool {
        let before = self.stage;
        self.recent.extend_from_slice(output);
        for (sign, stage) in SIGNS {
            if stage > self.stage && memmem::find(&self.recent, sign.as_bytes()).is_some() {
                self.stage = stage;
            }
        }
        let surplus = self.recent.len().saturating_sub(REMEMBERED_BYTES);
        self.recent.drain(..surplus);
        self.stage > before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_count_wherever_the_reads_are_cut_and_stages_never_go_back() {
        let boot = format!("Cloud-init v. 22.4\namber: {GREETING}\nsystemd[1]: Started\n");
        for size in 1..boot.len() {
            let mut heard = SerialState::default();
            for chunk in boot.as_bytes().chunks(size) {
                heard.advance(chunk);
            }
            assert_eq!(heard.stage, Stage::Prepared, "at {size}");
        }
    }
}
