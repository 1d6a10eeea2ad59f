//! The names of storage. They are a stored format: changing one would lose users' data.

use std::path::PathBuf;

use amber_plan::{StorageMount, short_digest};

/// Within its Compose project.
pub fn volume_name(mount: &StorageMount) -> String {
    let (owner, name) = (&mount.owner, &mount.name);
    let full = format!(
        "amber-storage-{}-{name}-{}",
        dotted_moniker(owner),
        short_digest(owner, name)
    );
    full.replace(
        |c: char| !c.is_ascii_alphanumeric() && !"._".contains(c),
        "-",
    )
}

pub fn dotted_moniker(moniker: &str) -> String {
    match moniker.trim_matches('/') {
        "" => "root".to_owned(),
        inner => inner.replace('/', "."),
    }
}

pub(super) fn relative_path(mount: &StorageMount) -> PathBuf {
    let owner: PathBuf = match mount.owner.trim_start_matches('/') {
        "" => "root".into(),
        moniker => moniker.split('/').map(folder_name).collect(),
    };
    let digest = short_digest(&mount.owner, &mount.name);
    owner.join(format!("{}-{digest}", folder_name(&mount.name)))
}

pub(super) fn folder_name(text: &str) -> String {
    let plain = |c: char| match c {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => c.to_ascii_lowercase(),
        _ => '-',
    };
    match text
        .chars()
        .map(plain)
        .collect::<String>()
        .trim_matches('-')
    {
        "" => "storage".to_owned(),
        name => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path_of(owner: &str, name: &str) -> String {
        let mount = StorageMount::at_data(owner, name);
        relative_path(&mount).display().to_string()
    }

    #[test]
    fn volumes_never_change_their_names() {
        let name_of = |owner, name| volume_name(&StorageMount::at_data(owner, name));
        assert_eq!(
            name_of("/db", "data"),
            "amber-storage-db-data-cbabc0d8e07aede7"
        );
        assert!(name_of("/", "my files").starts_with("amber-storage-root-my-files-"));
        assert!(name_of("/a/B", "x").starts_with("amber-storage-a.B-x-"));
    }

    #[test]
    fn folders_never_change_their_names() {
        assert_eq!(path_of("/db", "data"), "db/data-cbabc0d8e07aede7");
        assert!(path_of("/", "My Files").starts_with("root/my-files-"));
        assert!(path_of("/A/é", "../x").starts_with("a/storage/x-"));
    }
}
