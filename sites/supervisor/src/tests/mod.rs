//! The supervisor on a fake site and tokio's paused clock, where a minute takes no time.

mod fake;
mod orderings;
mod properties;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amber_control::{Event, Hub, ProgramCommand, SiteKind, State, Status, Subscription};
use amber_links::traffic::{Observability, Recorder};
use amber_plan::{
    Caller, Endpoint, Native, Plan, Program, Protocol, Provide, Restart, Route, Slot, Target,
    Workload,
};
use tokio::time::sleep;

use crate::Supervisor;
use crate::site::{RunSettings, Sites};
use fake::{FakeSite, STEP};

/// Longer than every timeout.
const LONG: Duration = Duration::from_secs(120);

/// `name` is a letter and a version, as in `a1`.
fn program(name: &str) -> Program {
    let (letter, version) = name.split_at(1);
    Program {
        moniker: format!("/{letter}"),
        name: String::new(),
        site_id: String::new(),
        site: SiteKind::Direct,
        workload: Ok(Workload::Native(Native {
            executable: "/fake".into(),
            args: Vec::new(),
            folder: None,
        })),
        lacks_input: false,
        env: [("VERSION".to_owned(), version.to_owned())].into(),
        files: Vec::new(),
        storage: Vec::new(),
        docker_sockets: Vec::new(),
        kvm_devices: Vec::new(),
        endpoints: vec![Endpoint {
            name: "main".to_owned(),
            port: 80,
            protocol: Protocol::Http,
            awaited: true,
        }],
        slots: Vec::new(),
        sources: BTreeMap::new(),
        terminal: false,
        restart: Restart::Never,
        settings: Default::default(),
    }
}

fn with_fault(mut program: Program, fault: &str) -> Program {
    program.env.insert("FAULT".to_owned(), fault.to_owned());
    program
}

fn calling(mut program: Program, provider: &str) -> Program {
    let route = Route {
        caller: Caller::Program {
            moniker: program.moniker.clone(),
            slot: "next".to_owned(),
        },
        target: Target::Program(Provide {
            moniker: provider.to_owned(),
            site_id: String::new(),
            name: "main".to_owned(),
            port: 80,
            protocol: Protocol::Http,
        }),
        kind: "http".to_owned(),
        profile: None,
    };
    program.slots.push(Slot {
        port: 20_000,
        weak: false,
        route,
    });
    program
}

struct Rig {
    supervisor: Supervisor,
    site: Arc<FakeSite>,
    events: Subscription,
    statuses: BTreeMap<String, Status>,
}

impl Rig {
    fn new() -> Self {
        let (hub, site) = (Hub::default(), Arc::new(FakeSite::default()));
        let nowhere = std::path::Path::new("/nonexistent");
        let settings = RunSettings {
            recorder: Recorder::start("run", nowhere, Observability::Off, hub.clone()),
            run_id: "run".to_owned(),
            run_root: nowhere.to_owned(),
            storage_root: nowhere.to_owned(),
            persist: None,
            autostart: true,
            foreground: None,
        };
        let events = hub.subscribe();
        let supervisor = Supervisor::start(settings, hub, |_, _| Sites {
            direct: site.clone(),
            vm: site.clone(),
            compose: site.clone(),
            kubernetes: site.clone(),
        });
        Self {
            supervisor,
            site,
            events,
            statuses: BTreeMap::new(),
        }
    }

    /// With these programs up, and an empty log.
    async fn running(programs: impl IntoIterator<Item = Program>) -> Self {
        let rig = Self::new();
        rig.save(programs);
        rig.log_once_idle().await;
        rig
    }

    fn save(&self, programs: impl IntoIterator<Item = Program>) {
        let programs = programs.into_iter();
        self.supervisor.apply(Plan {
            programs: programs.map(|p| (p.moniker.clone(), Arc::new(p))).collect(),
            ..Plan::default()
        });
    }

    fn command(&self, moniker: &str, command: ProgramCommand) {
        self.supervisor.command(moniker, command);
    }

    async fn log_once_idle(&self) -> String {
        sleep(LONG).await;
        self.site.take_log().join(", ")
    }

    fn status(&mut self, moniker: &str) -> &Status {
        while let Some(event) = self.events.try_recv() {
            if let Event::Status { moniker, status } = event {
                self.statuses.insert(moniker, status);
            }
        }
        &self.statuses[moniker]
    }

    fn state(&mut self, moniker: &str) -> State {
        self.status(moniker).state.clone()
    }
}
