//! What programs see in a Compose output.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;

use serde_json::json;

use super::stack::{Compose, Stack};
use super::*;
use crate::harness::{
    Background, Docker, Image, bare_layer, eventually, request, test_image, wait_until,
};
use crate::processes::{check_wrapped_container, wrap};

fn set_image(project: &Project, manifest: &str, image: &str) {
    project.edit_json(manifest, |manifest| {
        manifest["program"]["image"] = json!(image)
    });
}

#[test]
#[ignore = "needs Docker and Compose"]
fn programs_get_what_they_were_given_and_nothing_else() {
    let docker = Docker::shared();
    let project = shop_in_containers().using(&docker);
    let dockerfile = format!("FROM {}\nENV FROM_IMAGE=kept\nUSER 1234\n", test_image());
    project.write("image/Dockerfile", &dockerfile);
    let image = Image::build(&docker, project.root().join("image"));
    set_image(&project, "front.json5", &image.name);
    wrap(&project, "front", "SIGUSR2");
    compile(&project, "--compose", "first");
    // Docker before 26 has no `::1` without this.
    let low_ports = "net.ipv4.ip_unprivileged_port_start";
    let both = format!("net.ipv6.conf.lo.disable_ipv6: \"0\"\n      {low_ports}");
    let document = project.read("first/compose.yaml").replace(low_ports, &both);
    assert!(
        document.contains("stop_grace_period: \"20s\""),
        "{document}"
    );
    project.write("first/compose.yaml", &document);
    std::fs::rename(project.root().join("first"), project.root().join("out")).unwrap();
    project.write("out/.env", &project.read("out/env.example"));
    let mut stack = Stack::new(Compose::Current, &project, "out");
    stack.env.push(("AMBER_CONFIG_TOKEN", AWKWARD.into()));

    let (flags, urls) = shop_exports();
    let mut early = project.amber(&["proxy", "out", "--project-name", &stack.name]);
    let _proxy = Background::ready(early.args(flags));
    assert_eq!(request("GET", &urls[0], "").status, 502);
    stack.run(&["up", "-d"]);
    let probes = urls.clone().map(Probe::at);
    check_shop(&probes);
    check_isolation(&probes);
    let front = &probes[0];
    check_wrapped_container(front);
    assert_eq!(
        front.eval("os.getuid(), os.environ['FROM_IMAGE']"),
        "(1234, 'kept')"
    );
    assert_eq!(front.eval("read('/etc/shop/token')"), AWKWARD);
    assert_eq!(
        front.eval("os.environ['AMBER_SCENARIO_RUN_ID']"),
        stack.name
    );
    let router = front.eval("socket.gethostbyname('amber-router')");
    expect_no_way(front, &router, 24000);

    assert_eq!(outside(front), "503");
    let slot = format!(
        "--slot=outside={}",
        serve_text("127.0.0.1", "from the host")
    );
    // With no project named, it is the one that runs this folder.
    let serving = Background::ready(&mut project.amber(&["proxy", "out", &slot]));
    wait_until("the slot to be served", || {
        outside(front) == "from the host"
    });
    drop(serving);
    wait_until("the slot to be given up", || outside(front) == "503");

    // The probe notes its shutdown in storage, through a link that must outlast it.
    stack.run(&["down"]);
    let ask = [
        "run",
        "--rm",
        "--add-host=host:host-gateway",
        &test_image(),
        "cat",
        "/etc/hosts",
    ];
    let hosts = docker.run(&ask);
    let host = hosts.lines().find_map(|line| line.strip_suffix("\thost"));
    let service = serve_text(host.unwrap(), "by URL");
    let url = format!("http://host.docker.internal:{}", service.port());
    stack.env.push(("AMBER_EXTERNAL_SLOT_OUTSIDE_URL", url));
    let collector = TcpListener::bind((host.unwrap(), 0)).unwrap();
    let url = format!(
        "http://host.docker.internal:{}",
        collector.local_addr().unwrap().port()
    );
    stack
        .env
        .push(("AMBER_OTEL_UPSTREAM_OTLP_HTTP_ENDPOINT", url));
    stack.run(&["up", "-d", "--no-build"]);
    let [front, back, _] = &urls.map(Probe::at);
    assert_eq!(back.eval("read('/data/notes')"), "front back ");
    assert_eq!(front.eval("call('next', '1 + 1')"), "2");
    collector.set_nonblocking(true).unwrap();
    let (export, _) = eventually(|| collector.accept().map_err(|error| error.to_string()));
    let request = BufReader::new(export).lines().next().unwrap().unwrap();
    assert!(request.starts_with("POST /v1/"), "{request}");
    assert_eq!(outside(front), "by URL");
}

