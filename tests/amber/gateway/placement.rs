//! Where the two cannot be provided.

use super::*;
use crate::harness::fail;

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

#[test]
fn a_direct_program_is_refused_by_name() {
    for from in ["framework.docker", "framework.kvm"] {
        let project = native(|a| a["program"]["mounts"] = json!([{ "path": "/x", "from": from }]));
        assert_has(&fail(&project, &["run", "."]), &format!("/a uses `{from}`"));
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
    assert_has(
        &fail(&project, &["run", "."]),
        "/a uses its `kvm` slot `kvm`",
    );
}
