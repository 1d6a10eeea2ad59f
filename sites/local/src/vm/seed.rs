//! The disk from which cloud-init's NoCloud source reads.

use std::io::{self, Cursor, Write};

use amber_plan::{Program, Vm};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fatfs::{FileSystem, FormatVolumeOptions, FsOptions};
use serde_json::Value;

use super::hook;

const LABEL: [u8; 11] = *b"CIDATA     ";
const MIB: usize = 1 << 20;
/// Base64 has no `-`, so no part can hold this.
const BOUNDARY: &str = "amber-part";
/// These make a line of 76 characters, the most that MIME allows.
const BYTES_PER_LINE: usize = 57;

pub(super) fn disk(program: &Program, vm: &Vm, run_id: &str) -> io::Result<Vec<u8>> {
    let hook = hook::script(&program.files, &program.storage);
    let mut files = vec![
        ("meta-data", meta_data(run_id, &program.name)),
        ("user-data", user_data(hook, vm.user_data.as_deref())),
    ];
    files.extend(vm.vendor_data.clone().map(|text| ("vendor-data", text)));
    fat_volume(&files)
}

fn meta_data(run_id: &str, name: &str) -> String {
    // A JSON string is also a YAML string.
    let (id, name) = (Value::from(format!("{run_id}-{name}")), Value::from(name));
    format!("instance-id: {id}\nlocal-hostname: {name}\n")
}

fn user_data(hook: String, users: Option<&str>) -> String {
    let Some(users) = users else {
        return hook;
    };
    let kind = type_of(users);
    // A script runs only if `#!` are its first bytes.
    let is_script = users.trim_start().starts_with("#!");
    let users = if is_script { users.trim_start() } else { users };
    format!(
        "Content-Type: multipart/mixed; boundary=\"{BOUNDARY}\"\nMIME-Version: 1.0\n\n\
         {}{}--{BOUNDARY}--\n",
        part("amber-hook", type_of(&hook), &hook),
        part("user-data", kind, users),
    )
}

fn type_of(text: &str) -> &'static str {
    match text.split_whitespace().next().unwrap_or_default() {
        "#cloud-config" => "text/cloud-config",
        "#cloud-boothook" => "text/cloud-boothook",
        word if word.starts_with("#!") => "text/x-shellscript",
        _ => "text/plain",
    }
}

fn part(name: &str, kind: &str, text: &str) -> String {
    let lines = text.as_bytes().chunks(BYTES_PER_LINE);
    let body: String = lines.map(|l| BASE64_STANDARD.encode(l) + "\n").collect();
    format!(
        "--{BOUNDARY}\nContent-Type: {kind}; charset=\"utf-8\"\n\
         Content-Transfer-Encoding: base64\n\
         Content-Disposition: attachment; filename=\"{name}\"\n\n{body}"
    )
}

fn fat_volume(files: &[(&str, String)]) -> io::Result<Vec<u8>> {
    let content: usize = files.iter().map(|(_, text)| text.len()).sum();
    let with_tables = content + content / 8;
    let mut disk = Cursor::new(vec![0; with_tables.next_multiple_of(MIB) + MIB]);
    fatfs::format_volume(&mut disk, FormatVolumeOptions::new().volume_label(LABEL))?;
    disk.set_position(0);
    let volume = FileSystem::new(&mut disk, FsOptions::new())?;
    for (name, text) in files {
        let mut file = volume.root_dir().create_file(name)?;
        file.write_all(text.as_bytes())?;
    }
    volume.unmount()?;
    Ok(disk.into_inner())
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_volume_grows_with_its_files() {
        for size in [0, MIB - 1, 9 * MIB] {
            let text = "x".repeat(size);
            let disk = fat_volume(&[("user-data", text.clone())]).unwrap();
            let volume = FileSystem::new(Cursor::new(disk), FsOptions::new()).unwrap();
            let mut read = String::new();
            let mut file = volume.root_dir().open_file("user-data").unwrap();
            file.read_to_string(&mut read).unwrap();
            assert!(read == text, "at {size}");
            assert_eq!(volume.volume_label(), "CIDATA");
        }
    }

    #[test]
    fn the_first_word_gives_the_type() {
        assert_eq!(type_of("\n #cloud-config\r\na: 1"), "text/cloud-config");
        assert_eq!(type_of("#!/bin/sh\n"), "text/x-shellscript");
        assert_eq!(type_of("#cloud-config-archive\n"), "text/plain");
        assert_eq!(type_of(""), "text/plain");
    }

    #[test]
    fn users_text_cannot_end_its_part() {
        let text = format!("#cloud-config\n--{BOUNDARY}\nContent-Type: é\n").repeat(3);
        let message = user_data("#cloud-boothook\n".into(), Some(&text));
        let parts: Vec<&str> = message.split(&format!("--{BOUNDARY}")).collect();
        assert_eq!(parts.len(), 4);
        let body = parts[2].split_once("\n\n").unwrap().1.replace('\n', "");
        assert_eq!(BASE64_STANDARD.decode(body).unwrap(), text.as_bytes());
    }
}
