//! amber as the content of an image: this binary and the libraries that it has loaded.
//!
//! The same files always give the same bytes.

use std::collections::BTreeSet;
use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use amber_sandbox::OwnBinary;

use super::Role;

/// Where a program's container finds the files that [`OwnImage::install`] wrote.
pub(crate) const TOOLS: &str = "/.amber";
const EXECUTABLE: &str = "amber";
const LOADER: &str = "loader";
const BUFFER: usize = 256 << 10;

pub(crate) struct OwnImage(OwnBinary);

impl OwnImage {
    pub fn find() -> io::Result<Self> {
        OwnBinary::find().map(Self)
    }

    pub fn entrypoint() -> String {
        format!("/{EXECUTABLE}")
    }

    /// The value of `LD_LIBRARY_PATH` in the image.
    pub fn library_path(&self) -> String {
        let folders = self.0.libraries.iter().filter_map(|l| l.parent());
        let folders = folders.map(|folder| format!("/{}", place_of(folder).display()));
        Vec::from_iter(BTreeSet::from_iter(folders)).join(":")
    }

    pub fn write_layer<W: Write>(&self, to: W) -> io::Result<W> {
        let mut layer = tar::Builder::new(BufWriter::with_capacity(BUFFER, to));
        Self::append_file(&mut layer, EXECUTABLE.as_ref(), &self.0.executable)?;
        for library in &self.0.libraries {
            Self::append_file(&mut layer, &place_of(library), &File::open(library)?)?;
        }
        (layer.into_inner()?.into_inner()).map_err(io::IntoInnerError::into_error)
    }

    /// The files from which `docker build` makes the image, with nothing to pull.
    pub fn build_context(&self) -> io::Result<[(&'static str, Vec<u8>); 2]> {
        let (path, entrypoint) = (self.library_path(), Self::entrypoint());
        let dockerfile = format!(
            "FROM scratch\nADD amber.tar /\nENV LD_LIBRARY_PATH={path}\nENTRYPOINT [\"{entrypoint}\"]\n"
        );
        Ok([
            ("Dockerfile", dockerfile.into()),
            ("amber.tar", self.write_layer(Vec::new())?),
        ])
    }

    /// Starts the launcher in any image, since it brings its own loader and C library.
    pub fn launcher(&self) -> Vec<String> {
        let through_loader = [
            format!("{TOOLS}/{LOADER}"),
            "--library-path".into(),
            TOOLS.into(),
        ];
        let is_dynamic = self.0.libraries.iter().any(|library| is_loader(library));
        let words = through_loader.into_iter().filter(|_| is_dynamic);
        let words = words.chain([format!("{TOOLS}/{EXECUTABLE}")]);
        words.chain(Role::Launch.arguments(&[])).collect()
    }

    /// Each file is replaced whole, since a launcher may be running from it.
    pub fn install(&self, folder: &Path) -> io::Result<()> {
        let place = |name: &Path, mut file: &File| {
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            io::copy(&mut file, draft.as_file_mut())?;
            fs::set_permissions(&draft, Permissions::from_mode(0o755))?;
            draft.persist(folder.join(name))?;
            io::Result::Ok(())
        };
        for library in &self.0.libraries {
            let name = library.file_name().filter(|_| !is_loader(library));
            place(
                name.unwrap_or(LOADER.as_ref()).as_ref(),
                &File::open(library)?,
            )?;
        }
        place(EXECUTABLE.as_ref(), &self.0.executable)
    }

    pub fn append_file<W: Write>(
        to: &mut tar::Builder<W>,
        name: &Path,
        mut file: &File,
    ) -> io::Result<()> {
        file.rewind()?;
        Self::append(to, name, file.metadata()?.len(), file)
    }

    pub fn append<W: Write>(
        to: &mut tar::Builder<W>,
        name: &Path,
        size: u64,
        content: impl Read,
    ) -> io::Result<()> {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(size);
        header.set_mode(0o755);
        to.append_data(&mut header, name, content)
    }
}

fn is_loader(library: &Path) -> bool {
    let name = library.file_name().unwrap_or_default().to_string_lossy();
    ["ld-", "ld64.so", "ld.so"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// The loader must be where the binary names it. A library may have been found by way of `..`.
fn place_of(library: &Path) -> PathBuf {
    let is_name = |part: &Component| matches!(part, Component::Normal(_));
    library.components().filter(is_name).collect()
}
