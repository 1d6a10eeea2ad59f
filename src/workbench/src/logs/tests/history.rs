use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;

use super::*;
use crate::logs::block::BLOCK_BYTES;

/// Holds one full block in memory, and has taken 20,000 lines in about fourteen.
fn flooded(disk: Disk) -> LogsPane {
    let mut pane = pane();
    pane.store = Store::new(BLOCK_BYTES, disk);
    pane.apply(&output("/api", 0, "a quiet word\n"));
    for start in (0..20_000).step_by(1000) {
        pane.apply(&output("/web", 1, numbered(start..start + 1000)));
    }
    pane
}

fn roomy() -> Disk {
    Disk::new(100 * BLOCK_BYTES)
}

/// The lines that are left follow without a gap, and those that are not are counted on screen.
#[track_caller]
fn check_losses(pane: &mut LogsPane) -> u64 {
    let dropped = pane.store.dropped_lines(&["/web".into()]);
    assert!(texts(pane, "/web").join("\n") + "\n" == numbered(dropped as u32..20_000));
    assert_eq!(texts(pane, "/api"), ["a quiet word"]);
    draw(pane, 70, 4).find(&format!(
        "{} lines dropped",
        crate::wording::number(dropped)
    ));
    dropped
}

#[test]
fn scrolling_search_and_filter_reach_the_disk() {
    let mut pane = flooded(roomy());
    assert!(pane.store.log("/web").history.on_disk > 10);
    draw(&mut pane, 40, 4).find("line 19999");
    pane.act(Action::Top);
    assert_eq!(draw(&mut pane, 40, 4).rows()[0], " line 0");
    pane.act(Action::Bottom);
    pane.search("line 7777");
    finish(&mut pane);
    assert_eq!(draw(&mut pane, 60, 4).rows()[1], " line 7777");
    assert!(pane.back() && pane.back() && !pane.back());
    pane.filter("5000");
    finish(&mut pane);
    pane.apply(&output("/web", 2, "not this\nbut 5000\n"));
    assert_eq!(
        draw(&mut pane, 40, 4).rows(),
        [" line 5000", " line 15000", " but 5000", ""]
    );
}

#[test]
fn beyond_the_caps_the_chatty_program_loses_its_oldest_lines() {
    assert!(check_losses(&mut flooded(Disk::new(4 * BLOCK_BYTES))) > 10_000);
}

#[test]
fn a_disk_that_takes_nothing_costs_only_history() {
    let read_only = File::open("/dev/null").unwrap();
    let mut pane = flooded(Disk::in_file(read_only));
    assert!(check_losses(&mut pane) > 13_000);
    assert!(pane.store.disk.error().is_some());
}

#[test]
fn output_shed_by_the_run_is_counted() {
    let mut pane = pane();
    pane.apply(&Event::OutputDropped {
        moniker: "/web".into(),
        lines: 1200,
    });
    draw(&mut pane, 40, 4).find("1,200 lines dropped");
}

#[test]
fn a_save_has_every_line_and_overwrites_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut pane = flooded(roomy());
    pane.save_folder = folder.path().into();
    let long = "x".repeat(300_000) + "\n";
    pane.apply(&output("/web", 2, long.clone()));
    assert_eq!(pane.act(Action::SaveLogs), None);
    pane.apply(&output("/web", 3, "too late\n"));
    let Some(Effect::Notice(notice)) = finish(&mut pane) else {
        panic!("the save said nothing");
    };
    let path = PathBuf::from(notice.text.strip_prefix("Saved 20,001 lines to ").unwrap());
    assert_eq!(
        fs::metadata(&path).unwrap().permissions().mode() & 0o777,
        0o600
    );

    let end = lines(&pane, "/api").remove(0).place;
    let again = Save::begin(
        &path.with_extension(""),
        Vec::new(),
        Default::default(),
        end,
    );
    assert_eq!(again.unwrap().path, path.with_extension("2.log"));
    assert!(fs::read_to_string(path).unwrap() == numbered(0..20_000) + &long);
}

#[test]
fn a_save_that_cannot_start_says_why() {
    let mut pane = flooded(roomy());
    pane.save_folder = "/dev/null".into();
    let Some(Effect::Notice(notice)) = pane.act(Action::SaveLogs) else {
        panic!("the save said nothing");
    };
    assert!(notice.text.starts_with("Cannot save /dev/null/amber-web-"));
}

#[test]
fn only_the_latest_departed_programs_keep_their_logs() {
    let mut pane = pane();
    for number in 0..100 {
        let moniker = format!("/job{number}");
        pane.apply(&topology([&moniker]));
        pane.apply(&output(&moniker, number, "done\n"));
    }
    assert_eq!(pane.store.logs.len(), MOST_DEPARTED + 1);
    assert_eq!(texts(&pane, "/job70"), ["done"]);
}
