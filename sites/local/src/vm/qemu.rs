//! Finds QEMU and its firmware, and runs its tools in a sandbox.

use std::collections::BTreeMap;
use std::env::consts::ARCH;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amber_sandbox::{Command, Exit, Mount, Policy, Sandbox, find_program};
use amber_supervisor::site::SiteError;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::time::timeout;

pub(super) const IS_ARM: bool = cfg!(target_arch = "aarch64");

const SYSTEM_VARIABLE: &str = "AMBER_VM_QEMU_SYSTEM";
const IMG_VARIABLE: &str = "AMBER_VM_QEMU_IMG";
const UEFI_VARIABLE: &str = "AMBER_VM_AARCH64_FIRMWARE";
const UEFI_PLACES: [&str; 6] = [
    "/opt/homebrew/share/qemu/edk2-aarch64-code.fd",
    "/usr/local/share/qemu/edk2-aarch64-code.fd",
    "/usr/share/AAVMF/AAVMF_CODE.fd",
    "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd",
    "/usr/share/edk2/aarch64/QEMU_EFI.fd",
    "/usr/share/edk2/ovmf/AAVMF_CODE.fd",
];
const BIOS: &str = "bios-256k.bin";
/// What a QEMU outside the system's folders needs from its prefix.
const BESIDE_BIN: [&str; 4] = ["lib", "lib64", "libexec", "share/qemu"];
const LONGEST_OUTPUT: u64 = 1 << 20;
const TOOL_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) struct Qemu {
    pub system: PathBuf,
    pub uefi: Option<PathBuf>,
    img: PathBuf,
}

impl Qemu {
    pub fn find() -> Result<Self, SiteError> {
        let package = if IS_ARM { "arm" } else { "x86" };
        let (system, package) = (
            format!("qemu-system-{ARCH}"),
            format!("qemu-system-{package}"),
        );
        Ok(Self {
            system: tool(SYSTEM_VARIABLE, &system, &package)?,
            img: tool(IMG_VARIABLE, "qemu-img", "qemu-utils")?,
            uefi: IS_ARM.then(uefi).transpose()?,
        })
    }

    /// What QEMU needs to see in order to run at all.
    pub fn policy(&self) -> Policy {
        let folders = [&self.system, &self.img].into_iter();
        let folders = folders.filter_map(|tool| tool.parent());
        let with_siblings = |bin: &Path| {
            let prefix = bin.parent().filter(|_| bin.ends_with("bin"));
            let siblings = prefix.map(|prefix| BESIDE_BIN.map(|name| prefix.join(name)));
            siblings.into_iter().flatten().chain([bin.to_owned()])
        };
        let readable = folders.flat_map(with_siblings).chain(self.uefi.clone());
        Policy {
            readable: readable.collect(),
            ..Policy::default()
        }
    }

    pub async fn version(&self) -> Result<String, SiteError> {
        let banner = run(&self.system, &["--version"], self.policy()).await?;
        let mut words = banner.split_whitespace().skip_while(|w| *w != "version");
        Ok(format!("QEMU {}", words.nth(1).unwrap_or("(unknown)")))
    }

    pub async fn check_firmware(&self) -> Result<(), SiteError> {
        let folders = run(&self.system, &["-L", "help"], self.policy()).await?;
        let has_bios = |folder| Path::new(folder).join(BIOS).exists();
        match self.uefi.is_some() || folders.lines().any(has_bios) {
            true => Ok(()),
            false => Err(
                SiteError::unavailable(format!("QEMU's firmware, {BIOS}, is missing"))
                    .with_help("install the package `seabios`"),
            ),
        }
    }

    /// Runs `qemu-img info` where it sees no other file of the user's, whatever the image names.
    pub async fn describe(&self, image: &Path, is_raw: bool) -> Result<String, SiteError> {
        let mut policy = self.policy();
        policy.readable.push(image.to_owned());
        let mut args = vec!["info", "--output=json", text_of(image)?];
        args.extend(["-f", "raw"].into_iter().filter(|_| is_raw));
        run(&self.img, &args, policy).await
    }

