use std::os::unix::fs::MetadataExt;

use super::*;

/// `/a` is root and has the device at `/dev/vm`, `/b` is not root, and `/c` does not mount it.
pub fn scenario() -> Project {
    let names = ["a", "b", "c"];
    let project = Project::empty().with_probes(&[], &names);
    let project = project.using(&Docker::shared()).in_containers(&names);
    for file in ["scenario.json5", "a.json5", "b.json5"] {
        project.edit_json(file, |manifest| {
            manifest["experimental_features"] = json!(["kvm"])
        });
    }
    let mount = |path| json!([{ "path": path, "from": "framework.kvm" }]);
    project.edit_json("a.json5", |manifest| {
        manifest["program"]["mounts"] = mount("/dev/vm")
    });
    project.edit_json("b.json5", |manifest| {
        manifest["program"]["mounts"] = mount("/dev/kvm");
        manifest["program"]["image"] = json!(client_image());
    });
    project
}

pub fn use_the_device([a, b, c]: [Probe; 3], group: u32) {
    let api_version = "__import__('fcntl').ioctl(os.open('/dev/vm', os.O_RDWR), 0xAE00)";
    assert_eq!(a.eval(api_version), "12");
    assert_eq!(
        a.sh("grep CapEff /proc/self/status"),
        "CapEff:\t0000000000000000"
    );
    assert_eq!(
        b.eval(&format!(
            "{group} in os.getgroups(), os.path.exists('/dev/kvm')"
        )),
        "(True, True)"
    );
    assert_eq!(c.eval("os.path.exists('/dev/kvm')"), "False");
}

#[test]
#[ignore = "needs Docker and /dev/kvm"]
fn the_device_and_its_group_reach_those_that_mount_it() {
    let own = std::fs::metadata("/dev/kvm").unwrap().gid();
    for (chosen, group) in [("", own), ("4321", 4321)] {
        let project = scenario().with_env("AMBER_KVM_GID", chosen);
        let workbench = project.workbench();
        use_the_device(["a", "b", "c"].map(|name| workbench.probe(name)), group);
    }
}
