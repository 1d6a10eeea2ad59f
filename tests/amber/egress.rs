//! One egress policy for direct programs and containers.
//!
//! amber runs on a "host" that is a namespace. Its only link leads to a second one, which holds
//! every other address, so nothing here can leave the machine.

use std::process::Command;

use tempfile::NamedTempFile;

use crate::harness::{
    Background, Namespace, PrivateEngine, Project, Terminal, eventually, output_of, wait_until,
};

const PUBLIC: &str = "203.0.113.10";
/// The host's own address is a public one, which the private ranges do not cover.
const HOST: &str = "198.51.100.2";
const ROUTER: &str = "198.51.100.1";
const PRIVATE: [&str; 5] = [
    "10.1.2.3",
    "172.30.0.9",
    "192.168.77.1",
    "100.64.1.1",
    "169.254.7.7",
];
const PUBLIC_V6: &str = "2001:db8::10";
const PRIVATE_V6: &str = "fd12::9";
const LOOPBACK: &str = "127.0.0.1";
const REACH: &str = include_str!("fixtures/reach.py");
const OPEN: &str = "echo echo";
const PROHIBITED: &str = "ECONNREFUSED EPERM";

struct World {
    _services: [Background; 2],
    _outside: Namespace,
    resolv_conf: NamedTempFile,
}

impl World {
    fn around(host: &Namespace) -> Self {
        let (outside, resolv_conf) = (Namespace::new(), NamedTempFile::new().unwrap());
        host.shell(&format!(
            "ip link add uplink type veth peer name downlink netns {}
             ip address add {HOST}/24 dev uplink; ip address add fd13::2/64 dev uplink nodad
             ip link set uplink up
             ip route add default via {ROUTER}; ip route add default via fd13::1
             chmod 644 {1}; mount --bind {1} /etc/resolv.conf",
            outside.id,
            resolv_conf.path().display(),
        ));
        let mut addresses = [&PRIVATE[..], &[PUBLIC]].concat();
        outside.shell(&format!(
            "ip address add {ROUTER}/24 dev downlink; ip address add fd13::1/64 dev downlink nodad
             ip link set downlink up; ip address add {PRIVATE_V6} dev lo nodad
             ip address add {PUBLIC_V6} dev lo nodad; ip route add default via fd13::2
             for address in {}; do ip address add $address dev lo; done",
            addresses.join(" ")
        ));
        addresses.extend([PRIVATE_V6, PUBLIC_V6]);
        let world = Self {
            _services: [serve(&outside, &addresses), serve(host, &[HOST, LOOPBACK])],
            _outside: outside,
            resolv_conf,
        };
        world.use_resolver(PRIVATE[0]);
        world
    }

    fn use_resolver(&self, address: &str) {
        std::fs::write(self.resolv_conf.path(), format!("nameserver {address}\n")).unwrap();
    }
}

fn python(namespace: &Namespace, script: &str) -> Command {
    namespace.command(&["python3", "-c", script])
}

fn serve(namespace: &Namespace, addresses: &[&str]) -> Background {
    Background::ready(python(namespace, include_str!("fixtures/hosts.py")).args(addresses))
}

/// The probes `a` and `b`, which are not bound to each other.
struct Scene<'a> {
    host: &'a Namespace,
    workbench: Terminal,
}

impl<'a> Scene<'a> {
    fn open(host: &'a Namespace, project: &Project) -> Self {
        project.edit("probe.py", "BORN =", &format!("{REACH}\nBORN ="));
        let rest = [
            "env",
            "-C",
            project.root().to_str().unwrap(),
            "setsid",
            "--ctty",
        ];
        let amber = project.amber_under(&[host.entry(), rest].concat(), &["tui"]);
        let workbench = Terminal::open(amber, 160, 48);
        workbench.wait_for("2 running");
        Self { host, workbench }
    }

    fn on_host(&self, expression: &str) -> String {
        output_of(&mut python(
            self.host,
            &format!("{REACH}\nprint({expression})"),
        ))
    }

    fn in_probe(&self, name: &str, expression: &str) -> String {
        let url = self.workbench.export_url(name);
        let open = "__import__('urllib.request').request.urlopen";
        self.on_host(&format!("{open}({url:?}, b{expression:?}).read().decode()"))
    }

    /// The host must reach it, or this would prove nothing.
    #[track_caller]
    fn expect(&self, target: &str, outcome: &str) {
        let reach = format!("reach({target:?})");
        assert_eq!(self.on_host(&reach), OPEN, "from the host to {target}");
        assert_eq!(self.in_probe("a", &reach), outcome, "to {target}");
    }

    #[track_caller]
    fn expect_no_way_to(&self, target: &str) {
        let ways = self.in_probe("a", &format!("ways_out({target:?})"));
        assert_eq!(ways, "[]", "to {target}");
    }

    fn naming_the_interface_opens_nothing(&self) {
        let ways = self.in_probe("a", &format!("ways_out({PUBLIC:?})"));
        for way in [
            "SO_BINDTODEVICE tcp",
            "SO_BINDTOIFINDEX tcp",
            "IP_PKTINFO udp",
        ] {
            assert!(ways.contains(way), "{ways}");
        }
        let groups = ["224.0.0.251", "255.255.255.255", "ff02::1%"];
        let others = [PRIVATE[0], PRIVATE_V6, "::ffff:10.1.2.3", "fe80::1%"];
        for target in groups.into_iter().chain(others) {
            self.expect_no_way_to(target);
        }
        let bound = format!("[way for way in ways_out({LOOPBACK:?}) if 'BINDTO' in way]");
        assert_eq!(self.in_probe("a", &bound), "[]");
    }

