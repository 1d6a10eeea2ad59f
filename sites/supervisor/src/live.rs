//! One instance of a program, from its launch to its end.

use std::collections::BTreeMap;
use std::future::pending;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use amber_control::{Exit, State};
use amber_links::{Link, Provider};
use amber_plan::{Caller, Endpoint, Program};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::{Environment, Run, readiness};
use crate::site::{Console, Instance, Launch, Launched, SiteError, TerminalSize};

const API_URL_VARIABLE: &str = "AMBER_DYNAMIC_CAPS_API_URL";
/// How long calls in flight get to finish before a restart.
const DRAIN: Duration = Duration::from_secs(3);
/// A program may send and exit at once, with its last bytes still inside a link.
const LINGER: Duration = Duration::from_secs(2);
const EARLY: Duration = Duration::from_secs(2);

pub(super) enum InstanceEvent {
    /// Its endpoints answer, or else this one has been given up on.
    Ready {
        silent: Option<Endpoint>,
    },
    /// It had not ended when its grace did.
    Killed {
        grace: Duration,
    },
    Ended(Exit),
}

enum Stage {
    Starting(BoxFuture<'static, Option<Endpoint>>),
    Running,
    /// The future asks the program to end, once the time has come, and lasts through its grace.
    Ending(BoxFuture<'static, ()>),
}

pub(super) struct Live {
    pub instance: Arc<dyn Instance>,
    pub started: SystemTime,
    provider: Provider,
    links: BTreeMap<u16, (Caller, Link)>,
    /// The ports at which amber itself answers: its API, and the receiver of telemetry.
    services: Vec<Link>,
    exit: BoxFuture<'static, Exit>,
    stage: Stage,
    awaited_ports: String,
    /// It replaces another instance, so calls wait for it instead of failing.
    is_replacement: bool,
    paused: bool,
    grace: Duration,
    kill_at: Option<Instant>,
}

impl Live {
    pub async fn launch(
        run: Arc<Run>,
        program: Arc<Program>,
        console: Console,
        size: TerminalSize,
        is_replacement: bool,
    ) -> Result<Self, SiteError> {
        program.workload.as_ref().map_err(SiteError::program)?;
        let plan = run.plan();
        let Environment {
            mut env,
            telemetry_port,
        } = Environment::of(
            &program,
            &run.settings.run_id,
            &plan,
            run.link_registry.recorder(),
        );
        let api_port = program
            .api_port()
            .filter(|_| run.link_registry.api_handler().is_some());
        if let Some(port) = api_port {
            let url = format!("http://127.0.0.1:{port}");
            env.entry(API_URL_VARIABLE.to_owned()).or_insert(url);
        }
        let slot_ports = program.slots.iter().map(|slot| slot.port);
        let launch = Launch {
            program: program.clone(),
            env,
            ports: slot_ports.chain(api_port).chain(telemetry_port).collect(),
            hidden: plan.hidden.clone(),
            size,
            console,
        };
        let mut launched = run.sites.get(program.site).launch(launch).await?;
        let (link_registry, moniker) = (&run.link_registry, &program.moniker);
        let mut last_for = |port: Option<u16>| port.and_then(|_| launched.listeners.pop());
        let telemetry = last_for(telemetry_port).map(|l| link_registry.serve_telemetry(l, moniker));
        let api = last_for(api_port).and_then(|l| link_registry.serve_api(l, moniker));
        let mut live = Self::link_up(&run, &program, launched, is_replacement);
        live.services.extend(api.into_iter().chain(telemetry));
        Ok(live)
    }

    fn link_up(run: &Run, program: &Program, launched: Launched, is_replacement: bool) -> Self {
        let Launched {
            instance,
            listeners,
        } = launched;
        let links = program.slots.iter().zip(listeners).map(|(slot, listener)| {
            let link = run.link_registry.serve(listener, slot.route.clone());
            (slot.port, (slot.route.caller.clone(), link))
        });
        let endpoints = readiness::awaited_endpoints(program);
        let ports: Vec<String> = endpoints.iter().map(|e| e.port.to_string()).collect();
        let waited_on = instance.clone();
        let live = Self {
            started: SystemTime::now(),
            provider: run.link_registry.provider(&program.moniker),
            links: links.collect(),
            services: Vec::new(),
            exit: async move { waited_on.wait().await }.boxed(),
            stage: Stage::Starting(readiness::probe(instance.clone(), endpoints).boxed()),
            awaited_ports: ports.join(", "),
            grace: (program.settings.stop.grace).unwrap_or_else(|| instance.grace()),
            instance,
            is_replacement,
            paused: false,
            kill_at: None,
        };
        live.admit_calls();
        live
    }

    /// Cancel safe.
    pub async fn next(&mut self) -> InstanceEvent {
        let (stage, paused, grace) = (&mut self.stage, self.paused, self.grace);
        let progress = async move {
            match stage {
                Stage::Starting(probe) if !paused => InstanceEvent::Ready {
                    silent: probe.await,
                },
                Stage::Ending(ending) => ending.map(|()| InstanceEvent::Killed { grace }).await,
                _ => pending().await,
            }
        };
        let kill_at = self.kill_at;
        let event = tokio::select! {
            biased;
            exit = &mut self.exit => InstanceEvent::Ended(exit),
            event = progress => event,
            () = sleep_until(kill_at.unwrap_or_else(Instant::now)), if kill_at.is_some() => {
                InstanceEvent::Killed { grace }
            }
        };
        match event {
            InstanceEvent::Ready { .. } => {
                self.stage = Stage::Running;
                self.admit_calls();
            }
            InstanceEvent::Killed { .. } => self.kill(),
            InstanceEvent::Ended(_) => {}
        }
        event
    }

    pub fn kill(&mut self) {
        let instance = self.instance.clone();
        let killing = async move {
            instance.kill().await;
            pending().await
        };
        self.stage = Stage::Ending(killing.boxed());
        self.kill_at = None;
    }

    pub fn state(&self, step: Option<String>) -> State {
        match self.stage {
            _ if self.paused => State::Paused,
            Stage::Starting(_) => State::Starting {
                step: step.unwrap_or_else(|| match self.awaited_ports.as_str() {
                    "" => "launching".to_owned(),
                    ports => format!("waiting for port {ports}"),
                }),
            },
            Stage::Running => State::Running,
            Stage::Ending(_) => State::Stopping,
        }
    }

    pub fn is_starting(&self) -> bool {
        matches!(self.stage, Stage::Starting(_))
    }

    pub fn is_ending(&self) -> bool {
        matches!(self.stage, Stage::Ending(_))
    }

    pub fn uptime(&self) -> Duration {
        self.started.elapsed().unwrap_or_default()
    }

    /// Only a failure right at the start is likely to come from how the program was launched.
    pub fn advice(&self, exit: Exit) -> Option<String> {
        let is_early = self.is_starting() || self.uptime() < EARLY;
        is_early.then(|| self.instance.advice(exit)).flatten()
    }

    /// Points each link at the provider that its slot now has.
    pub fn relink(&self, program: &Program) {
        for slot in &program.slots {
            if let Some((caller, link)) = self.links.get(&slot.port)
                && *caller == slot.route.caller
            {
                link.switch(slot.route.clone());
            }
        }
    }

    pub async fn set_paused(&mut self, paused: bool) -> Result<(), SiteError> {
        if self.paused != paused && !self.is_ending() {
            self.instance.set_paused(paused).await?;
            self.paused = paused;
            self.admit_calls();
        }
        Ok(())
    }

    /// Holds new calls for the next instance, and lets those in flight finish.
    pub async fn make_way(&mut self) {
        let provider = self.provider.clone();
        let drained = async move { provider.drain(DRAIN).await };
        self.end_after(drained).await;
        self.provider.hold();
    }

    /// Ends it for good within one grace period, of which `turn` may take up half.
    pub async fn stop(&mut self, turn: impl Future<Output = ()> + Send + 'static) {
        self.end_after(timeout(self.grace / 2, turn).map(drop))
            .await;
        self.kill_at = self.kill_at.or(Instant::now().checked_add(self.grace));
        self.admit_calls();
    }

    async fn end_after(&mut self, moment: impl Future<Output = ()> + Send + 'static) {
        if !self.is_ending() {
            // A frozen program cannot run its shutdown handler.
            if std::mem::take(&mut self.paused) {
                let _ = self.instance.set_paused(false).await;
            }
            let (instance, grace) = (self.instance.clone(), self.grace);
            let ending = async move {
                moment.await;
                instance.terminate().await;
                sleep(grace).await;
            };
            self.stage = Stage::Ending(ending.boxed());
        }
    }

    pub fn close_links(self) {
        // On shared ports, they would take the next instance's calls.
        if amber_sandbox::SHARES_HOST {
            return;
        }
        let links = (self.links, self.services);
        tokio::spawn(async move {
            sleep(LINGER).await;
            drop(links);
        });
    }

    fn admit_calls(&self) {
        match self.stage {
            _ if self.paused => self.provider.pause(),
            Stage::Starting(_) if self.is_replacement => self.provider.hold(),
            _ => self.provider.up(self.instance.clone()),
        }
    }
}
