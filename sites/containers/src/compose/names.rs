//! The names and labels of what a run makes in the engine.

use std::collections::HashMap;

use amber_plan::{Program, StorageMount, short_digest};
use amber_supervisor::site::{RunSettings, dotted_moniker, volume_name};

/// On whatever must not outlast its run.
pub(super) const RUN: &str = "amber.run";
/// The file that the run holds a lock on for as long as it lives.
pub(super) const RUN_LOCK: &str = "amber.run.lock";
pub(super) const PROJECT: &str = "com.docker.compose.project";

pub(super) type Labels = HashMap<String, String>;

/// What a container is for, in Compose's terms.
#[derive(Clone, PartialEq)]
pub(super) struct Service {
    pub name: String,
    pub site_id: String,
    pub moniker: String,
}

impl Service {
    pub fn of(program: &Program) -> Self {
        Self {
            name: program.name.clone(),
            site_id: program.site_id.clone(),
            moniker: program.moniker.clone(),
        }
    }

    /// `docker compose` lists a container only if it has all of these.
    pub fn labels(&self, settings: &RunSettings) -> Labels {
        let project = project(&settings.run_id, &self.site_id);
        let service_name = format!("amber.{project}.{}", dotted_moniker(&self.moniker));
        let own = [
            ("com.docker.compose.service", self.name.as_str()),
            ("com.docker.compose.oneoff", "False"),
            ("com.docker.compose.container-number", "1"),
            ("com.docker.compose.config-hash", ""),
            ("com.docker.compose.project.config_files", ""),
            ("amber_component_moniker", &self.moniker),
            ("amber_service_name", &service_name),
        ];
        let mut labels = run_labels(settings, project);
        labels.extend(own.map(|(name, value)| (name.to_owned(), value.to_owned())));
        labels
    }
}

/// With no site, this is how the name of everything in the run starts.
pub(super) fn project(run_id: &str, site_id: &str) -> String {
    let name = format!("amber_{run_id}_{site_id}").to_lowercase();
    name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}

pub(super) fn run_labels(settings: &RunSettings, project: String) -> Labels {
    let lock = super::leftovers::lock_file(settings);
    Labels::from([
        (RUN.to_owned(), settings.run_id.clone()),
        (RUN_LOCK.to_owned(), lock.display().to_string()),
        (PROJECT.to_owned(), project),
    ])
}

/// The name is a stored format: changing it would lose users' data.
pub(super) fn volume(
    settings: &RunSettings,
    program: &Program,
    mount: &StorageMount,
) -> (String, Labels) {
    let root = settings.storage_root.to_string_lossy();
    let (project, mut labels) = match &settings.persist {
        Some(name) => (
            project(name, &short_digest(&root, name)),
            Labels::from([("amber.storage-root".to_owned(), root.into_owned())]),
        ),
        None => {
            let project = project(&settings.run_id, &program.site_id);
            (project.clone(), run_labels(settings, project))
        }
    };
    let name = volume_name(mount);
    labels.insert("com.docker.compose.volume".to_owned(), name.clone());
    (format!("{project}_{name}"), labels)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projects_never_change_their_names() {
        assert_eq!(project("run-1", "My Site"), "amber_run-1_my_site");
    }
}
