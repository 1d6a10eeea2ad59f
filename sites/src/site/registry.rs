use std::sync::Arc;

use super::{Announcer, RunSettings, Site, Trouble};
use crate::compose::Compose;
use crate::control::SiteKind;
use crate::direct::Direct;
use crate::kubernetes::Kubernetes;
use crate::links::Switchboard;
use crate::vm::Vms;

/// The sites of one run. None touches the system until a program is placed on it.
pub(crate) struct Sites {
    direct: Arc<Direct>,
    vm: Arc<Vms>,
    compose: Arc<Compose>,
    kubernetes: Arc<Kubernetes>,
}

impl Sites {
    pub fn new(settings: &Arc<RunSettings>, announcer: &Announcer) -> Self {
        Self {
            direct: Arc::new(Direct::new(settings.clone(), announcer.clone())),
            compose: Arc::new(Compose::new(settings.clone(), announcer.clone())),
            kubernetes: Arc::new(Kubernetes::new(settings.clone(), announcer.clone())),
            vm: Arc::new(Vms::new(settings.clone(), announcer.clone())),
        }
    }

    pub fn offer_services(&self, switchboard: &Switchboard) {
        self.compose.offer_services(switchboard);
    }

    pub fn abandon(&self, moniker: &str) {
        self.compose.abandon(moniker);
    }

    /// A save may have moved the program off the site where it made something.
    pub async fn forget(&self, moniker: &str) {
        self.compose.forget(moniker).await;
    }

    pub async fn close(&self) {
        tokio::join!(
            self.direct.close(),
            self.vm.close(),
            self.compose.close(),
            self.kubernetes.close()
        );
    }

    pub fn get(&self, kind: SiteKind) -> Result<Arc<dyn Site>, Trouble> {
        match kind {
            SiteKind::Direct => Ok(self.direct.clone()),
            SiteKind::Vm => Ok(self.vm.clone()),
            SiteKind::Compose => Ok(self.compose.clone()),
            SiteKind::Kubernetes => Ok(self.kubernetes.clone()),
        }
    }
}
