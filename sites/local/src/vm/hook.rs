//! The script that puts config files and storage in place, before any of the user's cloud-init.

use std::path::Path;

use amber_plan::{ConfigFile, StorageMount};

use super::disks::serial_of;
use super::qemu::IS_ARM;

/// What the hook prints before it touches any storage.
pub(super) const GREETING: &str = "preparing config files and storage";
const FUNCTIONS: &str = include_str!("hook.sh");
const SERIAL_PORT: &str = if IS_ARM { "/dev/ttyAMA0" } else { "/dev/ttyS0" };

pub(super) fn script(files: &[ConfigFile], storage: &[StorageMount]) -> String {
    let mut storage: Vec<&StorageMount> = storage.iter().collect();
    storage.sort_by_key(|mount| Path::new(&mount.path));
    let is_on_storage = |file: &&ConfigFile| {
        (storage.iter()).any(|mount| Path::new(&file.path).starts_with(&mount.path))
    };
    let (on_storage, plain): (Vec<_>, Vec<_>) = files.iter().partition(is_on_storage);

    let mut lines = vec![
        format!("#cloud-boothook\n#!/bin/sh\n{FUNCTIONS}"),
        "is_first_run || exit 0".to_owned(),
        format!("speak_on {SERIAL_PORT}"),
        format!("say {}", quoted(GREETING)),
    ];
    lines.extend(plain.iter().map(|f| write_file(&f.path, &f.content)));
    for mount in &storage {
        let (serial, path) = (serial_of(mount), quoted(&mount.path));
        lines.push(format!("mount_storage {serial} {path}"));
    }
    for (number, file) in on_storage.iter().enumerate() {
        let in_memory = format!("/run/amber/{number}");
        lines.push(write_file(&in_memory, &file.content));
        lines.push(format!("show_file {in_memory} {}", quoted(&file.path)));
    }
    lines.join("\n") + "\n"
}

fn write_file(path: &str, content: &str) -> String {
    let escaped = content.bytes().map(|byte| match byte {
        b' ' => " ".to_owned(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    let format: String = escaped.collect();
    format!("write_file {} '{format}'", quoted(path))
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn paths_and_contents_stay_text() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("it's $(touch a) `touch b`\n/\"é\" *");
        let content = "-n %s \\n \0 1\r\n'; touch c; '$HOME ü\n\n";
        let call = write_file(path.to_str().unwrap(), content);
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{FUNCTIONS}{call}")]);
        let output = shell.current_dir(&folder).output().unwrap();

        assert_eq!((&*output.stdout, &*output.stderr), (&b""[..], &b""[..]));
        assert_eq!(std::fs::read_to_string(path).unwrap(), content);
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn nothing_is_hidden_by_a_later_mount() {
        let mount = |path: &str| StorageMount {
            path: path.into(),
            ..StorageMount::at_data("/db", "data")
        };
        let file = |path: &str| ConfigFile {
            path: path.into(),
            content: "x".into(),
        };
        let files = [file("/data/key"), file("/database")];
        let script = script(&files, &[mount("/data/inner"), mount("/data")]);
        let calls: Vec<&str> = script.split(GREETING).last().unwrap().lines().collect();
        assert_eq!(
            calls[1..],
            [
                "write_file '/database' 'x'",
                "mount_storage amber-cbabc0d8e07aed '/data'",
                "mount_storage amber-cbabc0d8e07aed '/data/inner'",
                "write_file '/run/amber/0' 'x'",
                "show_file /run/amber/0 '/data/key'",
            ]
        );
    }
}