#[test]
#[ignore = "needs Docker and Compose 1.29"]
fn a_bare_image_runs_and_a_bad_input_stops_only_its_program() {
    let (docker, project) = (Docker::shared(), Project::empty());
    project.write(
        "image/Dockerfile",
        "FROM scratch\nADD bare.tar /\nUSER 1234\n",
    );
    std::fs::write(project.root().join("image/bare.tar"), bare_layer(&project)).unwrap();
    let bare = Image::build(&docker, project.root().join("image"));
    let schema = |properties| json!({ "type": "object", "properties": properties });
    let mut root = json!({
        "manifest_version": "0.4.0",
        "config_schema": schema(json!({ "bare": {}, "picky": { "type": "integer" }, "image": {} })),
    });
    let programs = [
        (
            "bare",
            "${config.image}",
            json!(["/bare", "/etc/app/value"]),
        ),
        ("picky", &bare.name, json!(["/bare", "/etc/app/value"])),
        ("brief", &test_image(), json!(["sh", "-c", "exit 7"])),
    ];
    for (name, image, entrypoint) in programs {
        let mut manifest = crate::harness::probe_manifest(name, 80);
        manifest["config_schema"] = schema(json!({ "value": {}, "image": {} }));
        let network = manifest["program"]["network"].take();
        let mounts = json!([{ "path": "/etc/app/value", "from": "config.value" }]);
        manifest["program"] = json!({
            "image": image, "entrypoint": entrypoint, "network": network, "mounts": mounts,
        });
        project.write_json(&format!("{name}.json5"), &manifest);
        let value = format!("${{config.{}}}", name.replace("brief", "bare"));
        let config = json!({ "value": value, "image": "${config.image}" });
        root["components"][name] =
            json!({ "manifest": format!("./{name}.json5"), "config": config });
        root["exports"][name] = json!(format!("#{name}.api"));
    }
    root["config_schema"]["required"] = json!(["bare"]);
    project.write_json("scenario.json5", &root);
    compile(&project, "--compose", "out");

    let mut stack = Stack::new(Compose::Legacy, &project, "out");
    assert!(refusal(&mut stack.command(&["up", "-d"])).contains("config.bare is required"));
    stack.env.push(("AMBER_CONFIG_BARE", "hello".into()));
    stack.env.push(("AMBER_CONFIG_PICKY", "many".into()));
    stack.env.push(("AMBER_CONFIG_IMAGE", bare.name.clone()));
    stack.run(&["up", "-d"]);
    let says = |service: &str, text: &str| {
        eventually(|| match stack.run(&["logs", "--no-color", service]) {
            logs if logs.contains(text) => Ok(()),
            logs => Err(logs),
        });
    };
    says("c1-bare", "user 1234 reads hello");
    says("c3-picky", "AMBER_CONFIG_PICKY (environment) is not valid");
    let exit_code = |service| docker.run(&["wait", &stack.run(&["ps", "-q", service])]);
    assert_eq!([exit_code("c2-brief"), exit_code("c3-picky")], ["7", "1"]);
    // It has no handler, and as a first process would not end on the signal.
    stack.run(&["stop", "-t", "60", "c1-bare"]);
    assert_eq!(exit_code("c1-bare"), "143");
}
