//! A running program sees the project as it is now, and never an input.

use serde_json::json;

use super::{on_host, with_settings};
use crate::harness::{Project, wait_until};

on_every_back_end!(every_change_shows_and_inputs_stay_hidden);

/// Starts to watch the working folder for writes, changed times and arrivals.
const WATCH: &str = "globals().update(c=__import__('ctypes').CDLL(None)) \
    or globals().update(fd=c.inotify_init1(os.O_NONBLOCK)) or c.inotify_add_watch(fd, b'.', 0x186)";

fn every_change_shows_and_inputs_stay_hidden(project: Project) {
    let project = with_settings(project, json!({}));
    project.write(".env", "PASSWORD=hunter2\n");
    project.write("top.txt", "1").write("a/b/deep.txt", "1");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let first = a.birth();
    let shows = |file: &str, text: &str| {
        wait_until(file, || a.eval(&format!("read({file:?})")) == text);
    };
    assert_eq!(a.eval(WATCH), "1");
    let hears_of_top = || {
        wait_until("an event", || {
            a.eval("os.read(fd, 4096)").contains("top.txt")
        })
    };

    project.write("top.txt", "renamed");
    shows("top.txt", "renamed");
    hears_of_top();
    wait_until("silence", || a.eval("os.read(fd, 4096)") == "EAGAIN");
    on_host(&project, "printf 'in place' > top.txt");
    shows("top.txt", "in place");
    hears_of_top();

    project.write("a/b/deep.txt", "2");
    shows("a/b/deep.txt", "2");
    on_host(
        &project,
        "for copy in .env~ .env.bak .env.swp .env.unsaved-x7Kq2p; do cp .env $copy; done
         rm top.txt; mv a moved; mkdir new; printf 3 > new/file",
    );
    shows("new/file", "3");
    shows("moved/b/deep.txt", "2");
    shows("top.txt", "ENOENT");
    assert_eq!(a.eval("shell('grep -rl hunter2 .')"), "");
    assert_eq!(a.birth(), first);
}

#[test]
fn a_restart_works_while_files_beside_it_are_being_replaced() {
    let project = with_settings(Project::empty(), json!({}));
    let workbench = project.workbench();
    let a = workbench.probe("a");
    std::thread::scope(|scope| {
        let restarts = scope.spawn(|| {
            for round in 0..5 {
                let before = a.birth();
                project.set_env("a", "ROUND", &round.to_string());
                a.wait_for_rebirth(&before);
            }
        });
        let (draft, file) = (project.root().join("d.txt"), project.root().join("n.txt"));
        while !restarts.is_finished() {
            std::fs::write(&draft, "x").unwrap();
            std::fs::rename(&draft, &file).unwrap();
        }
    });
}
