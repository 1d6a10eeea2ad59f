//! Small JSON files that name their format and version, and are replaced in one step.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Versioned<'a, T> {
    schema: &'a str,
    version: u32,
    #[serde(flatten)]
    content: T,
}

pub fn write(path: &Path, schema: &str, content: impl Serialize) -> io::Result<()> {
    let version = VERSION;
    replace(
        path,
        &Versioned {
            schema,
            version,
            content,
        },
    )
}

/// The new file is private to its owner.
pub fn replace(path: &Path, content: &impl Serialize) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(&serde_json::to_vec_pretty(content)?)?;
    file.write_all(b"\n")?;
    file.persist(path)?;
    Ok(())
}

pub fn read<T: DeserializeOwned>(path: &Path, schema: &str) -> io::Result<T> {
    let value: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    if value["schema"] != schema || value["version"] != VERSION {
        return Err(io::Error::other("another version of amber wrote it"));
    }
    Ok(serde_json::from_value(value)?)
}
