//! The Compose site, against a real engine.

mod building;
mod engine;
mod examples;
mod lifecycle;
mod program;
mod pulling;

use crate::harness::{Docker, Image, Project, output_of};

/// Probes that call each other in order, all in containers.
fn chain(docker: &Docker, names: &[&str]) -> Project {
    let project = Project::empty().with_probes(names, &[]);
    project.using(docker).in_containers(names)
}

/// What `amber why` says, which no pane cuts short.
fn why(project: &Project, moniker: &str) -> String {
    output_of(&mut project.amber(&["why", moniker]))
}

#[track_caller]
fn wait_for_why(project: &Project, moniker: &str, wanted: &str) {
    crate::harness::eventually(|| match why(project, moniker) {
        said if said.contains(wanted) => Ok(()),
        said => Err(format!("{wanted:?} in:\n{said}")),
    });
}
