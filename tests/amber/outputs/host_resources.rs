//! `framework.docker` and `framework.kvm` in a Compose output.

use super::stack::{Compose, Stack};
use super::*;
use crate::gateway::{client, count_named, kvm, scenario};
use crate::harness::{Background, assert_has};

fn bring_up<const N: usize>(
    project: &Project,
    stack: &Stack,
    names: [&str; N],
) -> (Background, [Probe; N]) {
    stack.run(&["up", "-d"]);
    let exports = names.map(|name| (name, free_address()));
    let flags = exports
        .iter()
        .map(|(name, at)| format!("--export={name}={at}"));
    let proxy = Background::ready(
        project
            .amber(&["proxy", "out", "--project-name", &stack.name])
            .args(flags),
    );
    (
        proxy,
        exports.map(|(_, at)| Probe::at(format!("http://{at}"))),
    )
}

fn each_component_has_a_gateway(compose: Compose) {
    let project = scenario();
    compile(&project, "--compose", "out");
    let stack = Stack::new(compose, &project, "out");
    let (_proxy, [a, b]) = bring_up(&project, &stack, ["a", "b"]);
    client::use_the_client(&a);
    client::use_the_client(&b);
    let theirs = b.make_one_of_each();
    let project_of = r#"docker container inspect -f '{{index .Config.Labels "amber.project"}}'"#;
    assert_eq!(b.sh(&format!("{project_of} {theirs}")), stack.name);
    assert_has(
        &a.sh(&format!("docker kill {theirs}")),
        "does not belong to /a",
    );
    assert_has(
        &a.sh("run --privileged $IMAGE true"),
        "would reach the host",
    );
    assert_eq!(a.sh("ls /amber-docker"), "docker.sock");
    stack.run(&["down"]);
    assert_eq!(count_named(&theirs), 0);
}

#[test]
#[ignore = "needs Docker and Compose"]
fn docker_is_provided_under_the_current_compose() {
    each_component_has_a_gateway(Compose::Current);
}

#[test]
#[ignore = "needs Docker and Compose 1.29"]
fn docker_is_provided_under_the_legacy_compose() {
    each_component_has_a_gateway(Compose::Legacy);
}

#[test]
#[ignore = "needs Docker, Compose and /dev/kvm"]
fn kvm_is_provided_with_the_group_that_is_set() {
    let project = kvm::scenario();
    compile(&project, "--compose", "out");
    assert_has(&project.read("out/env.example"), "\nAMBER_KVM_GID=\n");
    assert!(!project.read("out/compose.yaml").contains("docker.sock"));
    let mut stack = Stack::new(Compose::Current, &project, "out");
    stack.env.push(("AMBER_KVM_GID", "4321".into()));
    let (_proxy, probes) = bring_up(&project, &stack, ["a", "b", "c"]);
    kvm::use_the_device(probes, 4321);
}
