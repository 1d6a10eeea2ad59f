//! Gives the compiler the files and URLs that it asks for.

mod compiled;
mod remote;
mod target;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use amber_compiler::{Compilation, FetchError, Fetched, Load, Options};
use url::Url;

pub use compiled::SiteOutput;
use remote::Remote;
pub use remote::http_client;
pub use target::Target;

/// Compiles any number of times. Files are read afresh each time, and remote manifests once.
/// Its methods block.
#[derive(Default)]
pub struct Loader {
    remote: Remote,
}

impl Loader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Forgets the remote manifests, so that the next compilation fetches them again.
    pub fn refresh(&self) {
        self.remote.forget();
    }

    pub fn compile(&self, target: &Target, options: &Options) -> Compilation {
        amber_compiler::compile(&target.input, options, self)
    }

    /// Compiles as if the file at `path` held `text`.
    pub fn compile_with(
        &self,
        target: &Target,
        options: &Options,
        path: &Path,
        text: &str,
    ) -> Compilation {
        let loader = self;
        amber_compiler::compile(&target.input, options, &Unsaved { loader, path, text })
    }
}

impl Load for Loader {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        read_file(path, limit)
    }

    fn fetch(&self, url: &Url) -> Result<Fetched, FetchError> {
        self.remote.fetch(url)
    }

    fn real_path(&self, path: &Path) -> PathBuf {
        amber_sandbox::real_path(path)
    }
}

struct Unsaved<'a> {
    loader: &'a Loader,
    path: &'a Path,
    text: &'a str,
}

impl Load for Unsaved<'_> {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        if is_same_file(self.path, path) {
            Ok(self.text.into())
        } else {
            self.loader.read(path, limit)
        }
    }

    fn fetch(&self, url: &Url) -> Result<Fetched, FetchError> {
        self.loader.fetch(url)
    }

    fn real_path(&self, path: &Path) -> PathBuf {
        self.loader.real_path(path)
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a == b || matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

fn read_file(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device could block for ever.
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        return Err(io::Error::other("it is a folder; name a file inside it"));
    } else if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let too_large = || {
        io::Error::other(format!(
            "it is larger than the limit of {} MiB",
            limit >> 20
        ))
    };
    if metadata.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    let length = File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    if length as u64 > limit {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}
