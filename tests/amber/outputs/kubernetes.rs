//! The Kubernetes output and the Kubernetes site, on a real cluster that enforces no NetworkPolicy.

use std::io::Write;

use super::cluster::{Cluster, LINK_IMAGE};
use super::*;
use crate::harness::{Background, eventually, test_image, wait_until};
use crate::processes::{check_wrapped_container, wait_for_notes, wrap};

/// One test, since a cluster is slow to start.
#[test]
#[ignore = "needs root, Docker, kubectl and the cluster rig"]
fn an_output_and_a_managed_run_work_on_a_real_cluster() {
    let cluster = Cluster::enter();
    check_output(&cluster);
    check_site(&cluster);
}

fn check_output(cluster: &Cluster) {
    let project = shop_in_containers();
    wrap(&project, "front", "SIGUSR2");
    let image = json!({ "type": "string", "default": test_image() });
    project.edit_json("loner.json5", |manifest| {
        manifest["config_schema"] = json!({ "type": "object", "properties": { "image": {} } });
        manifest["program"]["image"] = json!("${config.image}");
    });
    project.edit_json("scenario.json5", |root| {
        root["config_schema"]["properties"]["image"] = image;
        let config = json!({ "image": "${config.image}" });
        root["components"]["loner"] = json!({ "manifest": "./loner.json5", "config": config });
    });
    output_of(&mut project.amber(&[
        "compile",
        ".",
        "--kubernetes",
        "out",
        "--link-image",
        LINK_IMAGE,
    ]));
    let out = project.root().join("out");
    cluster.load_link_image(out.join("amber-image"));
    cluster.add_volume(&project, "for-the-output");
    project.edit(
        "out/root-config-secret.env",
        "TOKEN=",
        &format!("TOKEN={}", json!(AWKWARD)),
    );
    let kustomization = project.read("out/kustomization.yaml");
    project.edit(
        "out/kustomization.yaml",
        kustomization.lines().next().unwrap(),
        "namespace: demo",
    );
    cluster.kubectl("create namespace demo");
    output_of(cluster.command("apply -k").arg(&out));
    cluster.kubectl("-n demo wait deploy --all --for=condition=Available --timeout=180s");

    let forward = "-n demo port-forward deploy/amber-router 24000:24000 24100:24100";
    let _forward = Background::ready(&mut cluster.command(forward));
    let (flags, urls) = shop_exports();
    let slot = format!(
        "--slot=outside={}",
        serve_text("127.0.0.1", "from the host")
    );
    let addresses =
        "--router-addr=127.0.0.1:24000 --router-control-addr=127.0.0.1:24100 --mesh-addr=unused:1";
    let mut proxy = project.amber(&["proxy", "out", &slot]);
    let _proxy = Background::ready(proxy.args(flags).args(addresses.split(' ')));
    let probes = urls.map(Probe::at);
    check_shop(&probes);
    check_isolation(&probes);
    let [front, back, _] = &probes;
    assert_eq!(front.eval("read('/etc/shop/token')"), AWKWARD);
    assert_eq!(front.eval("os.environ['AMBER_SCENARIO_RUN_ID']"), "demo");
    assert_eq!(front.eval("os.listdir('/var/run/secrets')"), "ENOENT");
    assert_eq!(back.eval("write('/data/file', 'x')"), "written");
    wait_until("the slot to be served", || {
        outside(front) == "from the host"
    });
    check_stranger(back);
    check_wrapped_container(front);
    cluster.kubectl("-n demo scale deploy/c2-front --replicas=0");
    wait_for_notes(back, "front ");

    output_of(cluster.command("delete --wait=false -k").arg(&out));
    let keys = "-n demo get secrets -l app.kubernetes.io/managed-by=amber -o name";
    wait_until("the keys to go", || cluster.kubectl(keys).is_empty());
}

/// The node stands for anything on the cluster that has no key.
fn check_stranger(program: &Probe) {
    let pod = program.eval("socket.gethostbyname(socket.gethostname())");
    let connect = |port: u16| {
        let address = format!("{pod}:{port}").parse().unwrap();
        std::net::TcpStream::connect_timeout(&address, std::time::Duration::from_secs(2))
    };
    assert!(connect(8080).is_err());
    let (mut companion, mut reply) = (connect(24000).unwrap(), Vec::new());
    companion.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    let _ = std::io::Read::read_to_end(&mut companion, &mut reply);
    assert!(!reply.starts_with(b"HTTP"), "{reply:?}");
}

/// `front` runs here and calls `pod`, which calls `back`, here again.
fn check_site(cluster: &Cluster) {
    let project = Project::empty().with_probes(&["front", "pod", "back"], &[]);
    let project = cluster
        .admit(project.in_containers(&["pod"]))
        .with_env("AMBER_LINK_IMAGE", LINK_IMAGE);
    project.edit_json("pod.json5", |manifest| {
        manifest["program"]["env"]["AWKWARD"] = json!(AWKWARD);
    });
    wrap(&project, "pod", "SIGUSR2");
    project.add_storage("back");
    let placement = json!({
        "schema": "amber.run.placement",
        "version": 1,
        "sites": { "here": { "kind": "direct" }, "lab": { "kind": "kubernetes", "context": "rig" } },
        "defaults": { "path": "here", "image": "lab" },
    });
    project.write_json("placement.json5", &placement);
    output_of(&mut project.amber(&["doctor", "--placement", "placement.json5"]));
    let run = project.detached(&["--placement", "placement.json5"]);
    let namespaces = || cluster.kubectl("get namespaces -o name");
    assert!(namespaces().contains(&format!("amber-{}-lab", run.id)));

    let workbench = project.in_terminal(&["tui"], 160, 48);
    let (front, pod) = (workbench.probe("front"), workbench.probe("pod"));
    assert_eq!(
        front.eval("call('next', 'os.environ[\"AWKWARD\"]')"),
        AWKWARD
    );
    assert_eq!(
        pod.eval("call('next', 'self.headers[\"x-amber-peer-id\"]')"),
        "/pod"
    );
    expect_no_way(&pod, "10.244.0.1", 6443);
    eventually(
        || match output_of(&mut project.amber(&["logs", "--stdio", &run.id])) {
            logs if logs.contains("[/pod] pod is listening") => Ok(()),
            logs => Err(logs),
        },
    );

    check_wrapped_container(&pod);
    let birth = pod.birth();
    project.set_env("pod", "NAME", "saved");
    // A workbench that attaches holds saves until this.
    workbench.press("h");
    pod.wait_for_rebirth(&birth);
    wait_for_notes(&workbench.probe("back"), "pod ");
    assert_eq!(front.eval("call('next', 'os.environ[\"NAME\"]')"), "saved");

    let _ = crate::harness::try_request("POST", &pod.url, "os._exit(7)");
    wait_until("the exit to be seen", || {
        output_of(&mut project.amber(&["why", "/pod"])).contains("exited with code 7")
    });
    output_of(&mut project.amber(&["stop", &run.id]));
    assert!(!namespaces().contains("amber-"), "{}", namespaces());
}
