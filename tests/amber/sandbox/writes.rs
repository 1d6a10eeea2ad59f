//! `reads` and `writes`, and a program that tries to get more than they give.

use serde_json::json;

use super::{on_host, with_settings};
use crate::harness::Project;

on_every_back_end!(
    a_writer_changes_the_project_but_not_what_amber_runs,
    only_the_named_folder_is_writable,
);

fn a_writer_changes_the_project_but_not_what_amber_runs(project: Project) {
    let project = with_settings(project, json!({ "writes": ["."] }));
    on_host(
        &project,
        "mkdir -p .git/hooks vendor/lib/.git parts keys; echo x > .git/config
         echo x > vendor/lib/.git/config
         mv a.json5 parts/a.json5; ln -s parts/a.json5 a.json5
         echo A=1 > keys/real; ln -s real keys/current; ln -s keys/current .env",
    );
    project.hand_over_files();
    let guarded = "cat scenario.json5 a.json5 .env .git/config vendor/lib/.git/config
        ls -A .git .git/hooks; ls workbench.json5 root.json5 2>&1 || true";
    let before = on_host(&project, guarded);
    let workbench = project.workbench();
    let a = workbench.probe("a");

    let ordinary = "echo 1 > new && mkdir d && mv new d/moved && ln -s d link && echo 2 > parts/x \
        && echo 3 > t && mv t top && rm link && echo done";
    assert_eq!(a.eval(&format!("shell({ordinary:?})")), "done");
    assert_eq!(on_host(&project, "cat d/moved parts/x top"), "1\n2\n3");
    let sqlite = "__import__('sqlite3').connect('db').executescript('create table t (c)') and 1";
    assert_eq!(a.eval(sqlite), "1");

    for target in [
        "scenario.json5",
        "a.json5",
        "parts/a.json5",
        "workbench.json5",
        "root.json5",
        ".env",
        "keys/current",
        "keys/real",
        ".git/config",
        ".git/hooks/pre-commit",
        "vendor/lib/.git/config",
        ".amber-runs/x",
    ] {
        for attempt in [
            "echo bad >> $t",
            "echo bad > draft; mv -f draft $t",
            "ln -sfn top $t",
            "rm $t",
            "mv $t away",
            "ln $t hard && echo bad >> hard",
            "ln -sfn $t soft; echo bad >> soft",
            "unshare -rm sh -c \"umount -l $t; mount -o remount,rw .; echo bad >> $t\"",
        ] {
            let script = format!("t={target}; ({attempt}) 2>/dev/null && echo succeeded");
            assert_eq!(a.eval(&format!("shell({script:?})")), "", "{script}");
        }
    }
    for folder in [".git", "parts", "keys", "vendor", "vendor/lib"] {
        let script = format!("mv {folder} away 2>/dev/null && echo succeeded");
        assert_eq!(a.eval(&format!("shell({script:?})")), "", "{script}");
    }
    assert_eq!(a.eval("shell('cat .env keys/* 2>/dev/null')"), "");
    assert_eq!(on_host(&project, guarded), before);
}

fn only_the_named_folder_is_writable(project: Project) {
    let project = with_settings(project, json!({ "writes": ["out/logs"] }));
    let workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval("write('out/logs/one', 'kept')"), "written");
    assert_eq!(project.read("out/logs/one"), "kept");
    for file in ["out/other", "top", "probe.py"] {
        assert_eq!(a.eval(&format!("write({file:?}, '')")), "EROFS", "{file}");
    }
}

#[test]
fn a_manifest_that_joins_the_scenario_is_protected_from_then_on() {
    let project = with_settings(Project::empty(), json!({ "writes": ["."] }));
    project.write("b.json5", "{ manifest_version: '0.4.0' }");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let (first, can_write) = (a.birth(), "open('b.json5', 'a').close()");
    assert_eq!(a.eval(can_write), "None");
    project.edit_json("scenario.json5", |root| {
        root["components"]["b"] = json!("./b.json5")
    });
    a.wait_for_rebirth(&first);
    assert_eq!(a.eval(can_write), "EROFS");
}

#[test]
fn writes_cannot_name_what_is_protected() {
    let project = with_settings(Project::empty(), json!({ "writes": [".git/hooks"] }));
    let workbench = project.in_terminal(&["tui"], 400, 40);
    workbench.wait_for("take it out of `writes`");
    assert!(!project.root().join(".git").exists());
}

#[test]
fn what_is_read_from_the_users_home_is_also_in_the_programs() {
    let project = with_settings(Project::empty(), json!({}));
    project.write("../.config/tool/settings", "mine");
    project.write("../.config/other", "private");
    let settings = json!({ "components": { "/a": { "reads": ["~/.config/tool"] } } });
    project.write_json("workbench.json5", &settings);
    let workbench = project.in_terminal(&["tui", "--trust"], 160, 48);
    let a = workbench.probe("a");
    let at_home = "os.path.expanduser('~/.config/tool/settings')";
    assert_eq!(a.eval(&format!("read({at_home})")), "mine");
    assert_eq!(a.eval(&format!("write({at_home}, '')")), "EROFS");
    assert_eq!(a.eval("os.listdir('../.config')"), "['tool']");
}
