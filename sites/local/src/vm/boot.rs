//! Starts QEMU in a sandbox that holds the guest's disks and nothing else of the user's.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use amber_plan::Vm;
use amber_sandbox::{Command, Egress, Mount, Policy, bind_unix};
use amber_supervisor::kvm;
use amber_supervisor::site::{Launch, Launched, SiteError};
use tokio::net::UnixListener;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::accelerator::{Accelerator, lacks_virtualisation};
use super::arguments::{Hardware, MONITOR, OVERLAY, SEED};
use super::disks::{Scratch, StorageDisk};
use super::forwards::Forwards;
use super::image::Image;
use super::machine::Machine;
use super::monitor::{Halt, Monitor};
use super::qemu::{Qemu, writable};
use super::serial::{Serial, Stage};
use super::{Vms, seed};
use crate::direct::{Confined, EmptySandbox, RESOLV_CONF};

/// How long the first accelerated boot of a run is watched. The guest boots on meanwhile.
const TRIAL: Duration = Duration::from_secs(5);
const LONGEST_START: Duration = Duration::from_secs(30);

pub(super) enum Failure {
    /// Emulation may still work.
    Accelerator(String),
    Other(SiteError),
}

impl<E: Into<SiteError>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Other(error.into())
    }
}

pub(super) struct Boot<'a> {
    pub site: &'a Vms,
    pub launch: &'a Launch,
    pub vm: &'a Vm,
    pub qemu: Qemu,
    pub image: Image,
}

impl Boot<'_> {
    pub async fn attempt(&self, accelerator: Accelerator) -> Result<Launched, Failure> {
        let (scratch, storage) = (self.fill_scratch().await?, self.open_storage().await?);
        let forwards = Forwards::pick(&self.launch.program.endpoints, &self.launch.ports);
        let policy = Policy {
            devices: Vec::from_iter((accelerator == Accelerator::Kvm).then(|| kvm::DEVICE.into())),
            endpoints: forwards.ports.values().copied().collect(),
            slots: self.launch.ports.clone(),
            internet: self.vm.egress,
            ..self.files(&scratch, &storage)?
        };
        let sandbox =
            EmptySandbox::create(policy, Default::default(), &self.site.announcer).await?;
        let listeners = sandbox.listen(&self.launch.ports).await?;
        let hardware = Hardware {
            vm: self.vm,
            accelerator,
            uefi: self.qemu.uefi.as_deref(),
            layers: &self.image.layers,
            storage: &storage,
            forwards: &forwards.ports,
        };
        let serial = Arc::new(Serial::new(self.launch.console.clone(), accelerator));
        let (confined, monitor) = self.start(sandbox, &hardware, scratch, &serial).await?;
        let machine = Machine {
            confined,
            monitor,
            serial,
            forwards,
            console: self.launch.console.clone(),
            accelerator,
            acceleration: self.site.acceleration.clone(),
            powering_off: CancellationToken::new(),
        };
        if self.site.acceleration.is_on_trial(accelerator) {
            hold_trial(&machine).await?;
        }
        Ok(Launched {
            instance: Arc::new(machine),
            listeners,
        })
    }

    async fn fill_scratch(&self) -> Result<Scratch, SiteError> {
        let (program, settings) = (&self.launch.program, &self.site.settings);
        let scratch = Scratch::create(&settings.program_folder(&program.moniker))?;
        let seed = seed::disk(program, self.vm, &settings.run_id);
        let seed = seed.map_err(|error| format!("cannot build the cloud-init seed: {error}"))?;
        scratch.write(SEED, &seed)?;
        let overlay = scratch.write(OVERLAY, b"")?;
        self.qemu.format(&overlay, self.image.bytes).await?;
        Ok(scratch)
    }

    async fn open_storage(&self) -> Result<Vec<StorageDisk>, SiteError> {
        let mut disks = BTreeMap::new();
        for mount in &self.launch.program.storage {
            let disk = StorageDisk::open(mount, &self.site.settings, &self.qemu).await?;
            disks.insert(disk.serial.clone(), disk);
        }
        Ok(disks.into_values().collect())
    }

    fn files(&self, scratch: &Scratch, storage: &[StorageDisk]) -> Result<Policy, SiteError> {
        let mut policy = self.qemu.policy();
        policy.hidden.clone_from(&self.launch.hidden);
        for layer in &self.image.layers {
            policy.readable.push(layer.path.clone());
            if !policy.shows(&layer.path) {
                return Err(SiteError::program(format!(
                    "{} lies among amber's own files, which no program may read",
                    layer.path.display()
                ))
                .with_help("move it"));
            }
        }
        policy.mounts.push(writable(scratch.folder()));
        (policy.mounts).extend(storage.iter().map(|disk| writable(&disk.path)));
        if let Some(content) = Egress::resolv_conf().filter(|_| self.vm.egress) {
            policy.mounts.push(Mount {
                source: scratch.write("resolv.conf", content.as_bytes())?,
                target: RESOLV_CONF.into(),
                writable: false,
            });
        }
        Ok(policy)
    }

    async fn start(
        &self,
        sandbox: EmptySandbox,
        hardware: &Hardware<'_>,
        scratch: Scratch,
        serial: &Arc<Serial>,
    ) -> Result<(Confined, Monitor), Failure> {
        let socket = listen_for_monitor(&scratch);
        let socket = socket.map_err(|error| format!("cannot open QEMU's monitor: {error}"))?;
        let command = Command {
            executable: self.qemu.system.clone(),
            args: hardware.arguments()?,
            env: BTreeMap::new(),
            directory: scratch.folder().to_owned(),
            interactive: self.launch.program.terminal,
        };
        let listening = serial.clone();
        let sandbox = sandbox.filtering_output(move |output| listening.read_output(output));
        let spawned = sandbox.spawn(command, self.launch.size, self.launch.console.clone());
        let name = self.qemu.system.display();
        let confined = (spawned.await?).map_err(|error| format!("cannot run {name}: {error}"))?;

        let handshake = async {
            let monitor = Monitor::greet(socket.accept().await.ok()?.0).await.ok()?;
            drop(scratch);
            monitor.execute("cont").await.ok().map(|()| monitor)
        };
        let monitor = tokio::select! {
            monitor = timeout(LONGEST_START, handshake) => monitor.ok().flatten(),
            () = confined.ended() => None,
        };
        match monitor {
            Some(monitor) => Ok((confined, monitor)),
            None => {
                discard(&confined).await;
                Err(refusal(&serial.last_lines(), hardware.accelerator))
            }
        }
    }
}

