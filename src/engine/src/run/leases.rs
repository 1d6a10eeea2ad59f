//! Opens exports and redirects slots for clients, for as long as they stay.

use std::net::{Ipv4Addr, SocketAddr};

use amber_control::Event;
use amber_plan::{Plan, Route, Target};
use url::Url;

use super::Engine;
use crate::exports::Holder;
use crate::socket::{Binding, Lease, LeaseRequest, LeaseResult, Opened};
use crate::start::Mode;
use crate::watch::ReloadRequest;

impl Engine {
    pub(super) async fn lease(&mut self, request: LeaseRequest) {
        match request {
            LeaseRequest::Take { id, leases, answer } => {
                let granted = self.grant(id, &leases).await;
                if granted.is_ok() {
                    self.leases.insert(id, leases.clone());
                    self.relink_if_any_slot(&leases);
                }
                self.refresh_exports().await;
                // A client that has gone is about to end its leases.
                let _ = answer.send(granted);
            }
            LeaseRequest::End(id) => {
                self.exports.close(Holder::Lease(id));
                let leases = self.leases.remove(&id).unwrap_or_default();
                self.relink_if_any_slot(&leases);
                if !self.has_workbench() {
                    // Nobody is left to see what a save would do.
                    self.hold(true).await;
                }
                self.refresh_exports().await;
            }
        }
    }

    async fn grant(&mut self, id: u64, leases: &[Lease]) -> LeaseResult {
        let (applied, none) = (self.applied.clone(), Plan::default());
        let plan = applied.as_ref().map_or(&none, |applied| &applied.plan);
        let mut opened = Vec::new();
        for lease in leases {
            match lease {
                Lease::Workbench => self.reloader.ask(ReloadRequest::Watch),
                Lease::AllExports => {
                    for name in plan.exports.keys().cloned() {
                        let (address, site) = ((Ipv4Addr::LOCALHOST, 0).into(), None);
                        let binding = Binding {
                            name,
                            address,
                            site,
                        };
                        opened.push(self.open_export(id, plan, &binding).await?);
                    }
                }
                Lease::Export(binding) => opened.push(self.open_export(id, plan, binding).await?),
                Lease::Slot(binding) => opened.push(check_slot(plan, binding)?),
            }
        }
        Ok(opened)
    }

    async fn open_export(
        &mut self,
        id: u64,
        plan: &Plan,
        binding: &Binding,
    ) -> Result<Opened, String> {
        let Binding { name, address, .. } = binding;
        let exports = plan
            .exports
            .iter()
            .filter_map(|(name, route)| match &route.target {
                Target::Program(provide) => {
                    Some((name, &provide.site_id, (route, provide.protocol)))
                }
                _ => None,
            });
        let (route, protocol): (&Route, _) = find("export", binding, exports)?;
        let is_met_by =
            |at: &SocketAddr| at.ip() == address.ip() && [0, at.port()].contains(&address.port());
        let bound = match self.exports.fixed_address(name).filter(is_met_by) {
            Some(fixed) => Ok(fixed),
            None => self.exports.open(name, *address, Holder::Lease(id)).await,
        };
        let bound = bound.map_err(|error| format!("cannot listen on {address}: {error}"))?;
        Ok(Opened {
            name: name.clone(),
            protocol: protocol.to_string(),
            url: format!("{}://{bound}", route.scheme()),
        })
    }

    pub(super) async fn refresh_exports(&mut self) {
        let Some(applied) = self.applied.clone() else {
            return;
        };
        if self.has_workbench() {
            self.open_workbench_exports(&applied.plan).await;
        } else {
            self.exports.close(Holder::Workbench);
        }
        self.update(Event::Exports(self.exports.urls(&applied.plan)));
    }

    async fn open_workbench_exports(&mut self, plan: &Plan) {
        let mut ports = self.memory().ports.clone();
        if let Err(error) = self
            .exports
            .follow(plan, &self.fixed_ports, &mut ports)
            .await
        {
            self.warn(format!("cannot open an export: {error}"));
        }
        if ports != self.memory().ports {
            self.memory().ports = ports;
            self.save_memory();
        }
    }

    /// Of several clients that serve one slot, the latest wins.
    fn relink_if_any_slot(&self, changed: &[Lease]) {
        let served = self.all_leases().filter_map(|lease| match lease {
            Lease::Slot(Binding { name, address, .. }) => {
                Some((name.clone(), Url::parse(&format!("http://{address}")).ok()?))
            }
            _ => None,
        });
        if changed.iter().any(|lease| matches!(lease, Lease::Slot(_))) {
            self.director.redirect(served.collect());
        }
    }

    fn has_workbench(&self) -> bool {
        let is_attached = self.all_leases().any(|l| matches!(l, Lease::Workbench));
        is_attached || self.settings.mode == Mode::Workbench
    }

    fn all_leases(&self) -> impl Iterator<Item = &Lease> {
        self.leases.values().flatten()
    }
}

fn check_slot(plan: &Plan, binding: &Binding) -> Result<Opened, String> {
    let slots = plan.programs.values().flat_map(|program| {
        program
            .slots
            .iter()
            .filter_map(|slot| match &slot.route.target {
                Target::External { slot, .. } => Some((slot, &program.site_id, ())),
                _ => None,
            })
    });
    find("external slot", binding, slots)?;
    Ok(Opened {
        name: binding.name.clone(),
        protocol: "http".to_owned(),
        url: format!("http://{}", binding.address),
    })
}

/// Picks from candidates that each have a name and a site, or says which there are.
fn find<'a, T>(
    what: &str,
    binding: &Binding,
    candidates: impl Iterator<Item = (&'a String, &'a String, T)>,
) -> Result<T, String> {
    let mut others = std::collections::BTreeSet::new();
    let on_site = |site: &String| binding.site.as_ref().is_none_or(|wanted| wanted == site);
    for (name, _, value) in candidates.filter(|(_, site, _)| on_site(site)) {
        if *name == binding.name {
            return Ok(value);
        }
        others.insert(name.as_str());
    }
    let place =
        (binding.site.as_ref()).map_or("the run".to_owned(), |site| format!("site `{site}`"));
    let others = if others.is_empty() {
        "none".to_owned()
    } else {
        Vec::from_iter(others).join(", ")
    };
    Err(format!(
        "{place} has no {what} `{}`; it has {others}",
        binding.name
    ))
}
