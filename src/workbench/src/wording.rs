//! Counts and times as amber writes them for people.

use std::time::{Duration, SystemTime};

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

/// As in `45s` and `3h12m`.
pub fn time_span(duration: Duration) -> String {
    match duration.as_secs() {
        seconds @ ..60 => format!("{seconds}s"),
        seconds @ ..3600 => format!("{}m", seconds / 60),
        seconds @ ..86_400 => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
        seconds => format!("{}d{}h", seconds / 86_400, seconds / 3600 % 24),
    }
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

pub(crate) fn usage(usage: &amber_control::Usage) -> String {
    let memory = match usage.memory_bytes.div_ceil(1 << 20) {
        megabytes @ ..1000 => format!("{megabytes} MB"),
        megabytes => format!("{:.1} GB", megabytes as f64 / 1024.0),
    };
    format!("{}% CPU · {memory}", usage.cpu_percent)
}
