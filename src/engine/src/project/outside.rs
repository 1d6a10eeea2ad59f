//! Has the user confirm each path outside the project before any program is given it.
//!
//! A path that is not confirmed is an error with the code [`UNCONFIRMED`]. Its message is the
//! question, and giving any answer under that name confirms it, as one does a missing input.

use std::path::{Path, PathBuf};

use amber_compiler::{Diagnostic, Scenario, syntax};
use amber_control::UNCONFIRMED;
use amber_plan::NamedPath;
use amber_plan::inputs::TextFile;
use amber_sandbox::real_path;

use super::{Project, Revision};
use crate::loader::Loader;
use crate::state::Trust;

/// Only a warning: files that name such a context are older than the question, and must still run.
const UNCONFIRMED_CONTEXT: &str = "workbench::unconfirmed_context";
const HOW_TO_CONFIRM: &str =
    "it is outside the project; confirm it once, in the workbench or with --trust";

fn messages<'a>(all: &'a [Diagnostic], code: &'a str) -> impl Iterator<Item = &'a String> {
    let coded = all.iter().filter(move |d| d.code.as_deref() == Some(code));
    coded.map(|diagnostic| &diagnostic.message)
}

impl Project {
    /// Confirms what the files name now, and nothing that a later save adds.
    pub(super) fn trust(&mut self) {
        let compilation = self.compile(&Loader::new());
        let helpers = compilation.overlays.iter().map(|o| self.revise_helpers(o));
        let main = match compilation.overlays {
            Some(_) => self.outline(&Loader::new(), None),
            None => compilation.clone(),
        };
        let revisions = Vec::from_iter(helpers.chain([self.revise(main)]));
        let questions = revisions.iter().flat_map(|Revision { diagnostics, .. }| {
            messages(diagnostics, UNCONFIRMED).chain(messages(diagnostics, UNCONFIRMED_CONTEXT))
        });
        let answers = questions.map(|question| (question.clone(), String::new()));
        self.sources.answers.extend(answers);
    }

    /// Returns whether every path may be used.
    pub(super) fn confirm(
        &self,
        paths: &[NamedPath],
        scenario: &Scenario,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> bool {
        if paths.is_empty() {
            return true;
        }
        let folder = self.folder(scenario);
        let is_inside =
            |path: &NamedPath| folder.as_ref().is_some_and(|f| path.real.starts_with(f));
        let mut trust = Trust::of(folder.as_deref().unwrap_or(self.target.as_ref()));
        let (mut is_confirmed, mut is_news) = (true, false);
        for path in paths.iter().filter(|path| !is_inside(path)) {
            let is_written = path.key == "writes";
            if trust.covers(&path.real, is_written) {
                continue;
            }
            let question = question(path);
            if self.sources.answers.contains_key(&question.message) {
                trust.add(&path.real, is_written);
                is_news = true;
            } else {
                is_confirmed &= !question.is_error();
                diagnostics.push(question);
            }
        }
        if let Some(Err(cause)) = is_news.then(|| trust.save()) {
            let message = format!("what you confirmed holds for this run only: {cause}");
            let help = "to have it remembered, set XDG_STATE_HOME to a folder that you can write";
            diagnostics.push(Diagnostic::warning(message).with_help(help));
        }
        is_confirmed
    }

    /// What is compiled may claim any root, so that counts only if a manifest is really there.
    pub(super) fn folder(&self, scenario: &Scenario) -> Option<PathBuf> {
        let claimed = || {
            let url = scenario.component(scenario.root)?.resolved_url.as_ref();
            let path = url.filter(|url| url.scheme() == "file")?.to_file_path();
            path.ok().filter(|path| is_manifest(path))
        };
        Some(real_path(self.manifest.clone().or_else(claimed)?.parent()?))
    }
}

fn is_manifest(path: &Path) -> bool {
    let source = path.is_file().then(|| TextFile::new(path.into()).read());
    let root = source.and_then(|source| syntax::parse(&source.ok()?).ok());
    root.is_some_and(|root| root.get("manifest_version").is_some())
}

fn question(path: &NamedPath) -> Diagnostic {
    let (key, real) = (path.key, path.real.display());
    let verb = if key == "writes" { "change" } else { "read" };
    let (mut question, code) = if key == "build" {
        let message = format!("`build` puts the files of {real} within reach of an image");
        let help = "it is outside the project; if that is right, --trust ends this warning";
        (
            Diagnostic::warning(message).with_help(help),
            UNCONFIRMED_CONTEXT,
        )
    } else {
        let message = format!("`{key}` would let a program {verb} {real}");
        (
            Diagnostic::error(message).with_help(HOW_TO_CONFIRM),
            UNCONFIRMED,
        )
    };
    question.code = Some(code.to_owned());
    (path.location.iter().cloned()).fold(question, Diagnostic::at)
}
