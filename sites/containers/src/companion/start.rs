//! What a launcher is told.

use std::collections::BTreeMap;
use std::io;

use amber_control::SiteKind;
use amber_plan::{Program, Workload};
use serde::{Deserialize, Serialize};

use super::docker;
use super::files::Content;

#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub(super) command: Vec<String>,
    /// Laid over the container's own.
    pub env: BTreeMap<String, String>,
    /// Each path with its content.
    pub(super) files: Vec<(String, Content)>,
    pub(super) interactive: bool,
    /// What the program gets in place of the signal that asked the launcher to stop.
    pub stop_signal: Option<String>,
    /// A pod cannot be told which signal to send, so it sends whichever the image names.
    pub(super) any_signal_stops: bool,
}

impl Start {
    /// For a container that has its environment and its files already.
    pub fn bare(program: &Program, images_entrypoint: &[String]) -> Result<Self, String> {
        let Workload::Container(container) = program.workload.as_ref()? else {
            return Err("only a program with an `image` runs in a container".to_owned());
        };
        let entrypoint = if container.entrypoint.is_empty() {
            images_entrypoint
        } else {
            &container.entrypoint
        };
        let command = program.settings.command.as_deref().unwrap_or_default();
        Ok(Self {
            command: [entrypoint, command].concat(),
            env: BTreeMap::new(),
            files: Vec::new(),
            interactive: program.terminal,
            stop_signal: program.settings.stop.signal.clone(),
            any_signal_stops: program.site == SiteKind::Kubernetes,
        })
    }

    /// For a container that amber did not make, and whose image it therefore cannot see.
    pub fn of(program: &Program, env: BTreeMap<String, String>) -> Result<Self, String> {
        let files = program.files.iter();
        let files = files.map(|f| (f.path.clone(), Content::Text(f.content.clone())));
        let sockets = program.docker_sockets.iter();
        let sockets = sockets.map(|path| (path.clone(), Content::LinkTo(docker::own_socket())));
        Ok(Self {
            env,
            files: files.chain(sockets).collect(),
            ..Self::bare(program, &[])?
        })
    }

    /// The message for a command that could not be run.
    pub(super) fn explain(&self, refusal: &io::Error) -> String {
        let executable = self.command.first().map_or("", String::as_str);
        let reason = match refusal.kind() {
            io::ErrorKind::NotFound if executable.contains('/') => {
                "is not in the image, or its interpreter is not".to_owned()
            }
            io::ErrorKind::NotFound => "is not on the image's PATH".to_owned(),
            io::ErrorKind::PermissionDenied => "is not executable".to_owned(),
            _ => format!("cannot be run: {refusal}"),
        };
        format!(
            "`{executable}` {reason}. The command runs with no shell, and `entrypoint` replaces \
             both the image's ENTRYPOINT and its CMD"
        )
    }
}
