//! The VM site: a cloud-init guest under QEMU, which is confined like any direct program.
//!
//! QEMU's user-mode network shows the sandbox's loopback to the guest as its gateway. Only the
//! program's slots and its own forwarded endpoints listen there, so no relay is needed, and what
//! else the guest can reach is decided by the sandbox alone.

mod accelerator;
mod arguments;
mod boot;
mod disks;
mod forwards;
mod hook;
mod image;
mod machine;
mod monitor;
mod qemu;
mod seed;
mod serial;

use std::sync::Arc;

use amber_plan::{Program, Vm, Workload};
use amber_supervisor::site::{Announcer, Launch, Launched, RunSettings, Site, SiteError};
use async_trait::async_trait;

use accelerator::{Acceleration, Accelerator};
use boot::{Boot, Failure};
use image::Image;
use qemu::Qemu;

pub struct Vms {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    acceleration: Arc<Acceleration>,
}

impl Vms {
    pub fn new(settings: Arc<RunSettings>, announcer: Announcer) -> Self {
        Self {
            settings,
            acceleration: Arc::new(Acceleration::new(announcer.clone())),
            announcer,
        }
    }
}

#[async_trait]
impl Site for Vms {
    async fn check(&self) -> Result<String, SiteError> {
        let qemu = Qemu::find()?;
        qemu.check_firmware().await?;
        let version = qemu.version().await?;
        Ok(format!("{version}, {}", accelerator::describe()))
    }

    async fn check_program(&self, program: &Program) -> Result<(), SiteError> {
        let qemu = Qemu::find()?;
        qemu.check_firmware().await?;
        Image::inspect(&vm_of(program)?.image, &qemu).await?;
        (program.storage.iter()).try_for_each(|mount| disks::size_of(mount).map(drop))
    }

    async fn launch(&self, launch: Launch) -> Result<Launched, SiteError> {
        let vm = vm_of(&launch.program)?;
        let qemu = Qemu::find()?;
        let boot = Boot {
            site: self,
            image: Image::inspect(&vm.image, &qemu).await?,
            launch: &launch,
            vm,
            qemu,
        };
        let mut accelerator = self.acceleration.choose();
        loop {
            match boot.attempt(accelerator).await {
                Ok(launched) => return Ok(launched),
                Err(Failure::Other(error)) => return Err(error),
                Err(Failure::Accelerator(cause)) => {
                    self.acceleration.give_up(&cause);
                    let text = format!("{cause}; booting again with emulation");
                    launch.console.mark(&text);
                    accelerator = Accelerator::Emulation;
                }
            }
        }
    }
}

fn vm_of(program: &Program) -> Result<&Vm, SiteError> {
    match &program.workload {
        Ok(Workload::Vm(vm)) => Ok(vm),
        _ => Err("the VM site runs only programs that have a `vm`".into()),
    }
}
