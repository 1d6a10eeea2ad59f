//! Counts and times as the panes write them.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// As in `1,234,567`.
pub fn number(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", number(thousands), count % 1000),
    }
}

/// As in `1 line` and `2 lines`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", number(count))
}

/// Tells the time in a zone, by default the user's.
pub struct Clock(pub TimeZone);

impl Default for Clock {
    fn default() -> Self {
        Self(TimeZone::system())
    }
}

impl Clock {
    pub fn time_of_day(&self, time: SystemTime) -> String {
        self.format(time, "%H:%M:%S%.3f")
    }

    pub fn format(&self, time: SystemTime, format: &str) -> String {
        let local = self
            .0
            .to_datetime(Timestamp::try_from(time).unwrap_or_default());
        local.strftime(format).to_string()
    }
}