    fn holds_to_the_policy(&self, world: &World) {
        let name_of = |address: &str| format!("{}.test", address.replace('.', "-"));
        for (address, outcome) in [(PUBLIC, OPEN), (HOST, PROHIBITED)]
            .into_iter()
            .chain(PRIVATE.map(|address| (address, PROHIBITED)))
        {
            for spelling in [
                address.to_owned(),
                name_of(address),
                format!("::ffff:{address}"),
            ] {
                self.expect(&spelling, outcome);
            }
        }
        self.expect(LOOPBACK, "ECONNREFUSED ECONNREFUSED");
        self.naming_the_interface_opens_nothing();
        self.expect_no_way_to(HOST);
        // Not even the host's resolver may be called directly.
        let resolver = format!("reach({:?}, 53)", PRIVATE[0]);
        assert_eq!(self.in_probe("a", &resolver), PROHIBITED);

        for resolver in [LOOPBACK, PUBLIC, PRIVATE[0]] {
            world.use_resolver(resolver);
            for question in [
                "socket.gethostbyname('resolver.test')",
                "resolver_over_tcp()",
            ] {
                eventually(|| match self.in_probe("a", question) {
                    answer if answer == resolver => Ok(()),
                    answer => Err(format!("{question} gives {answer}, not {resolver}")),
                });
            }
        }
    }
}

fn direct_programs_hold_to_the_policy(back_end: &str) {
    let host = Namespace::new();
    let world = World::around(&host);
    let project = Project::empty().with_probes(&[], &["a", "b"]);
    let project = project.with_env("AMBER_SANDBOX", back_end);
    let scene = Scene::open(&host, &project);
    scene.holds_to_the_policy(&world);
    // A sandbox has no IPv6 beyond its link.
    scene.expect(PRIVATE_V6, "ENETUNREACH ENETUNREACH");
    // slirp4netns's names for the host and for its resolver.
    for gateway in ["10.0.2.2", "10.0.2.3"] {
        assert_eq!(
            scene.in_probe("a", &format!("reach({gateway:?})")),
            PROHIBITED
        );
        scene.expect_no_way_to(gateway);
    }
}

#[test]
#[ignore = "needs slirp4netns, and root to make networks"]
fn direct_programs_in_built_in_namespaces() {
    direct_programs_hold_to_the_policy("builtin");
}

#[test]
#[ignore = "needs bwrap, slirp4netns, and root to make networks"]
fn direct_programs_under_bwrap() {
    direct_programs_hold_to_the_policy("bwrap");
}

/// The default bridge has none.
fn give_ipv6(host: &Namespace, process: &str) {
    host.shell(&format!(
        "cd /proc/sys/net/ipv6/conf; echo 1 >all/forwarding; echo 0 >docker0/disable_ipv6
         ip address add fd14::1/64 dev docker0 nodad
         nsenter --net --target {process} sh -ec '
           echo 0 >/proc/sys/net/ipv6/conf/eth0/disable_ipv6
           ip address add fd14::2/64 dev eth0 nodad; ip route add default via fd14::1'"
    ));
}

#[test]
#[ignore = "needs Docker, and root to make networks"]
fn containers() {
    let host = Namespace::new();
    let world = World::around(&host);
    let engine = PrivateEngine::start_in(host);
    let (host, docker) = (&engine.network, &engine.docker);
    let project = Project::empty().with_probes(&[], &["a", "b"]);
    let project = project.using(docker).in_containers(&["a", "b"]);
    let scene = Scene::open(host, &project);
    scene.holds_to_the_policy(&world);

    let container = docker.container(&project, "a");
    give_ipv6(
        host,
        &docker.run(&["inspect", "-f", "{{.State.Pid}}", &container]),
    );
    scene.expect(PUBLIC_V6, OPEN);
    scene.expect(PRIVATE_V6, PROHIBITED);
    scene.naming_the_interface_opens_nothing();

    let gateway = "{{(index .IPAM.Config 0).Subnet}}";
    let gateway = docker.run(&["network", "inspect", "bridge", "-f", gateway]);
    let gateway = gateway.replace(".0/16", ".1");
    let _on_the_bridge = serve(host, &[&gateway]);
    scene.expect(&gateway, PROHIBITED);
    scene.expect_no_way_to(&gateway);
    let by_name = scene.in_probe("a", "reach('host.docker.internal')");
    assert!(by_name.contains("not known"), "{by_name}");

    // `b` listens on every address, as its own call shows.
    let b = scene.in_probe("b", "socket.gethostbyname(socket.gethostname())");
    let call = format!("socket.create_connection(({b:?}, 8080)).close()");
    assert_eq!(scene.in_probe("b", &call), "None");
    assert_eq!(scene.in_probe("a", &call), "ECONNREFUSED");
    assert_eq!(scene.in_probe("a", &format!("ways_out({b:?}, 8080)")), "[]");

    // Replies get through only if the container answers when the gateway asks where it is.
    host.shell("ip neighbour flush dev docker0");
    wait_until("a reply", || {
        scene.in_probe("a", &format!("reach({PUBLIC:?})")) == OPEN
    });
}
