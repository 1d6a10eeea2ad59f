//! Exports at fixed ports.

use std::net::{TcpListener, TcpStream};

use super::*;
use crate::harness::{Probe, free_address, wait_until};

fn fix(project: &Project, ports: &[(&str, &str)]) {
    let mut file = json!({});
    for (name, address) in ports {
        let port: u16 = address.rsplit(':').next().unwrap().parse().unwrap();
        file["exports"][name] = json!({ "port": port });
    }
    project.write_json("workbench.json5", &file);
}

fn name_at(address: &str) -> String {
    Probe::at(format!("http://{address}")).eval("os.environ['NAME']")
}

#[test]
fn a_detached_run_opens_a_fixed_port_or_fails() {
    let (project, address) = (Project::empty().with_probes(&[], &["a"]), free_address());
    fix(&project, &[("a", &address)]);
    let squatter = TcpListener::bind(&address).unwrap();
    let said = fail(&project, &["run", "."]);
    assert_has(&said, "another program is listening there");
    assert_has(&said, "workbench.json5:");
    assert_eq!(succeed(&project, &["ps"]).trim(), "no active runs");
    drop(squatter);
    let _run = project.detached(&[]);
    assert_eq!(name_at(&address), "a");
}

#[test]
fn the_workbench_moves_ports_without_a_restart_and_names_one_that_is_taken() {
    let project = Project::empty().with_probes(&[], &["a", "b"]);
    let [first, second, taken] = [(); 3].map(|()| free_address());
    fix(&project, &[("a", &first), ("b", &second)]);
    let workbench = project.workbench();
    assert_eq!(workbench.export_url("a"), format!("http://{first}"));
    let birth = workbench.probe("a").birth();

    fix(&project, &[("a", &second), ("b", &first)]);
    workbench.wait_for(&format!("a http://{second}"));
    assert_eq!([name_at(&first), name_at(&second)], ["b", "a"]);
    assert_eq!(workbench.probe("a").birth(), birth);

    let _squatter = TcpListener::bind(&taken).unwrap();
    fix(&project, &[("a", &second), ("b", &taken)]);
    workbench.wait_for("cannot open the export `b`");
    wait_until("the port to close", || TcpStream::connect(&first).is_err());
    assert_eq!(name_at(&second), "a");
}

#[test]
fn check_refuses_a_port_that_cannot_be_opened() {
    let project = Project::empty().with_probes(&[], &["a", "b"]);
    for (exports, expected) in [
        ("a: { port: 8000 }, b: { port: 8000 }", "also given to `a`"),
        ("a: { port: 0 }", "from 1 to 65535"),
        ("a: { port: 65536 }", "from 1 to 65535"),
        ("a: { port: '80' }", "from 1 to 65535"),
        ("a: {}", "`port` is missing"),
        ("a: 8000", "expected an object"),
    ] {
        project.write(
            "workbench.json5",
            &format!("{{ exports: {{ {exports} }} }}"),
        );
        assert_has(&fail(&project, &["check", "."]), expected);
    }
    project.write("workbench.json5", "{ exports: { c: { port: 8000 } } }");
    assert_has(&remarks(&project, &["check", "."]), "has no export `c`");
}
