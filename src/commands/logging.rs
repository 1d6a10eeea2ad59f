//! amber's own log, on standard error.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{Targets, dynamic_filter_fn};
use tracing_subscriber::prelude::*;

/// By the number of `-v` flags.
const LEVELS: [LevelFilter; 4] = [
    LevelFilter::ERROR,
    LevelFilter::WARN,
    LevelFilter::INFO,
    LevelFilter::DEBUG,
];
/// These log the bodies or headers of requests, which hold secrets.
const SILENCED: [&str; 3] = ["bollard", "h2", "rmcp"];

static IS_MUTED: AtomicBool = AtomicBool::new(false);

pub fn start(verbose: u8) {
    let level = LEVELS.get(usize::from(verbose)).copied();
    let chosen = std::env::var("RUST_LOG")
        .ok()
        .filter(|text| !text.is_empty());
    let chosen = chosen.and_then(|text| text.parse::<Targets>().ok());
    let targets = chosen.unwrap_or_else(|| {
        Targets::new().with_target("amber", level.unwrap_or(LevelFilter::TRACE))
    });
    let is_shown = dynamic_filter_fn(|event, _| {
        let is_silenced = SILENCED.iter().any(|name| event.target().starts_with(name));
        !is_silenced && !IS_MUTED.load(Ordering::Relaxed)
    });
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr);
    let log = tracing_subscriber::registry().with(targets).with(is_shown);
    log.with(lines.log_internal_errors(false)).init();
}

/// The log would be written over the workbench. It can be had by redirecting standard error.
pub fn keep_off_the_terminal() {
    IS_MUTED.store(io::stderr().is_terminal(), Ordering::Relaxed);
}

/// The flag that gives another amber process this one's level, if that is above the default.
pub fn flag() -> Option<String> {
    let count = LEVELS
        .iter()
        .filter(|&&l| l < LevelFilter::current())
        .count();
    (count > 0).then(|| format!("-{}", "v".repeat(count)))
}
