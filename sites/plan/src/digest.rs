use sha2::{Digest, Sha256};

/// Sixteen hex digits, which keep names apart after they have been shortened or simplified.
/// They are part of the names of storage, so they must never change.
pub fn short_digest(owner: &str, name: &str) -> String {
    let digest = Sha256::digest([owner, name].join("\0"));
    digest[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}
