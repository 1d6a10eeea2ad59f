//! A run in the background.

use super::{Project, output_of};

/// It is stopped when this is dropped.
pub struct Detached<'a> {
    project: &'a Project,
    pub id: String,
}

impl Project {
    /// Returns once start-up is complete.
    #[track_caller]
    pub fn detached(&self, flags: &[&str]) -> Detached<'_> {
        let printed = output_of(self.amber(&["run", ".", "--detach"]).args(flags));
        let id = printed
            .lines()
            .find_map(|line| line.strip_prefix("run_id="));
        Detached {
            project: self,
            id: id.unwrap().to_owned(),
        }
    }
}

impl Drop for Detached<'_> {
    fn drop(&mut self) {
        let _ = self.project.amber(&["stop", &self.id]).output();
    }
}
