//! A base image, with the files it is layered on.
//!
//! An image can name any host file as part of itself, and images are downloaded. So each name is
//! vetted here, and QEMU is then told the whole chain and follows no name by itself.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use amber_supervisor::site::SiteError;
use serde::Deserialize;
use serde_json::Value;

use super::qemu::Qemu;

const MOST_LAYERS: usize = 16;
const FLATTEN: &str = "if you trust it, make it one file with `qemu-img convert -O qcow2`";
/// What ends the first sector of every bootable disk, GPT ones too.
const BOOT_SIGNATURE: [u8; 2] = [0x55, 0xaa];
const BOOT_SIGNATURE_AT: u64 = 510;

pub(super) struct Image {
    /// The named file comes first, and each is backed by the next.
    pub layers: Vec<Layer>,
    pub bytes: u64,
}

pub(super) struct Layer {
    /// Has no symbolic links.
    pub path: PathBuf,
    pub format: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Description {
    format: String,
    virtual_size: u64,
    backing_filename: Option<PathBuf>,
    backing_filename_format: Option<String>,
    #[serde(default)]
    format_specific: Value,
}

impl Image {
    pub async fn inspect(named: &Path, qemu: &Qemu) -> Result<Self, SiteError> {
        let mut path = located(named)?;
        let mut description = describe(&path, false, qemu).await?;
        let (mut layers, bytes) = (Vec::new(), description.virtual_size);
        while layers.len() < MOST_LAYERS {
            let backing = description.backing_filename.as_deref();
            let backing = backing.map(|name| backing_file(&path, name)).transpose()?;
            let format = description.format;
            layers.push(Layer { path, format });
            let Some(backing) = backing else {
                return Ok(Self { layers, bytes });
            };
            let is_raw = description.backing_filename_format.as_deref() == Some("raw");
            description = describe(&backing, is_raw, qemu).await?;
            path = backing;
        }
        Err(SiteError::program(format!(
            "{} has more than {MOST_LAYERS} layers, or is backed by itself",
            named.display()
        ))
        .with_help(FLATTEN))
    }
}

fn located(named: &Path) -> Result<PathBuf, SiteError> {
    let name = named.display();
    let real = named.canonicalize().map_err(|error| match error.kind() {
        ErrorKind::NotFound => SiteError::program(format!(
            "the image {name} does not exist, and amber downloads none"
        ))
        .with_help("put a cloud image there, or correct `image`"),
        _ => format!("cannot open the image {name}: {error}").into(),
    })?;
    match real.is_file() {
        true => Ok(real),
        false => Err(
            SiteError::program(format!("the image {name} is not a file"))
                .with_help("correct `image`"),
        ),
    }
}

async fn describe(path: &Path, is_raw: bool, qemu: &Qemu) -> Result<Description, SiteError> {
    let name = path.display();
    let file = File::open(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    let described = qemu.describe(path, is_raw).await;
    let json = described.map_err(|cause| {
        format!("{name} is damaged, or is not one self-contained disk image ({cause})")
    })?;
    let description: Description = serde_json::from_str(&json)
        .map_err(|error| format!("cannot read what qemu-img says of {name}: {error}"))?;
    // Anything at all passes for raw: an archive, a web page, a private key.
    if description.format == "raw" && !has_boot_signature(&file) {
        return Err(
            SiteError::program(format!("{name} is not a bootable disk image"))
                .with_help("if it is compressed, unpack it, and otherwise download it again"),
        );
    }
    if description.keeps_data_outside(path) {
        return Err(SiteError::program(format!(
            "{name} is not self-contained: its data is in other files"
        ))
        .with_help(FLATTEN));
    }
    Ok(description)
}

impl Description {
    fn keeps_data_outside(&self, own: &Path) -> bool {
        let details = &self.format_specific["data"];
        let mut extents = details["extents"].as_array().into_iter().flatten();
        !details["data-file"].is_null()
            || extents.any(|extent| extent["filename"].as_str() != own.to_str())
    }
}

fn has_boot_signature(file: &File) -> bool {
    let mut found = [0; 2];
    file.read_exact_at(&mut found, BOOT_SIGNATURE_AT).is_ok() && found == BOOT_SIGNATURE
}

/// A backing file counts as given only if it, or a link to it, stands beside the layer above.
fn backing_file(layer: &Path, name: &Path) -> Result<PathBuf, SiteError> {
    let (above, named) = (layer.display(), layer.with_file_name(name));
    let Some(real) = named.canonicalize().ok().filter(|real| real.is_file()) else {
        return Err(SiteError::program(format!(
            "{above} is backed by {}, which is not a file here",
            named.display()
        ))
        .with_help("restore it, or download a whole image"));
    };
    let beside = layer.with_file_name(name.file_name().unwrap_or_default());
    match beside.canonicalize().is_ok_and(|found| found == real) {
        true => Ok(real),
        false => Err(SiteError::program(format!(
            "{above} is backed by {}, which lies outside its folder",
            real.display()
        ))
        .with_help(format!(
            "if the guest may read that file, make {} a symbolic link to it",
            beside.display()
        ))),
    }
}
