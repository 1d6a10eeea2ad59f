//! How the programs' tasks are told what to do, and how they wait for one another.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use amber_control::{ProgramCommand, lock};
use amber_plan::Program;
use tokio::sync::{mpsc, watch};

use crate::site::Instance;

pub(super) enum Message {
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
pub(super) struct TaskStatus {
    unread_messages: usize,
    on_its_way: bool,
    pub instance: Option<Arc<dyn Instance>>,
    /// Why its last launch failed, if it did.
    failure: Option<String>,
}

impl TaskStatus {
    /// An unread message counts, or a consumer could start before its provider has heard of a save.
    pub fn is_coming(&self) -> bool {
        self.on_its_way || self.unread_messages > 0
    }
}

struct TaskHandle {
    messages: mpsc::UnboundedSender<Message>,
    status: watch::Sender<TaskStatus>,
}

#[derive(Default)]
pub(super) struct TaskRegistry(Mutex<BTreeMap<String, TaskHandle>>);

impl TaskRegistry {
    /// No task can look at another while this is held, so messages sent together arrive together.
    pub fn tasks(&self) -> LockedTasks<'_> {
        LockedTasks(lock(&self.0))
    }

    pub fn is_coming(&self, moniker: &str) -> bool {
        (lock(&self.0).get(moniker)).is_some_and(|task| task.status.borrow().is_coming())
    }

    /// Also returns if there is no such program, or no longer.
    pub async fn until(&self, moniker: &str, condition: impl FnMut(&TaskStatus) -> bool) {
        let status = lock(&self.0).get(moniker).map(|m| m.status.subscribe());
        if let Some(mut status) = status {
            let _ = status.wait_for(condition).await;
        }
    }

    pub fn failure(&self, moniker: &str) -> Option<String> {
        lock(&self.0).get(moniker)?.status.borrow().failure.clone()
    }

    pub fn instances(&self) -> Vec<(String, Arc<dyn Instance>)> {
        let instance_of = |(moniker, task): (&String, &TaskHandle)| {
            Some((moniker.clone(), task.status.borrow().instance.clone()?))
        };
        lock(&self.0).iter().filter_map(instance_of).collect()
    }

    /// Refuses if a message has come in, since that may add the program again.
    pub fn try_leave(&self, moniker: &str, inbox: &Inbox) -> bool {
        let mut tasks = lock(&self.0);
        inbox.messages.is_empty() && tasks.remove(moniker).is_some()
    }
}

pub(super) struct LockedTasks<'a>(MutexGuard<'a, BTreeMap<String, TaskHandle>>);

impl LockedTasks<'_> {
    /// A removed program that is still stopping keeps its task, so instances never overlap.
    pub fn ensure(&mut self, moniker: &str, spawn: impl FnOnce(Inbox)) {
        self.0.entry(moniker.to_owned()).or_insert_with(|| {
            let (sender, messages) = mpsc::unbounded_channel();
            let status = watch::Sender::default();
            spawn(Inbox {
                messages,
                status: status.clone(),
                read: 0,
            });
            TaskHandle {
                messages: sender,
                status,
            }
        });
    }

    pub fn send(&self, moniker: &str, message: Message) {
        if let Some(task) = self.0.get(moniker) {
            task.status.send_modify(|s| s.unread_messages += 1);
            // A task drops its inbox only after leaving the task registry.
            let _ = task.messages.send(message);
        }
    }

    pub fn send_to_all(&self, mut message_for: impl FnMut(&str) -> Message) {
        for moniker in self.0.keys() {
            self.send(moniker, message_for(moniker));
        }
    }
}

/// One task's end of the task registry.
pub(super) struct Inbox {
    messages: mpsc::UnboundedReceiver<Message>,
    status: watch::Sender<TaskStatus>,
    read: usize,
}

impl Inbox {
    pub async fn next(&mut self) -> Option<Message> {
        let message = self.messages.recv().await;
        self.read += usize::from(message.is_some());
        message
    }

    /// Messages count as read only now, together with what came of them.
    pub fn report(
        &mut self,
        on_its_way: bool,
        instance: Option<Arc<dyn Instance>>,
        failure: Option<String>,
    ) {
        let read = std::mem::take(&mut self.read);
        self.status.send_modify(|status| {
            status.unread_messages -= read;
            status.on_its_way = on_its_way;
            status.instance = instance;
            status.failure = failure;
        });
    }
}
