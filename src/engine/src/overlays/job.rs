//! All that decides what the overlays answer, and what to make of the outcome.

use std::collections::BTreeSet;
use std::sync::Arc;

use amber_compiler::{Application, Diagnostic, Overlays, Scenario};
use amber_plan::Plan;

use crate::Revision;

const START: &str = "start_overlay_scenario";

pub(super) struct Job {
    pub overlays: Arc<Overlays>,
    pub plan: Plan,
}

/// An answer for each application. It holds no place in a file, so it outlasts an edit.
pub(super) type Outcome = Result<Vec<String>, Failure>;

pub(super) enum Failure {
    Interrupted,
    Start(Cause),
    /// Of the application at this index.
    Call(usize, Cause),
    /// An answer of the application at this index that broke a rule.
    Answer(usize, String),
    Stop(String),
}

pub(super) struct Cause {
    pub text: String,
    pub details: Vec<String>,
}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        let details = Vec::new();
        Self { text, details }
    }
}

impl Job {
    /// `helpers` is the revision of the overlays' own scenario.
    pub fn new(overlays: &Arc<Overlays>, helpers: &Revision) -> Result<Self, Vec<Diagnostic>> {
        let refusal =
            |cause: &str| overlays.error(START, format!("overlays cannot start: {cause}"));
        let errors = helpers.diagnostics.iter().filter(|d| d.is_error());
        let errors = errors.map(|error| {
            let refusal = refusal(&error.message);
            Diagnostic {
                location: error.location.clone().or(refusal.location),
                help: error.help.clone(),
                ..refusal
            }
        });
        let Some(planned) = &helpers.planned else {
            return Err(errors.collect());
        };
        if !helpers.missing.is_empty() {
            let missing = helpers.missing.iter();
            let missing = missing.map(|input| format!("{} ({})", input.name, input.variable));
            let cause = format!("no value for {}", Vec::from_iter(missing).join(", "));
            return Err(vec![refusal(&cause).with_help(
                "set it in .env or the environment\n\
                 if only an interposer needs it, write \"$${config.PATH}\" in the use's `config`",
            )]);
        }
        let (overlays, plan) = (overlays.clone(), planned.plan.clone());
        Ok(Self { overlays, plan })
    }

    /// Whether it sends the same requests to the same programs.
    pub fn repeats(&self, other: &Self) -> bool {
        self.plan.programs == other.plan.programs
            && self.plan.exports == other.plan.exports
            && self.requests().eq(other.requests())
    }

    fn requests(&self) -> impl Iterator<Item = &str> {
        self.overlays.applications.iter().map(Application::request)
    }

    /// The overlays at these indices, each named once.
    pub fn names(&self, indices: impl IntoIterator<Item = usize>) -> String {
        let names = indices.into_iter();
        let names = names.map(|index| self.overlays.applications[index].name.as_str());
        Vec::from_iter(BTreeSet::from_iter(names)).join(", ")
    }

    pub fn conclude(&self, outcome: &Outcome) -> Result<Scenario, Diagnostic> {
        let mut error = match outcome {
            Ok(answers) => match self.overlays.rewrite(answers) {
                Ok(scenario) => return Ok(scenario),
                Err(error) => error,
            },
            Err(failure) => self.explain(failure),
        };
        for text in error.help.iter_mut().chain([&mut error.message]) {
            *text = self.plan.secrets.mask(text).into_owned();
        }
        Err(error)
    }

    /// Whether an earlier outcome was a refusal that the files no longer call for.
    pub fn overturns(&self, outcome: &Outcome) -> bool {
        matches!(outcome, Err(Failure::Answer(index, answer))
            if self.overlays.applications[*index].check(answer).is_ok())
    }

    fn explain(&self, failure: &Failure) -> Diagnostic {
        let (overlays, applications) = (&self.overlays, &self.overlays.applications);
        let detailed =
            |error, cause: &Cause| cause.details.iter().fold(error, Diagnostic::with_help);
        match failure {
            Failure::Interrupted => Diagnostic::error("interrupted while the overlays ran"),
            Failure::Start(cause) => {
                let message = format!("overlays cannot start: {}", cause.text);
                detailed(overlays.error(START, message), cause)
            }
            Failure::Call(index, cause) => {
                let error = applications[*index].error("invoke_overlay", &cause.text);
                detailed(error, cause)
            }
            Failure::Answer(index, answer) => {
                let error = applications[*index].check(answer).err();
                error.unwrap_or_else(|| {
                    Diagnostic::error("an overlay's answer could not be checked")
                })
            }
            Failure::Stop(cause) => {
                let message = format!("overlays could not be cleaned up: {cause}");
                overlays.error("stop_overlay_scenario", message)
            }
        }
    }
}
