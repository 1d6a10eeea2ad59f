//! One guest through four boots. Each takes most of a minute, so they are shared by all that needs one.

use std::net::{TcpListener, UdpSocket};
use std::time::Duration;
use std::{fs, thread};

use nix::sys::signal::SIGKILL;
use serde_json::{Value, json};

use super::{image, run, watch_notebook};
use crate::harness::{
    Namespace, Probe, Process, Project, Terminal, get, request, try_request, wait_until,
    wait_until_gone, within,
};

const BOOT: Duration = Duration::from_secs(400);
const MOTTO: &str = "-n it's \"$(reboot)\" `x` %s \\n é\r\n";
const MOTTO_PATH: &str = "/etc/it's $HOME/motto";
const NOTES: &str = "/srv/my notes";

/// These exist only in the test's own network namespace.
const PUBLIC: &str = "203.0.113.7";
const PRIVATE: &str = "192.168.77.7";
const HOST: &str = "198.51.100.1";
const PORT: u16 = 7000;

#[test]
#[ignore = "needs QEMU, a guest image, slirp4netns, and root to make a network namespace"]
fn a_guest_is_one_more_component() {
    let project = Project::example("vm");
    let _world = make_a_world(&project);
    let image_before = fs::metadata(image()).unwrap().modified().unwrap();
    // Two layers, the lower of which is given by a link, with names that mean something to QEMU.
    run(
        &project,
        "mkdir 'a, b=c:'; cd 'a, b=c:'; ln -s \"$IMAGE\" .
         qemu-img create -q -f qcow2 -F qcow2 -b \"$IMAGE\" \"$PWD/top,1\"
         ln -sf \"$PWD/top,1\" ../cloud.qcow2",
    );

    let workbench = open(&project);
    let notes = a_request_crosses_direct_vm_and_direct(&workbench);
    storage_survives_a_restart(&workbench, &notes);

    let guest = become_a_probe(&project, &workbench);
    assert_eq!(guest.eval(&format!("read('{NOTES}/notes.txt')")), notes);
    config_is_in_place_and_not_left_on_the_host(&project, &guest);
    concurrent_calls_get_their_own_answers(&guest);
    egress_reaches_only_public_hosts(&guest);
    pause_freezes_the_guest(&workbench, &guest);
    the_console_takes_keys(&workbench, &guest);
    guest.eval(&format!("write('{NOTES}/last', 'words'), os.sync()"));
    no_qemu_outlives_a_kill(workbench);

    unbind(&project);
    let workbench = open(&project);
    let guest = wait_for_probe(&workbench);
    assert_eq!(guest.eval(&format!("read('{NOTES}/last')")), "words");
    an_unbound_guest_reaches_nothing(&guest);
    let _ = try_request("POST", &guest.url, "shell('systemctl reboot')");
    within(BOOT, || shows(&workbench, "the guest rebooted"));
    let image_after = fs::metadata(image()).unwrap().modified().unwrap();
    assert_eq!(image_after, image_before);
}

/// Moves this thread, and all that it starts, to a network where every address leads to the test.
fn make_a_world(project: &Project) -> TcpListener {
    Namespace::new().enter();
    let script = format!(
        "ip address add {HOST} dev lo
         ip route add local {PUBLIC} dev lo; ip route add local {PRIVATE} dev lo
         echo nameserver {PRIVATE} >../resolv.conf
         mount --bind ../resolv.conf /etc/resolv.conf"
    );
    run(project, &script);
    let resolver = UdpSocket::bind((PRIVATE, 53)).unwrap();
    thread::spawn(move || {
        while let Ok((_, asker)) = resolver.recv_from(&mut [0; 512]) {
            resolver.send_to(b"resolved", asker).unwrap();
        }
    });
    TcpListener::bind(("0.0.0.0", PORT)).unwrap()
}

fn open(project: &Project) -> Terminal {
    watch_notebook(project.in_terminal(&["tui", "--storage-root", "state, here"], 160, 48))
}

fn shows(workbench: &Terminal, wanted: &str) -> Result<(), String> {
    let text = workbench.text();
    let missing = || format!("{wanted}, on this screen:\n{text}");
    text.contains(wanted).then_some(()).ok_or_else(missing)
}

/// Waits for a reply that `is_wanted`, for as long as a boot may take.
fn reply_after_boot(workbench: &Terminal, export: &str, is_wanted: fn(&str) -> bool) -> String {
    let url = workbench.export_url(export);
    within(BOOT, || match try_request("GET", &url, "") {
        Ok(reply) if reply.status == 200 && is_wanted(&reply.body) => Ok(reply.body),
        other => {
            // The guest needs the processor more than this loop does.
            thread::sleep(Duration::from_millis(250));
            Err(format!("{other:?}, on this screen:\n{}", workbench.text()))
        }
    })
}

