//! Turns a policy into a profile for `sandbox-exec`. Of the rules that match, the last one wins.

use std::collections::BTreeSet;
use std::fmt::{self, Write};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::policy::private_keys;
use crate::real_paths::{real_path, with_links};
use crate::{Hidden, Options, Policy};

const BASE: &str = include_str!("base.sb");
const INTERNET: &str = include_str!("internet.sb");
/// The commonest copies, which are denied before they exist.
const COPIES: [&str; 6] = ["{}~", "{}.bak", "{}.swp", ".{}.swp", "{}.swo", "#{}#"];

/// Its paths have no symbolic links, as the kernel resolves those first. Its text is the profile.
#[derive(Default)]
pub(crate) struct Profile {
    /// Everything is readable anyway. These stay read-only even in `/tmp`.
    read_only: BTreeSet<PathBuf>,
    writes: BTreeSet<PathBuf>,
    protected: BTreeSet<PathBuf>,
    hidden: BTreeSet<PathBuf>,
    /// Given even if beneath a hidden path.
    given: BTreeSet<PathBuf>,
    writable: BTreeSet<PathBuf>,
    ports: BTreeSet<u16>,
    internet: bool,
}

impl Profile {
    pub fn of(policy: &Policy, options: &Options) -> io::Result<Self> {
        let mut mounts = policy.mounts.iter();
        if let Some(moved) =
            mounts.find(|mount| real_path(&mount.source) != real_path(&mount.target))
        {
            return Err(io::Error::other(format!(
                "macOS cannot make a file or folder appear at {}",
                moved.target.display()
            )));
        }
        let writable = policy.mounts.iter().filter(|mount| mount.writable);
        Ok(Self {
            read_only: &options.reads
                | &policy.readable.iter().map(|path| real_path(path)).collect(),
            writes: options.writes.clone(),
            protected: (options.protected.iter().flat_map(|path| with_links(path))).collect(),
            hidden: with_copies(&Hidden::new(&policy.hidden)),
            given: policy.mounts.iter().map(|m| real_path(&m.target)).collect(),
            writable: writable.map(|mount| real_path(&mount.target)).collect(),
            ports: (policy.endpoints.iter().chain(&policy.slots).copied()).collect(),
            internet: policy.internet,
        })
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(BASE)?;
        if self.internet {
            f.write_str(INTERNET)?;
        }
        f.write_char('\n')?;
        for port in &self.ports {
            writeln!(
                f,
                r#"(allow network-outbound (remote tcp "localhost:{port}"))"#
            )?;
        }
        rule(f, "deny file-write*", "subpath", &self.read_only)?;
        rule(f, "allow file-write*", "subpath", &self.writes)?;
        rule(f, "deny file-write*", "subpath", &self.protected)?;
        // Renaming a folder would carry what it holds out from under these rules.
        let fixed = above(&(&self.hidden | &self.protected));
        rule(f, "deny file-write-unlink", "literal", &fixed)?;
        rule(f, "deny file-read* file-write*", "subpath", &self.hidden)?;
        // A process must see the folders above its own to learn its working directory.
        rule(
            f,
            "allow file-read-metadata",
            "literal",
            &above(&self.given),
        )?;
        rule(f, "allow file-read*", "subpath", &self.given)?;
        // Unix sockets work there alone, which keeps the program from Docker's and from amber's.
        let own = "allow file-write* network-bind network-inbound network-outbound";
        rule(f, own, "subpath", &self.writable)
    }
}

fn with_copies(hidden: &Hidden) -> BTreeSet<PathBuf> {
    let mut all: BTreeSet<_> = private_keys().collect();
    for path in &hidden.paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        all.extend(COPIES.map(|form| path.with_file_name(form.replace("{}", &name))));
        let beside = path.parent().and_then(|folder| folder.read_dir().ok());
        let beside = beside.into_iter().flatten().flatten().map(|e| e.path());
        all.extend(beside.filter(|path| hidden.covers(path)));
    }
    &all | &hidden.paths
}

fn above(paths: &BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
    let ancestors = paths.iter().flat_map(|path| path.ancestors().skip(1));
    ancestors.map(Path::to_owned).collect()
}

fn rule(f: &mut impl Write, action: &str, filter: &str, paths: &BTreeSet<PathBuf>) -> fmt::Result {
    // A rule with no filter would apply to every path.
    if paths.is_empty() {
        return Ok(());
    }
    write!(f, "({action}")?;
    for path in paths {
        write!(f, "\n  ({filter} \"{}\")", escaped(path))?;
    }
    f.write_str(")\n")
}

/// Control characters and bytes that are not UTF-8 are written in hexadecimal.
fn escaped(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '"' | '\\' => text.extend(['\\', character]),
                _ if character.is_ascii_control() => text += &hexadecimal(&(character as u8)),
                _ => text.push(character),
            }
        }
        text.extend(chunk.invalid().iter().map(hexadecimal));
    }
    text
}

fn hexadecimal(byte: &u8) -> String {
    format!("\\x{byte:02x}")
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;

    use super::*;
    use crate::Mount;

    fn paths(paths: &[&str]) -> BTreeSet<PathBuf> {
        paths.iter().map(PathBuf::from).collect()
    }

    fn assert_snapshot(name: &str, text: &str) {
        insta::with_settings!({
            snapshot_path => "../../../snapshots/macos",
            prepend_module_to_snapshot => false,
            omit_expression => true,
        }, { insta::assert_snapshot!(name, text) });
    }

    #[test]
    fn a_program_gets_its_ports_and_its_folder() {
        let home = paths(&["/Users/me/shop/.amber-runs/web/home"]);
        let profile = Profile {
            read_only: paths(&["/Users/me/shop"]),
            writes: paths(&["/Users/me/shop"]),
            protected: paths(&["/Users/me/shop/.git"]),
            hidden: paths(&["/Users/me/shop/.amber-runs", "/Users/me/shop/.env"]),
            given: home.clone(),
            writable: home,
            ports: [8080, 50123].into(),
            internet: true,
        };
        assert_snapshot("program", &profile.to_string());
    }

    #[test]
    fn an_empty_policy_adds_no_rule() {
        assert_eq!(Profile::default().to_string().trim(), BASE.trim());
    }

    #[test]
    fn a_path_cannot_end_its_string() {
        let mut hidden = paths(&["/a\")) (allow default) ;", "/back\\", "/line\nbreak é"]);
        hidden.insert(OsStr::from_bytes(b"/latin\xe9").into());
        let profile = Profile {
            hidden,
            ..Profile::default()
        };
        assert_snapshot("awkward_paths", &profile.to_string()[BASE.len()..]);
    }

    #[test]
    fn links_are_followed_and_nothing_can_be_moved() {
        let folder = tempfile::tempdir().unwrap();
        let real = folder.path().canonicalize().unwrap();
        std::os::unix::fs::symlink(&real, real.join("link")).unwrap();
        std::fs::write(real.join(".env.old"), "").unwrap();
        let mut policy = Policy {
            hidden: vec![real.join("link/.env")],
            ..Policy::default()
        };
        let profile = Profile::of(&policy, &Options::default()).unwrap();
        assert!(profile.hidden.contains(&real.join(".env")));
        assert!(profile.hidden.contains(&real.join(".env.old")));

        policy.mounts.push(Mount {
            source: real,
            target: "/data".into(),
            writable: true,
        });
        let refusal = Profile::of(&policy, &Options::default()).err().unwrap();
        assert!(refusal.to_string().contains("appear at /data"));
    }
}
