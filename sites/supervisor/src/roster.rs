//! How the programs' tasks are told what to do, and how they wait for one another.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use amber_control::{ProgramCommand, lock};
use amber_plan::Program;
use tokio::sync::{mpsc, watch};

use crate::site::Instance;

pub(super) enum Order {
    Add(Arc<Program>),
    /// A save changed something that the program can see, as the text says.
    Replace(Arc<Program>, String),
    /// A save changed its links at most.
    Keep(Arc<Program>),
    /// Its links may have changed, but nothing was saved.
    Relink(Arc<Program>),
    Remove,
    Command(ProgramCommand),
    /// A consumer is being started, and nobody has started or stopped this provider yet.
    StartIfUntouched,
    /// The run is ending, and these consumers go first.
    Quit(Vec<String>),
}

/// What other tasks may know of a program.
#[derive(Default)]
pub(super) struct Standing {
    unread_orders: usize,
    on_its_way: bool,
    pub instance: Option<Arc<dyn Instance>>,
    /// Why its last launch failed, if it did.
    failure: Option<String>,
}

impl Standing {
    /// An unread order counts, or a consumer could start before its provider has heard of a save.
    pub fn is_coming(&self) -> bool {
        self.on_its_way || self.unread_orders > 0
    }
}

struct Member {
    orders: mpsc::UnboundedSender<Order>,
    standing: watch::Sender<Standing>,
}

#[derive(Default)]
pub(super) struct Roster(Mutex<BTreeMap<String, Member>>);

impl Roster {
    /// No task can look at another while this is held, so orders sent together arrive together.
    pub fn members(&self) -> Members<'_> {
        Members(lock(&self.0))
    }

    pub fn is_coming(&self, moniker: &str) -> bool {
        (lock(&self.0).get(moniker)).is_some_and(|member| member.standing.borrow().is_coming())
    }

    /// Also returns if there is no such program, or no longer.
    pub async fn until(&self, moniker: &str, condition: impl FnMut(&Standing) -> bool) {
        let standing = lock(&self.0).get(moniker).map(|m| m.standing.subscribe());
        if let Some(mut standing) = standing {
            let _ = standing.wait_for(condition).await;
        }
    }

    pub fn failure(&self, moniker: &str) -> Option<String> {
        lock(&self.0)
            .get(moniker)?
            .standing
            .borrow()
            .failure
            .clone()
    }

    pub fn instances(&self) -> Vec<(String, Arc<dyn Instance>)> {
        let instance_of = |(moniker, member): (&String, &Member)| {
            Some((moniker.clone(), member.standing.borrow().instance.clone()?))
        };
        lock(&self.0).iter().filter_map(instance_of).collect()
    }

    /// Refuses if an order has come in, since that may add the program again.
    pub fn try_leave(&self, moniker: &str, inbox: &Inbox) -> bool {
        let mut members = lock(&self.0);
        inbox.orders.is_empty() && members.remove(moniker).is_some()
    }
}

pub(super) struct Members<'a>(MutexGuard<'a, BTreeMap<String, Member>>);

impl Members<'_> {
    /// A removed program that is still stopping keeps its task, so instances never overlap.
    pub fn enlist(&mut self, moniker: &str, spawn: impl FnOnce(Inbox)) {
        self.0.entry(moniker.to_owned()).or_insert_with(|| {
            let (sender, orders) = mpsc::unbounded_channel();
            let standing = watch::Sender::default();
            spawn(Inbox {
                orders,
                standing: standing.clone(),
                read: 0,
            });
            Member {
                orders: sender,
                standing,
            }
        });
    }

    pub fn order(&self, moniker: &str, order: Order) {
        if let Some(member) = self.0.get(moniker) {
            member.standing.send_modify(|s| s.unread_orders += 1);
            // A task drops its inbox only after leaving the roster.
            let _ = member.orders.send(order);
        }
    }

    pub fn order_all(&self, mut order: impl FnMut(&str) -> Order) {
        for moniker in self.0.keys() {
            self.order(moniker, order(moniker));
        }
    }
}

/// One task's end of the roster.
pub(super) struct Inbox {
    orders: mpsc::UnboundedReceiver<Order>,
    standing: watch::Sender<Standing>,
    read: usize,
}

impl Inbox {
    pub async fn next(&mut self) -> Option<Order> {
        let order = self.orders.recv().await;
        self.read += usize::from(order.is_some());
        order
    }

    /// Orders count as read only now, together with what came of them.
    pub fn report(
        &mut self,
        on_its_way: bool,
        instance: Option<Arc<dyn Instance>>,
        failure: Option<String>,
    ) {
        let read = std::mem::take(&mut self.read);
        self.standing.send_modify(|standing| {
            standing.unread_orders -= read;
            standing.on_its_way = on_its_way;
            standing.instance = instance;
            standing.failure = failure;
        });
    }
}