fn qemus(workbench: &Terminal) -> Vec<Process> {
    let mut all = workbench.process().descendants();
    let is_guest = |p: &Process| p.command.contains("qemu-system") && p.command.contains("-netdev");
    all.retain(|process| process.is_alive() && is_guest(process));
    all
}

fn a_request_crosses_direct_vm_and_direct(workbench: &Terminal) -> String {
    within(BOOT, || shows(workbench, "starting: applying cloud-config"));
    reply_after_boot(workbench, "notes", |body| body.starts_with("No notes"));
    let notes = get(&format!("{}/buy-milk", workbench.export_url("notes")));
    assert!(notes.ends_with(" /notebook  buy-milk\n"), "{notes}");
    workbench.wait_for("\"GET /buy-milk HTTP/1.1\" 200");
    notes
}

fn storage_survives_a_restart(workbench: &Terminal, notes: &str) {
    let first = qemus(workbench).pop().unwrap();
    workbench.press("r");
    wait_until("the first guest to end", || !first.is_alive());
    workbench.wait_for("Power down");
    assert_eq!(reply_after_boot(workbench, "notes", |_| true), notes);
}

/// Rewrites all of the manifest but the name of its storage.
fn become_a_probe(project: &Project, workbench: &Terminal) -> Probe {
    let probe = include_str!("../fixtures/probe.py");
    let text = |default: &str| json!({ "type": "string", "default": default });
    let user_data = "#cloud-config\nruncmd:\n- systemd-run busybox nc -ll -p 20001 -e cat\n\
        - systemd-run -E NAME=gäst -E PORT=20000 -E STAMP=${slots.stamp.url} python3 /opt/probe.py";
    let manifest = json!({
        "manifest_version": "0.4.0",
        "config_schema": { "type": "object", "properties": { "probe": text(probe), "motto": text(MOTTO) } },
        "program": { "vm": {
            "image": "./cloud.qcow2",
            "cpus": 1,
            "memory_mib": 512,
            "cloud_init": {
                "user_data": user_data,
                "vendor_data": "#cloud-config\nwrite_files: [{path: /etc/vendor, content: sold}]",
            },
            // These are the ports that slots would otherwise get.
            "network": { "egress": "optional", "endpoints": [
                { "name": "echo", "port": 20001, "protocol": "tcp" },
                { "name": "http", "port": 20000 },
            ] },
            "mounts": [
                { "path": NOTES, "from": "resources.notes" },
                { "path": "/opt/probe.py", "from": "config.probe" },
                { "path": MOTTO_PATH, "from": "config.motto" },
                { "path": format!("{NOTES}/motto"), "from": "config.motto" },
            ],
        } },
        "resources": { "notes": { "kind": "storage" } },
        "slots": { "stamp": { "kind": "http" } },
        "provides": {
            "api": { "kind": "http", "endpoint": "http" },
            "echo": { "kind": "http", "endpoint": "echo" },
        },
        "exports": { "api": "provides.api", "echo": "provides.echo" },
    });
    project.write("stamp.py", probe);
    project.edit(
        "stamp.json5",
        "network:",
        "env: { NAME: 'stamp', PORT: '8081' }, network:",
    );
    project.write(
        "workbench.json5",
        "{ components: { '/notebook': { terminal: true } } }",
    );
    project.write_json("notebook.json5", &manifest);
    let exports = "exports: { guest: '#notebook.api', echo: '#notebook.echo',";
    project.edit("scenario.json5", "exports: {", exports);
    wait_for_probe(workbench)
}

fn wait_for_probe(workbench: &Terminal) -> Probe {
    // This step would not show if QEMU's accepting a call to `echo` passed for the guest's.
    within(BOOT, || shows(workbench, "starting: applying cloud-config"));
    reply_after_boot(workbench, "guest", |body| body == "ready");
    workbench.wait_for("3 running");
    workbench.probe("guest")
}

fn config_is_in_place_and_not_left_on_the_host(project: &Project, guest: &Probe) {
    for path in [MOTTO_PATH, &format!("{NOTES}/motto")] {
        assert_eq!(
            guest.eval(&format!("open({path:?}, newline='').read()")),
            MOTTO
        );
        assert_eq!(
            guest.eval(&format!("oct(os.stat({path:?}).st_mode)")),
            "0o100644"
        );
    }
    assert_eq!(
        guest.eval("os.environ['NAME'], read('/etc/vendor')"),
        "('gäst', 'sold')"
    );
    assert_eq!(guest.eval("os.environ['STAMP']"), "http://10.0.2.100:20002");
    assert!(guest.eval("socket.gethostname()").ends_with("-notebook"));
    assert_eq!(guest.eval("os.stat('/var/lib/notebook')"), "ENOENT");
    run(
        project,
        "test -z \"$(find . -name seed.img -o -name root.qcow2)\"",
    );
}

