use std::sync::Arc;

use amber_control::SiteKind;
use amber_links::LinkRegistry;
use futures_util::future::join_all;

use super::Site;

/// The sites of one run. None touches the system until a program is placed on it.
pub struct Sites {
    pub direct: Arc<dyn Site>,
    pub vm: Arc<dyn Site>,
    pub compose: Arc<dyn Site>,
    pub kubernetes: Arc<dyn Site>,
}

impl Sites {
    pub fn get(&self, kind: SiteKind) -> &dyn Site {
        match kind {
            SiteKind::Direct => &*self.direct,
            SiteKind::Vm => &*self.vm,
            SiteKind::Compose => &*self.compose,
            SiteKind::Kubernetes => &*self.kubernetes,
        }
    }

    pub fn offer_services(&self, link_registry: &LinkRegistry) {
        for site in self.all() {
            site.offer_services(link_registry);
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
        [&*self.direct, &*self.vm, &*self.compose, &*self.kubernetes]
    }
}
