//! Where the programs of a test run, and what may be left there.

use nix::sys::signal::{SIGKILL, kill};
use nix::unistd::Pid;

use super::dice::Dice;
use crate::harness::{Docker, Project, Terminal, assert_gone, eventually};

pub enum Site {
    Direct,
    Containers(Docker),
}

/// About how many milliseconds things take on a site, so that chance can hit each of their steps.
pub struct Tempo {
    pub start: u64,
    pub restart: u64,
    pub stop: u64,
    pub between_faults: u64,
    /// How much of a test there is time for.
    pub rounds: usize,
}

impl Site {
    pub fn containers() -> Self {
        Self::Containers(Docker::shared())
    }

    /// Probes that call each other in order.
    pub fn chain(&self, names: &[&str]) -> Project {
        let project = Project::empty().with_probes(names, &[]);
        match self {
            Self::Direct => project,
            Self::Containers(docker) => project.using(docker).in_containers(names),
        }
    }

    pub fn tempo(&self) -> Tempo {
        match self {
            Self::Direct => Tempo {
                start: 400,
                restart: 150,
                stop: 80,
                between_faults: 60,
                rounds: 3,
            },
            Self::Containers(_) => Tempo {
                start: 3500,
                restart: 1500,
                stop: 500,
                between_faults: 200,
                rounds: 2,
            },
        }
    }

    pub fn docker(&self) -> Option<&Docker> {
        match self {
            Self::Direct => None,
            Self::Containers(docker) => Some(docker),
        }
    }

    /// Kills a program, or one of its containers. It may have ended already.
    pub fn kill(&self, project: &Project, workbench: &Terminal, name: &str, dice: &mut Dice) {
        let Some(docker) = self.docker() else {
            for victim in workbench.probe_processes(name) {
                let _ = kill(Pid::from_raw(victim.pid.cast_signed()), SIGKILL);
            }
            return;
        };
        let all = docker.containers(project);
        let running = all.iter().filter_map(|c| c.strip_suffix(" running"));
        let own = running.filter(|container| is_of(name, container));
        if let Some(victim) = own.cycle().nth(dice.below(6) as usize) {
            let _ = docker.command(&["kill", victim]).output();
        }
    }

    /// Waits until every container serves one of these programs. Each has two, and one a spare.
    #[track_caller]
    pub fn wait_for_only(&self, project: &Project, names: &[&str]) {
        let serves = |c: &String| c.ends_with(" running") && names.iter().any(|n| is_of(n, c));
        self.wait_for(project, &format!("only those of {names:?}"), |all| {
            all.iter().all(serves) && all.len() <= 2 * names.len() + 1
        });
    }

    #[track_caller]
    pub fn wait_until_none_runs(&self, project: &Project) {
        self.wait_for(project, "all to stop", |all| {
            !all.iter().any(|c| c.ends_with(" running"))
        });
    }

    #[track_caller]
    fn wait_for(&self, project: &Project, what: &str, holds: impl Fn(&[String]) -> bool) {
        let Some(docker) = self.docker() else { return };
        eventually(|| match docker.containers(project) {
            all if holds(&all) => Ok(()),
            all => Err(format!("{what}, of the containers {all:#?}")),
        });
    }

    /// Quits, which must leave nothing but the volumes that hold storage.
    #[track_caller]
    pub fn quit(&self, project: &Project, mut workbench: Terminal, volumes: usize) {
        let started = workbench.process().descendants();
        workbench.quit();
        assert_gone(&started);
        if let Some(docker) = self.docker() {
            assert_eq!(docker.containers(project), [""; 0]);
            assert_eq!(docker.networks(project), [""; 0]);
            assert_eq!(docker.volumes(project).len(), volumes);
        }
    }
}

fn is_of(program: &str, container: &str) -> bool {
    container.contains(&format!("-{program}-"))
}
