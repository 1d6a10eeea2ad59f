//! A supervisor for a short job beside any run, which records nothing and keeps nothing.

use std::path::Path;

use amber_control::Hub;
use amber_sites::supervisor::{RunSettings, Supervisor};
use amber_sites::traffic::{Observability, Recorder};

/// All of its state lies in `folder`, which is the caller's to remove.
pub fn scratch_supervisor(run_id: String, folder: &Path, hub: Hub) -> Supervisor {
    let settings = RunSettings {
        recorder: Recorder::start(&run_id, folder, Observability::Off, hub.clone()),
        run_id,
        run_root: folder.to_owned(),
        storage_root: folder.to_owned(),
        persist: None,
        autostart: true,
        foreground: None,
    };
    Supervisor::start(settings, hub)
}
