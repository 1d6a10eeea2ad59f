use std::sync::Arc;

use futures_util::future::join_all;

use super::{Announcer, RunSettings, Site};
use crate::compose::Compose;
use crate::control::SiteKind;
use crate::direct::Direct;
use crate::kubernetes::Kubernetes;
use crate::links::Switchboard;
use crate::vm::Vms;

/// The sites of one run. None touches the system until a program is placed on it.
pub(crate) struct Sites {
    direct: Direct,
    vm: Vms,
    compose: Compose,
    kubernetes: Kubernetes,
}

impl Sites {
    pub fn new(settings: &Arc<RunSettings>, announcer: &Announcer) -> Self {
        Self {
            direct: Direct::new(settings.clone(), announcer.clone()),
            vm: Vms::new(settings.clone(), announcer.clone()),
            compose: Compose::new(settings.clone(), announcer.clone()),
            kubernetes: Kubernetes::new(settings.clone(), announcer.clone()),
        }
    }

    pub fn get(&self, kind: SiteKind) -> &dyn Site {
        match kind {
            SiteKind::Direct => &self.direct,
            SiteKind::Vm => &self.vm,
            SiteKind::Compose => &self.compose,
            SiteKind::Kubernetes => &self.kubernetes,
        }
    }

    pub fn offer_services(&self, switchboard: &Switchboard) {
        for site in self.all() {
            site.offer_services(switchboard);
        }
    }

    pub fn abandon(&self, moniker: &str) {
        self.compose.abandon(moniker);
    }

    /// A save may have moved the program off the site where it made something.
    pub async fn forget(&self, moniker: &str) {
        join_all(self.all().map(|site| site.forget(moniker))).await;
    }

    pub async fn close(&self) {
        join_all(self.all().map(|site| site.close())).await;
    }

    fn all(&self) -> [&dyn Site; 4] {
        [&self.direct, &self.vm, &self.compose, &self.kubernetes]
    }
}