    /// Makes the empty file `disk` a qcow2 disk.
    pub async fn format(&self, disk: &Path, bytes: u64) -> Result<(), SiteError> {
        let mut policy = self.policy();
        policy.mounts.push(writable(disk));
        let size = bytes.to_string();
        let args = ["create", "-q", "-f", "qcow2", text_of(disk)?, &size];
        run(&self.img, &args, policy).await.map(drop)
    }
}

/// At its host path, so that QEMU's messages name a file that the user can find.
pub(super) fn writable(path: &Path) -> Mount {
    Mount {
        source: path.to_owned(),
        target: path.to_owned(),
        writable: true,
    }
}

pub(super) fn text_of(path: &Path) -> Result<&str, SiteError> {
    let unusable = || {
        SiteError::program(format!("QEMU cannot open {}", path.display()))
            .with_help("rename it in UTF-8")
    };
    path.to_str().ok_or_else(unusable)
}

fn tool(variable: &str, name: &str, package: &str) -> Result<PathBuf, SiteError> {
    let found = named_by(variable)?.or_else(|| find_program(name)?.canonicalize().ok());
    Ok(found.ok_or_else(|| {
        format!(
            "{name} is not on PATH; {}",
            install_or_set(package, variable)
        )
    })?)
}

fn uefi() -> Result<PathBuf, SiteError> {
    let installed = || (UEFI_PLACES.iter()).find_map(|place| Path::new(place).canonicalize().ok());
    named_by(UEFI_VARIABLE)?.or_else(installed).ok_or_else(|| {
        let remedy = install_or_set("qemu-efi-aarch64", UEFI_VARIABLE);
        SiteError::unavailable("no UEFI firmware was found").with_help(remedy)
    })
}

fn install_or_set(package: &str, variable: &str) -> String {
    let install = if cfg!(target_os = "macos") {
        "`brew install qemu`".to_owned()
    } else {
        format!("on Debian or Ubuntu, `sudo apt install {package}`")
    };
    format!("install it ({install}), or set {variable} to its path")
}

fn named_by(variable: &str) -> Result<Option<PathBuf>, SiteError> {
    let named = std::env::var_os(variable).filter(|value| !value.is_empty());
    let resolve = |path: PathBuf| {
        let real = path.canonicalize().ok().filter(|real| real.is_file());
        real.ok_or_else(|| {
            let path = path.display();
            SiteError::unavailable(format!("{variable} names {path}, which is not a file"))
                .with_help("correct it or unset it")
        })
    };
    named.map(PathBuf::from).map(resolve).transpose()
}

/// Returns what the tool printed, which is also the error if it failed.
async fn run(tool: &Path, args: &[&str], policy: Policy) -> Result<String, SiteError> {
    let sandbox = Sandbox::create(policy).await;
    let sandbox = sandbox.map_err(|error| error.to_string())?;
    let command = Command {
        executable: tool.to_owned(),
        args: args.iter().map(|&arg| arg.to_owned()).collect(),
        env: BTreeMap::new(),
        directory: "/".into(),
        interactive: false,
    };
    let finished = timeout(TOOL_TIMEOUT, output(&sandbox, command)).await;
    let name = tool.display();
    match finished.unwrap_or_else(|elapsed| Err(elapsed.into())) {
        Ok((Exit::Code(0), text)) => Ok(text),
        Ok((_, text)) if text.is_empty() => {
            Err(format!("{name} failed, and gave no reason").into())
        }
        Ok((_, text)) => Err(text.split_whitespace().collect::<Vec<_>>().join(" ").into()),
        Err(error) => Err(format!("cannot run {name}: {error}").into()),
    }
}

async fn output(sandbox: &Sandbox, command: Command) -> io::Result<(Exit, String)> {
    let (writer, reader) = pipe::pipe()?;
    let writer = writer.into_blocking_fd()?;
    sandbox.shim().spawn(command, writer).await?;
    let mut bytes = Vec::new();
    reader.take(LONGEST_OUTPUT).read_to_end(&mut bytes).await?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    Ok((sandbox.wait().await, text))
}
