//! Recognises a system that forbids sandboxes, and says how to allow them.

use crate::Error;

/// A sysctl, the value at which it forbids user namespaces, and the remedy.
const SWITCHES: [(&str, &str, &str); 3] = [
    (
        "user/max_user_namespaces",
        "0",
        "User namespaces are turned off. Run `sudo sysctl user.max_user_namespaces=15000`.",
    ),
    (
        "kernel/unprivileged_userns_clone",
        "0",
        "Only root may create user namespaces. Run `sudo sysctl kernel.unprivileged_userns_clone=1`.",
    ),
    (
        "kernel/apparmor_restrict_unprivileged_userns",
        "1",
        "AppArmor restricts user namespaces. Install bubblewrap with an AppArmor profile that \
         allows `userns`, or run `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`.",
    ),
];

const OTHERWISE: &str = "amber needs user namespaces. Inside a container, start the container with \
    `--security-opt seccomp=unconfined --security-opt systempaths=unconfined`.";

/// What either back end says when it is refused a namespace, or the right to use one.
const SYMPTOMS: [&str; 5] = ["namespace", "uid map", "loopback", "mount proc", "Proc:"];

pub(crate) fn explain(error_text: String) -> Error {
    explain_with(error_text, |name| {
        std::fs::read_to_string(format!("/proc/sys/{name}")).ok()
    })
}

fn explain_with(cause: String, sysctl: impl Fn(&str) -> Option<String>) -> Error {
    if !SYMPTOMS.iter().any(|symptom| cause.contains(symptom)) {
        return Error::Setup(cause);
    }
    let is_set = |name, forbids| sysctl(name).is_some_and(|value| value.trim() == forbids);
    let switch = SWITCHES
        .iter()
        .find(|(name, value, _)| is_set(name, *value));
    let remedy = switch.map_or(OTHERWISE, |(_, _, remedy)| remedy);
    Error::Forbidden { cause, remedy }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn under_apparmor(error_text: &str) -> String {
        let sysctl = |name: &str| name.contains("apparmor").then(|| "1\n".to_owned());
        explain_with(error_text.to_owned(), sysctl).to_string()
    }

    #[test]
    fn names_the_switch_only_when_it_is_the_cause() {
        let refused = under_apparmor("bwrap: setting up uid map: Permission denied");
        assert!(refused.contains("AppArmor restricts"), "{refused}");
        let unrelated = under_apparmor("bwrap: Can't find source path /data");
        assert!(!unrelated.contains("AppArmor"), "{unrelated}");
    }
}
