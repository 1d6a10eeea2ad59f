//! Where the two cannot be provided.

use super::*;

fn native(change: impl FnOnce(&mut Value)) -> Project {
    let project = Project::empty().with_probes(&[], &["a"]);
    project.edit_json("a.json5", change);
    for file in ["scenario.json5", "a.json5"] {
        project.edit_json(file, |manifest| {
            manifest["experimental_features"] = json!(["docker", "kvm"])
        });
    }
    project
}

fn failure(project: &Project, args: &[&str]) -> String {
    let output = project.amber(args).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_direct_program_is_refused_by_name() {
    for from in ["framework.docker", "framework.kvm"] {
        let project = native(|a| a["program"]["mounts"] = json!([{ "path": "/x", "from": from }]));
        assert_holds(
            &failure(&project, &["run", "."]),
            &format!("/a uses `{from}`"),
        );
    }
}

#[test]
fn a_kvm_slot_has_no_url() {
    let project = native(|a| {
        a["slots"]["kvm"] = json!({ "kind": "kvm" });
        a["program"]["env"]["KVM"] = json!("${slots.kvm.url}");
    });
    project.edit_json("scenario.json5", |root| {
        root["bindings"] = json!([{ "to": "#a.kvm", "from": "framework.kvm" }]);
    });
    assert_holds(
        &failure(&project, &["run", "."]),
        "/a uses its `kvm` slot `kvm`",
    );
}
