//! One running guest.

use std::convert::Infallible;
use std::future::pending;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use amber_control::Exit;
use amber_links::{BoxStream, Dial};
use amber_plan::{Endpoint, Protocol};
use amber_sandbox::Totals;
use amber_supervisor::site::{Console, Instance, SiteError, TerminalSize};
use async_trait::async_trait;
use bytes::Bytes;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::accelerator::{Acceleration, Accelerator};
use super::forwards::{self, Forwards};
use super::monitor::{Halt, Monitor};
use super::serial::{Serial, Stage};
use crate::direct::Confined;

/// A guest that is still booting misses the power button.
const BETWEEN_PRESSES: Duration = Duration::from_secs(1);
const FAILURE: Exit = Exit::Code(1);

pub(super) struct Machine {
    pub confined: Confined,
    pub monitor: Monitor,
    pub serial: Arc<Serial>,
    pub forwards: Forwards,
    pub console: Console,
    pub accelerator: Accelerator,
    pub acceleration: Arc<Acceleration>,
    pub powering_off: CancellationToken,
}

impl Machine {
    pub fn breakdown(&self) -> String {
        format!("{} cannot run the guest on this machine", self.accelerator)
    }

    async fn end_if_broken(&self) -> Infallible {
        if self.monitor.halted().await == Halt::Broken {
            self.acceleration.give_up(&self.breakdown());
            self.confined.kill();
        }
        pending().await
    }

    async fn power_off_on_request(&self) -> Infallible {
        self.powering_off.cancelled().await;
        let has_nothing_to_lose = self.serial.stage() < Stage::Prepared;
        let command = if has_nothing_to_lose {
            "quit"
        } else {
            "system_powerdown"
        };
        while self.monitor.execute(command).await.is_ok() {
            sleep(BETWEEN_PRESSES).await;
        }
        pending().await
    }
}

#[async_trait]
impl Dial for Machine {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        // QEMU would accept the call, and leave it hanging until the guest has a network.
        if self.serial.stage() < Stage::Prepared {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        let stream = self.forwards.dial(self.confined.shim(), port).await?;
        Ok(Box::new(stream))
    }
}

#[async_trait]
impl Instance for Machine {
    async fn wait(&self) -> Exit {
        let exit = tokio::select! {
            exit = self.confined.wait() => exit,
            never = self.end_if_broken() => match never {},
            never = self.power_off_on_request() => match never {},
        };
        let (exit, remark) = match self.monitor.halted().await {
            Halt::Ended => return exit,
            Halt::Broken => (FAILURE, self.breakdown() + "; a restart will emulate it"),
            Halt::Reset if self.serial.stage() < Stage::System => (FAILURE, not_bootable()),
            Halt::Reset => (exit, "the guest rebooted, which ends a VM".to_owned()),
        };
        self.console.mark(&remark);
        exit
    }

    async fn terminate(&self) {
        self.powering_off.cancel();
    }

    async fn kill(&self) {
        self.confined.kill();
    }

    async fn set_paused(&self, paused: bool) -> Result<(), SiteError> {
        let command = if paused { "stop" } else { "cont" };
        self.monitor.execute(command).await
    }

    async fn totals(&self) -> Option<Totals> {
        self.confined.shim().totals().await.ok()
    }

    fn input(&self, bytes: Bytes) {
        self.confined.input(bytes);
    }

    /// A serial line has no size.
    async fn resize(&self, _size: TerminalSize) {}

    async fn answers(&self, endpoint: &Endpoint) -> bool {
        let dialled = self.forwards.dial(self.confined.shim(), endpoint.port);
        let answers = match (dialled.await, endpoint.protocol) {
            (Err(_), _) => false,
            (Ok(stream), Protocol::Tcp) => forwards::stays_open(stream, &self.monitor).await,
            (Ok(stream), _) => forwards::speaks_http(stream, endpoint.port).await,
        };
        if answers {
            self.serial.note_answer();
        }
        answers
    }

    fn ready_timeout(&self) -> Duration {
        let is_emulated = self.accelerator == Accelerator::Emulation;
        Duration::from_secs(if is_emulated { 720 } else { 120 })
    }

    /// An emulated guest is slow to shut down, and a kill loses what it has not yet written.
    fn grace(&self) -> Duration {
        let is_emulated = self.accelerator == Accelerator::Emulation;
        Duration::from_secs(if is_emulated { 45 } else { 15 })
    }
}

fn not_bootable() -> String {
    let firmware = if super::qemu::IS_ARM {
        "UEFI"
    } else {
        "a BIOS"
    };
    format!(
        "the image did not boot; it must be for {}, start from {firmware}, and fit in `memory_mib`",
        std::env::consts::ARCH
    )
}
