//! The names of what amber makes on a cluster.

use amber_plan::{Program, StorageMount, short_digest};

const LONGEST_LABEL: usize = 63;
/// It leaves room for the hash.
const LONGEST_CLAIM_STEM: usize = 46;

/// Of a program's Deployment and Service.
pub(crate) fn of_program(program: &Program) -> String {
    label(&program.name, LONGEST_LABEL)
}

/// The name is a stored format: changing it would lose users' data.
pub(crate) fn of_claim(mount: &StorageMount) -> String {
    let owner = match label(&mount.owner, usize::MAX) {
        root if root.is_empty() => "component".to_owned(),
        owner => owner,
    };
    let stem = label(
        &format!("storage-{owner}-{}", mount.name),
        LONGEST_CLAIM_STEM,
    );
    format!("{stem}-{}", short_digest(&mount.owner, &mount.name))
}

/// `stem` is cut if need be, so that `ending` survives.
pub(super) fn ending_in(stem: &str, ending: &str) -> String {
    format!("{}-{ending}", label(stem, LONGEST_LABEL - ending.len() - 1))
}

/// Names that differ only in what a label cannot hold still differ.
pub(super) fn of_namespace(run_id: &str, site_id: &str) -> String {
    let full = format!("amber-{run_id}-{site_id}");
    match label(&full, LONGEST_LABEL) {
        name if name == full => name,
        name => ending_in(&name, &short_digest(&full, "")[..6]),
    }
}

fn label(text: &str, longest: usize) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let mut label = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-");
    label.truncate(longest);
    label.trim_end_matches('-').to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claim(owner: &str, name: &str) -> String {
        of_claim(&StorageMount::at_data(owner, name))
    }

    #[test]
    fn names_never_change() {
        assert_eq!(claim("/db", "data"), "storage-db-data-cbabc0d8e07aede7");
        assert!(claim("/", "My  Files").starts_with("storage-component-my-files-"));
        assert_eq!(claim(&"/long".repeat(20), "x").len(), LONGEST_LABEL);
        assert_eq!(of_namespace("run-1-2", "lab"), "amber-run-1-2-lab");
        assert_ne!(of_namespace("run-1", "a_b"), of_namespace("run-1", "a.b"));
    }
}
