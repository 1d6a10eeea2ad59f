//! A run in the background.

use std::path::PathBuf;

use super::{Project, output_of};

/// It is stopped when this is dropped.
pub struct Detached<'a> {
    pub project: &'a Project,
    pub id: String,
    pub root: PathBuf,
}

impl Project {
    /// Returns once start-up is complete. Having no terminal is what detaches the run.
    #[track_caller]
    pub fn detached(&self, flags: &[&str]) -> Detached<'_> {
        Detached::from_output(self, &output_of(self.amber(&["run", "."]).args(flags)))
    }
}

impl<'a> Detached<'a> {
    #[track_caller]
    pub fn from_output(project: &'a Project, stdout: &str) -> Self {
        let [id, root] = Vec::from_iter(stdout.lines())[..] else {
            panic!("expected two lines: {stdout}");
        };
        Self {
            project,
            id: id.strip_prefix("run_id=").unwrap().to_owned(),
            root: root.strip_prefix("run_root=").unwrap().into(),
        }
    }
}

impl Drop for Detached<'_> {
    fn drop(&mut self) {
        let _ = self.project.amber(&["stop"]).arg(&self.root).output();
    }
}
