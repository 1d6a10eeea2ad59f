use serde::{Deserialize, Deserializer, Serialize};

use crate::ProgramCommand;

/// One line for the status bar. Clients show the text and never parse it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "AnyNotice")]
pub struct Notice {
    pub severity: Severity,
    pub text: String,
    /// The program that it is about.
    pub moniker: Option<String>,
    /// What could not be done to that program, whose instance runs on as before.
    pub failed_command: Option<ProgramCommand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Info,
    Warning,
    Error,
}

impl Notice {
    pub fn new(severity: Severity, text: impl Into<String>) -> Self {
        Self {
            severity,
            text: text.into(),
            moniker: None,
            failed_command: None,
        }
    }

    pub fn about(mut self, moniker: &str) -> Self {
        self.moniker = Some(moniker.to_owned());
        self
    }
}

/// A notice as any release writes it.
#[derive(Deserialize)]
struct AnyNotice {
    severity: Severity,
    text: String,
    /// Absent, rather than null, in a notice of the first release.
    #[serde(default, deserialize_with = "present")]
    moniker: Option<Option<String>>,
    failed_command: Option<ProgramCommand>,
}

fn present<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<String>>, D::Error> {
    Option::deserialize(field).map(Some)
}

impl From<AnyNotice> for Notice {
    fn from(any: AnyNotice) -> Self {
        let (moniker, failed_command) = match any.moniker {
            Some(moniker) => (moniker, any.failed_command),
            None => fields_of_first_release(&any.text),
        };
        Self {
            moniker,
            failed_command,
            ..Self::new(any.severity, any.text)
        }
    }
}

/// The first release sent only text. Its wording can no longer change, so it is safe to match.
fn fields_of_first_release(text: &str) -> (Option<String>, Option<ProgramCommand>) {
    let Some((moniker, rest)) = text
        .split_once([' ', ':'])
        .filter(|_| text.starts_with('/'))
    else {
        return (None, None);
    };
    let failed_command = match rest.split(':').next() {
        Some("still runs its last version") => Some(ProgramCommand::Restart),
        Some("cannot be paused") => Some(ProgramCommand::Pause),
        Some("cannot be resumed") => Some(ProgramCommand::Resume),
        _ => None,
    };
    (Some(moniker.to_owned()), failed_command)
}
