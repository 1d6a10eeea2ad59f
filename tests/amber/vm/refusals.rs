//! What is wrong before there is a guest.

use super::{run, watch_notebook};
use crate::harness::{Project, assert_has, expect, get};

#[test]
fn without_qemu_the_vm_gets_the_remedy_and_the_others_run() {
    let project = Project::example("vm").with_env("AMBER_VM_QEMU_SYSTEM", "/no/such/qemu");
    project.edit(
        "scenario.json5",
        "exports: {",
        "exports: { stamp: '#stamp.api',",
    );
    let workbench = watch_notebook(project.workbench());
    workbench.wait_for("AMBER_VM_QEMU_SYSTEM names /no/such/qemu, which is not a file; correct it");
    get(&workbench.export_url("stamp"));
}

#[test]
#[ignore = "needs QEMU and a guest image"]
fn an_image_that_cannot_boot_or_names_other_files_is_explained() {
    let project = Project::example("vm").with_env("AMBER_VM_FORCE_TCG", "1");
    project.write("diary", &"private ".repeat(128));
    let missing = "cloud.qcow2 does not exist, and amber downloads none";
    assert_has(&expect(&project, 1, &["doctor"]).0, missing);
    let workbench = watch_notebook(project.workbench());
    workbench.wait_for(missing);

    let create = "qemu-img create -q -f qcow2";
    for (script, explanation) in [
        (
            "echo '<html>404</html>' >cloud.qcow2",
            "cloud.qcow2 is not a bootable disk image",
        ),
        (
            &format!("{create} -F raw -b diary cloud.qcow2"),
            "diary is not a bootable disk image",
        ),
        (
            &format!("{create} ../other 1M; {create} -F qcow2 -b ../other cloud.qcow2"),
            "other, which lies outside its folder",
        ),
        (
            &format!("{create} -u -F qcow2 -b ./cloud.qcow2 cloud.qcow2 1M"),
            "is backed by itself",
        ),
        (
            &format!("{create} -u -F qcow2 -b gone cloud.qcow2 1M"),
            "gone, which is not a file here",
        ),
        (
            &format!("{create} -o data_file=\"$PWD/data\" cloud.qcow2 1M"),
            "self-contained",
        ),
        (
            // This one is a file that every sandbox can see.
            "printf '# Disk DescriptorFile\\nversion=1\\nCID=1\\nparentCID=ffffffff\\n\
             createType=\"monolithicFlat\"\\nRW 1 FLAT \"/etc/passwd\" 0\\n' >cloud.qcow2",
            "its data is in other files",
        ),
        (
            &format!("{create} cloud.qcow2 1M"),
            "the image did not boot",
        ),
    ] {
        run(&project, &format!("rm -f cloud.qcow2; {script}"));
        workbench.press("r");
        workbench.wait_for(explanation);
    }

    project.edit("notebook.json5", "cpus: 1", "cpus: 9999");
    workbench.wait_for("Lower `cpus`");
    project.edit("notebook.json5", "64Mi", "plenty");
    workbench.wait_for("the size \"plenty\" of storage `notes` is not usable");
}
