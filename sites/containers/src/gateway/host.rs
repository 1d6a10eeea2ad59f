//! The settings that lead out of a container, to the host.
//!
//! These tables name what is harmless, so a setting that a later engine adds is refused.

use serde_json::Value;

use super::Gateway;
use super::fields::Fields;
use super::refusal::Refusal;

pub(crate) const HOST_ACCESS_VARIABLE: &str = "AMBER_DOCKER_ALLOW_HOST_ACCESS";

/// A field that no rule names must be empty.
pub(super) struct Rules {
    /// These may have any value, or are checked where they are read.
    free: &'static [&'static str],
    /// These may have one of the values given.
    limited: &'static [(&'static str, &'static [&'static str])],
}

#[rustfmt::skip]
const HOST_CONFIG: Rules = Rules {
    free: &[
        "AutoRemove", "BlkioWeight", "CapDrop", "ConsoleSize", "ContainerIDFile", "CpuCount",
        "CpuPercent", "CpuPeriod", "CpuQuota", "CpuShares", "CpusetCpus", "CpusetMems", "Dns",
        "DnsOptions", "DnsSearch", "ExtraHosts", "GroupAdd", "Init", "KernelMemory",
        "KernelMemoryTCP", "Memory", "MemoryReservation", "MemorySwap", "MemorySwappiness",
        "NanoCpus", "PidsLimit", "ReadonlyRootfs", "RestartPolicy", "ShmSize", "StorageOpt",
        "Sysctls", "Tmpfs", "Ulimits",
        "Binds", "IpcMode", "Links", "LogConfig", "Mounts", "NetworkMode", "OomScoreAdj",
        "PidMode", "VolumesFrom",
    ],
    limited: &[
        ("CgroupnsMode", &["private"]),
        ("Isolation", &["default"]),
        ("Runtime", &["runc"]),
        ("SecurityOpt", &["no-new-privileges", "no-new-privileges:true", "no-new-privileges=true"]),
        ("UTSMode", &["private"]),
        ("VolumeDriver", &["local"]),
    ],
};

/// The engine itself would connect to the address that any other driver is given.
const LOG_CONFIG: Rules = Rules {
    free: &["Config"],
    limited: &[("Type", &["json-file", "local", "none"])],
};

/// The options of the local driver can mount any folder of the host.
pub(super) const VOLUME: Rules = Rules {
    free: &["Name", "Labels"],
    limited: &[("Driver", &["local"])],
};

pub(super) const VOLUME_DRIVER: Rules = Rules {
    free: &[],
    limited: &[("Name", &["local"])],
};

pub(super) const MOUNT: Rules = Rules {
    free: &[
        "Consistency",
        "ReadOnly",
        "Source",
        "Target",
        "TmpfsOptions",
        "VolumeOptions",
    ],
    limited: &[("Type", &["volume", "tmpfs"])],
};

/// Options can name one of the host's interfaces.
#[rustfmt::skip]
pub(super) const NETWORK: Rules = Rules {
    free: &[
        "Attachable", "CheckDuplicate", "EnableIPv4", "EnableIPv6", "IPAM", "Internal", "Labels",
        "Name",
    ],
    limited: &[("Driver", &["bridge"]), ("Scope", &["local"])],
};

/// A chosen subnet becomes one of the host's routes.
pub(super) const ADDRESSING: Rules = Rules {
    free: &[],
    limited: &[("Driver", &["default"])],
};

pub(super) const ENDPOINT: Rules = Rules {
    free: &[
        "Aliases",
        "DNSNames",
        "GwPriority",
        "IPAMConfig",
        "Links",
        "NetworkID",
    ],
    limited: &[],
};

impl Rules {
    fn allow(&self, key: &str, value: &Value) -> bool {
        let is_it = |name: &str| name.eq_ignore_ascii_case(key);
        let words = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        let are_among = |allowed: &[&str]| words.iter().all(|w| allowed.iter().any(|a| w == a));
        is_empty(value)
            || self.free.iter().any(|name| is_it(name))
            || (self.limited.iter()).any(|(name, allowed)| is_it(name) && are_among(allowed))
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Bool(is_set) => !is_set,
        Value::Number(number) => number.as_i64() == Some(0),
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(members) => members.is_empty(),
    }
}

impl Gateway {
    /// Refuses `what`, unless the operator has allowed access to the host.
    pub(super) fn reaches_host(&self, what: &str) -> Result<(), Refusal> {
        if self.guards_host {
            Err(Refusal::forbidden(format!(
                "{what} would reach the host; leave it out, or have the operator start the run \
                 with {HOST_ACCESS_VARIABLE}=1"
            )))
        } else {
            Ok(())
        }
    }

    /// `place` is how the names of the fields start, such as `HostConfig.`.
    pub(super) fn apply(&self, rules: &Rules, place: &str, fields: &Fields) -> Result<(), Refusal> {
        match fields.iter().find(|(key, value)| !rules.allow(key, value)) {
            Some((key, _)) => self.reaches_host(&format!("{place}{key}")),
            None => Ok(()),
        }
    }

    pub(super) fn require_empty(&self, name: &str, fields: &Fields) -> Result<(), Refusal> {
        if is_empty(fields.get(name)) {
            Ok(())
        } else {
            self.reaches_host(name)
        }
    }

    /// An update has some of the same fields.
    pub(super) fn check_host_config(&self, place: &str, host: &Fields) -> Result<(), Refusal> {
        self.apply(&HOST_CONFIG, place, host)?;
        self.apply(
            &LOG_CONFIG,
            &format!("{place}LogConfig."),
            &host.inner("LogConfig")?,
        )?;
        // For these an empty list is no default: it lays `/proc` and `/sys` open.
        for name in ["MaskedPaths", "ReadonlyPaths"] {
            if !host.get(name).is_null() {
                self.reaches_host(&format!("{place}{name}"))?;
            }
        }
        if host.read::<i64>("OomScoreAdj")? < 0 {
            self.reaches_host(&format!("a negative {place}OomScoreAdj"))?;
        }
        Ok(())
    }
}
