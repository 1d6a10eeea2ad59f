//! What the status bar says, and for how long.

use std::time::{Duration, SystemTime};

use amber_control::{Notice, Severity};
use amber_widgets::Tone;
use amber_widgets::screen::Message;

const SHORT_DISPLAY: Duration = Duration::from_secs(5);
const LONG_DISPLAY: Duration = Duration::from_secs(60);

/// Notices this close together come from one save, and are shown together.
const BURST: Duration = Duration::from_secs(2);
const MOST_SHOWN: usize = 3;

struct Shown {
    message: Message,
    moniker: Option<String>,
    since: SystemTime,
    lasts: Duration,
}

#[derive(Default)]
pub struct Notices {
    /// What the run reported, oldest first.
    reports: Vec<Shown>,
    /// The response to the user's last key.
    reply: Option<Shown>,
}

pub fn tone(severity: Severity) -> Tone {
    match severity {
        Severity::Info => Tone::Plain,
        Severity::Warning => Tone::Warning,
        Severity::Error => Tone::Error,
    }
}

impl Shown {
    fn is_error_of(&self, moniker: &str) -> bool {
        self.message.tone == Tone::Error && self.moniker.as_deref() == Some(moniker)
    }
}

impl Notices {
    pub fn report(&mut self, notice: Notice, now: SystemTime) {
        let message = Message {
            tone: tone(notice.severity),
            text: notice.text,
        };
        let outlasts =
            |shown: &Shown| shown.message.tone != Tone::Plain || shown.since + BURST > now;
        self.reports.retain(|shown| {
            shown.since + LONG_DISPLAY > now && outlasts(shown) && shown.message != message
        });
        if self.reports.len() >= MOST_SHOWN {
            let info = self
                .reports
                .iter()
                .position(|shown| shown.message.tone == Tone::Plain);
            self.reports.remove(info.unwrap_or(0));
        }

        self.reports.push(Shown {
            message,
            moniker: notice.moniker,
            since: now,
            lasts: LONG_DISPLAY,
        });
        self.reply.take_if(|reply| reply.lasts == SHORT_DISPLAY);
    }

    pub fn reply(&mut self, tone: Tone, text: String, now: SystemTime) {
        let lasts = if tone == Tone::Error {
            LONG_DISPLAY
        } else {
            SHORT_DISPLAY
        };
        self.reply = Some(Shown {
            message: Message { tone, text },
            moniker: None,
            since: now,
            lasts,
        });
    }

    /// Clears the errors of a program that is being started again.
    pub fn clear_errors_of(&mut self, moniker: &str) {
        self.reports.retain(|shown| !shown.is_error_of(moniker));
    }

    pub fn dismiss(&mut self) {
        *self = Self::default();
    }

    /// Leaves out the errors of `explained`, a program whose failure is on screen already.
    pub fn messages(&self, now: SystemTime, explained: Option<&str>) -> Vec<&Message> {
        self.current(now)
            .filter(|shown| !explained.is_some_and(|moniker| shown.is_error_of(moniker)))
            .map(|shown| &shown.message)
            .collect()
    }

    pub fn expires(&self, now: SystemTime) -> Option<SystemTime> {
        self.current(now)
            .map(|shown| shown.since + shown.lasts)
            .min()
    }

    fn current(&self, now: SystemTime) -> impl Iterator<Item = &Shown> {
        (self.reports.iter().chain(&self.reply))
            .filter(move |shown| shown.since + shown.lasts > now)
    }
}