fn listen_for_monitor(scratch: &Scratch) -> io::Result<UnixListener> {
    let socket = bind_unix(&scratch.folder().join(MONITOR))?;
    socket.set_nonblocking(true)?;
    UnixListener::from_std(socket)
}

async fn hold_trial(machine: &Machine) -> Result<(), Failure> {
    let is_broken = match timeout(TRIAL, machine.monitor.halted()).await {
        Ok(Halt::Broken) => true,
        // The image is the likelier cause, and the exit will say so.
        Ok(Halt::Reset | Halt::Ended) => return Ok(()),
        Err(_) => machine.serial.stage() < Stage::System && lacks_virtualisation(),
    };
    if is_broken {
        discard(&machine.confined).await;
        return Err(Failure::Accelerator(machine.breakdown()));
    }
    machine.acceleration.approve();
    Ok(())
}

/// Waits, since QEMU holds locks on the disks for as long as it lives.
async fn discard(confined: &Confined) {
    confined.kill();
    confined.wait().await;
}

fn refusal(complaint: &str, accelerator: Accelerator) -> Failure {
    let blames = |word| complaint.to_lowercase().contains(word);
    let blames_accelerator = match accelerator {
        Accelerator::Kvm => blames("kvm"),
        Accelerator::Hvf => blames("hvf") || blames("hv_"),
        Accelerator::Emulation => false,
    };
    let remedy = match () {
        () if complaint.is_empty() => "it gave no reason",
        () if blames("\" lock") => ". Stop the other VM that uses that disk",
        () if blames("memory") => ". Lower `memory_mib`",
        () if blames("smp") => ". Lower `cpus`",
        () if blames_accelerator => {
            return Failure::Accelerator(format!("{accelerator} does not start ({complaint})"));
        }
        () => "",
    };
    Failure::Other(format!("QEMU did not start: {complaint}{remedy}").into())
}