fn concurrent_calls_get_their_own_answers(guest: &Probe) {
    // No call returns until all twenty have arrived.
    let barrier = "globals().update(ALL=__import__('threading').Barrier(20))";
    guest.eval(&format!("{barrier}, call('stamp', {barrier:?})"));
    let outward = "list(__import__('concurrent.futures').futures.ThreadPoolExecutor(20).map(\
        lambda n: int(call('stamp', f'ALL.wait() * 0 + {n} ** 2')), range(20)))";
    let squares: Vec<u32> = (0..20).map(|n| n * n).collect();
    assert_eq!(guest.eval(outward), format!("{squares:?}"));

    thread::scope(|scope| {
        for n in 0..20 {
            let inward = format!("ALL.wait() * 0 + {n}");
            scope.spawn(move || assert_eq!(guest.eval(&inward), n.to_string()));
        }
    });
}

fn reaches(guest: &Probe, host: &str, port: u16) -> bool {
    let connect = format!("bool(socket.create_connection(('{host}', {port}), timeout=5))");
    guest.eval(&connect) == "True"
}

fn has_dns(guest: &Probe) -> bool {
    let ask = "(s := socket.socket(type=socket.SOCK_DGRAM), s.settimeout(5), \
        s.sendto(b'?', ('10.0.2.3', 53)), s.recv(99).decode())[-1]";
    guest.eval(ask) == "resolved"
}

fn egress_reaches_only_public_hosts(guest: &Probe) {
    assert!(reaches(guest, PUBLIC, PORT) && has_dns(guest));
    for host in [PRIVATE, HOST, "10.0.2.100", "10.0.2.3"] {
        assert!(!reaches(guest, host, PORT), "{host}");
    }
    // The provider's own port, as opposed to the slot's.
    assert!(!reaches(guest, "10.0.2.100", 8081));
}

fn pause_freezes_the_guest(workbench: &Terminal, guest: &Probe) {
    let guests_clock = || guest.eval("time.monotonic()").parse::<f64>().unwrap();
    let (began, before) = (std::time::Instant::now(), guests_clock());
    workbench.press("p");
    workbench.wait_for("paused");
    let frozen = Duration::from_secs(2);
    thread::scope(|scope| {
        let held = scope.spawn(|| request("GET", &guest.url, "").body);
        // Time passing is the very thing that the guest must not see.
        thread::sleep(frozen);
        assert!(!held.is_finished());
        workbench.press("p");
        assert_eq!(held.join().unwrap(), "ready");
    });
    let seen = guests_clock() - before;
    assert!(
        seen < (began.elapsed() - frozen / 2).as_secs_f64(),
        "{seen}"
    );
}

fn the_console_takes_keys(workbench: &Terminal, guest: &Probe) {
    guest.eval("globals().update(SERIAL=open('/dev/ttyS0'))");
    workbench.press("ityped\r");
    assert_eq!(guest.eval("SERIAL.readline()"), "typed\n");
}

fn no_qemu_outlives_a_kill(workbench: Terminal) {
    assert_eq!(qemus(&workbench).len(), 1);
    let started = workbench.process().descendants();
    workbench.process().signal(SIGKILL);
    wait_until_gone(&started);
}

fn unbind(project: &Project) {
    project.edit("notebook.json5", "${slots.stamp.url}", "");
    project.edit_json("notebook.json5", |manifest: &mut Value| {
        manifest["slots"] = json!({});
        manifest["program"]["vm"]["network"]["egress"] = json!("none");
    });
    let binding = r##"{ to: "#notebook.stamp", from: "#stamp.api" },"##;
    project.edit("scenario.json5", binding, "");
    project.edit(
        "scenario.json5",
        "exports: {",
        "exports: { stamp: '#stamp.api',",
    );
}

fn an_unbound_guest_reaches_nothing(guest: &Probe) {
    assert!(!has_dns(guest));
    for host in [PUBLIC, PRIVATE, HOST, "10.0.2.100", "10.0.2.3"] {
        assert!(!reaches(guest, host, PORT), "{host}");
    }
    let own_export = guest.url.rsplit(':').next().unwrap().parse().unwrap();
    for port in [20002, 8081, 8080, own_export] {
        assert!(!reaches(guest, "10.0.2.100", port), "{port}");
    }
}
