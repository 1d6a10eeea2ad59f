//! Adds up what the sandbox's processes use, from its own `/proc`.

use std::io;
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

use crate::Totals;

/// Positions in `/proc/PID/stat`, counted from the field after the command's name.
const OWN_TICKS: [usize; 2] = [11, 12];
const REAPED_TICKS: [usize; 2] = [13, 14];
const RESIDENT_PAGES: [usize; 1] = [21];

pub(crate) fn measure() -> io::Result<Totals> {
    let (mut ticks, mut pages) = (0u64, 0u64);
    for entry in std::fs::read_dir("/proc")?.flatten() {
        let Some(pid) = entry
            .file_name()
            .to_str()
            .and_then(|n| n.parse::<u32>().ok())
        else {
            continue;
        };
        let stat = std::fs::read(entry.path().join("stat")).unwrap_or_default();
        let stat = String::from_utf8_lossy(&stat);
        ticks += sum(&stat, &REAPED_TICKS);
        if pid != std::process::id() {
            ticks += sum(&stat, &OWN_TICKS);
            pages += sum(&stat, &RESIDENT_PAGES);
        }
    }
    let setting = |name| sysconf(name).ok().flatten().unwrap_or(1).unsigned_abs();
    Ok(Totals {
        cpu: Duration::from_millis(ticks * 1000 / setting(SysconfVar::CLK_TCK)),
        resident_bytes: pages * setting(SysconfVar::PAGE_SIZE),
    })
}

fn sum(stat: &str, positions: &[usize]) -> u64 {
    let after_name = stat.rsplit_once(") ").map_or("", |(_, rest)| rest);
    let field = |&position: &usize| after_name.split(' ').nth(position)?.parse::<u64>().ok();
    positions.iter().filter_map(field).sum()
}
