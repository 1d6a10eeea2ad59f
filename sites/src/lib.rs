//! Plans an amber scenario, runs its programs and links them.
//!
//! This crate adds dynamic children and the list of sites to the internal crates beneath it, and
//! names those of their items that stay the same from one release to the next.

pub mod dynamic;
pub mod supervisor;

pub mod companion {
    //! What runs beside a container or in a pod.
    pub use amber_containers::companion::{SUBCOMMAND, run_role, run_role as play};
}

pub mod control {
    //! Commands in, events out: all that a workbench or a script knows of a run.
    pub use amber_control::{
        Body, Command, Detail, EdgeInfo, EdgeKind, EdgeRate, Event, Exchange, Exit, ExportUrl,
        FailureKind, Hub, Message, MissingInput, Node, Notice, Origin, Problems, ProgramCommand,
        ProgramInfo, Pruned, RunInfo, RunPhase, Severity, SiteKind, State, Status, StreamEvent,
        Subscription, Topology, Usage,
    };
}

pub mod gateway {
    //! The Docker API as a program gets it.
    pub use amber_containers::gateway::{SWEEP_SUBCOMMAND, sweep_once_orphaned};
}

pub mod inputs {
    //! The values that a run takes from outside its manifests.
    pub use amber_plan::inputs::{
        Input, InputKind, Inputs, Sources, TextFile, Wanted, append_to_env_file, expand_home,
        filled_variable, template,
    };
}

pub mod journal {
    //! A run's events, as kept on disk.
    pub use amber_links::journal::{JournalReader, keep};
}

pub mod outputs {
    //! Compiled outputs, which start without the manifests.
    pub use amber_containers::outputs::{
        Access, File, Folder, Interface, LINK_IMAGE_VARIABLE, METADATA_FILE, Output, Packaged,
        Proxy, RouterAddress, SLOTS_FILE, link_image_context, log_label, main_file, run_plan,
    };
}

pub mod plan {
    //! Every program with its site, rendered command, mounts and links.
    pub use amber_plan::{
        Build, Caller, Container, Development, FileSet, Framework, Listing, Native, Placement,
        Plan, Planner, Program, Protocol, Provide, Route, RunPlan, Secrets, Slot, Target, Vm,
        Workload,
    };
}

pub mod stand_in {
    //! Answers at an export's address while nothing runs behind it.
    pub use amber_links::stand_in::serve;
}

pub mod traffic {
    //! Records the calls that cross links.
    pub use amber_links::traffic::{Interactions, Observability, Recorder};
}
