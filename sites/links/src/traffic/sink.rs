//! Where entries go.

use std::io;
use std::path::Path;

use super::entry::RecordedEvent;
use super::events_file;
use super::otlp::Batch;
use super::record::CallRecord;
use super::warnings::Warnings;
use crate::rolling::Appender;

pub(super) enum Sink {
    Nowhere,
    File(Appender, Warnings),
    Otlp(Batch),
}

impl Sink {
    pub fn file(run_root: &Path, warnings: Warnings) -> Self {
        match events_file::open(run_root) {
            Ok(file) => Self::File(file, warnings),
            Err(error) => Self::give_up(&warnings, &error),
        }
    }

    /// `component` is the program on whose behalf it is reported.
    pub fn entry(&mut self, component: &str, entry: RecordedEvent) {
        match self {
            Self::Otlp(batch) => batch.add_entry(component, entry),
            _ => self.write(|file| events_file::append(file, &entry)),
        }
    }

    pub fn ended(&mut self, record: &CallRecord) {
        if let Self::Otlp(batch) = self {
            batch.add_span(record);
        }
    }

    pub fn flush(&mut self) {
        match self {
            Self::Otlp(batch) => batch.submit(),
            _ => self.write(Appender::flush),
        }
    }

    fn write(&mut self, action: impl FnOnce(&mut Appender) -> io::Result<()>) {
        if let Self::File(file, warnings) = self
            && let Err(error) = action(file)
        {
            *self = Self::give_up(warnings, &error);
        }
    }

    fn give_up(warnings: &Warnings, error: &io::Error) -> Self {
        warnings.cannot_record(error);
        Self::Nowhere
    }
}
