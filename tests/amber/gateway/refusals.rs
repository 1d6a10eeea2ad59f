//! What is refused. Nothing here would do harm if it were let through.

use super::*;

const HOST_RULE: &str = "AMBER_DOCKER_ALLOW_HOST_ACCESS=1";

#[test]
#[ignore = "needs Docker"]
fn nothing_leads_to_the_host() {
    let project = scenario();
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let (name, folder) = (a.make_one_of_each(), project.root().display());
    let create = |flags: &str| format!("docker create --pull never {flags} $IMAGE true");
    let flags = [
        "--privileged",
        &format!("-v {folder}:/host"),
        &format!("--mount type=bind,source={folder},target=/host"),
        &format!(
            "--mount target=/host,volume-opt=o=bind,volume-opt=type=none,volume-opt=device={folder}"
        ),
        "--volume-driver other",
        "--device /dev/null:/dev/other",
        "--device-cgroup-rule 'c 1:3 r'",
        "--gpus all",
        "--cap-add SYS_ADMIN",
        "--cgroup-parent other",
        "--runtime other",
        "--security-opt seccomp=unconfined",
        "--security-opt systempaths=unconfined",
        "--network host",
        "--pid host",
        "--ipc host",
        "--uts host",
        "--userns host",
        "--cgroupns host",
        "-p 127.0.0.1::80",
        "-P",
        "--log-driver syslog",
        "--oom-score-adj -500",
    ];
    let others = [
        format!("docker exec --privileged {name} true"),
        format!("docker update --cpu-rt-runtime 1000 {name}"),
        format!("docker volume create -o type=none -o o=bind -o device={folder}"),
        "docker volume create -d other".to_owned(),
        "docker network create -d macvlan $(own n)".to_owned(),
        "docker network create -o com.docker.network.bridge.name=ambertest0 $(own n)".to_owned(),
        "docker network create --subnet 192.0.2.0/24 $(own n)".to_owned(),
    ];
    for command in flags.map(create).into_iter().chain(others) {
        let said = a.sh(&command);
        assert!(said.contains(HOST_RULE), "{command}: {said}");
    }
    let checkpoints = a.api("GET", &format!("/containers/{name}/checkpoints"), "");
    assert_has(&checkpoints.1, HOST_RULE);
    for body in [
        json!({ "hostconfig": { "PRIVILEGED": true } }),
        json!({ "HostConfig": { "AddedInALaterEngine": true } }),
        json!({ "NetworkingConfig": { "EndpointsConfig": { "host": null } } }),
        json!({ "MacAddress": "02:00:00:00:00:01" }),
        json!({ "VolumeDriver": "other" }),
    ] {
        assert_eq!(a.create(body.clone()).0, 403, "{body}");
    }
    // The engine on its own would take this for the host configuration.
    assert_eq!(a.create(json!({ "Privileged": true })).0, 201);
    let settings =
        "docker inspect -f '{{.HostConfig.Privileged}} {{.HostConfig.CapDrop}}' $(docker ps -lq)";
    assert_eq!(a.sh(settings), "false [NET_RAW]");
}

#[test]
#[ignore = "needs Docker"]
fn the_operator_can_open_the_host_but_not_another_owners_objects() {
    let project = scenario().with_env("AMBER_DOCKER_ALLOW_HOST_ACCESS", "1");
    project.write("shared/note", "from the host");
    let workbench = project.workbench();
    let (a, folder) = (workbench.probe("a"), project.root().display());
    let read = a.sh(&format!(
        "run --rm -v {folder}/shared:/host:ro $IMAGE cat /host/note"
    ));
    assert_eq!(read, "from the host");
    let theirs = workbench
        .probe("b")
        .sh("docker create --pull never $IMAGE true");
    assert_has(
        &a.sh(&format!("docker start {theirs}")),
        "does not belong to /a",
    );
}

#[test]
#[ignore = "needs Docker"]
fn another_owners_objects_can_be_neither_seen_nor_used() {
    let project = scenario();
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    let (theirs, program) = (
        b.make_one_of_each(),
        Docker::shared().container(&project, "b"),
    );
    assert_eq!(
        a.sh("docker ps -aq; docker network ls -q; docker volume ls -q"),
        ""
    );
    assert_eq!(a.sh("docker ps -aq --filter label=amber.component=/b"), "");
    let create = |flags: &str| format!("docker create --pull never {flags} $IMAGE true");
    let references = [
        "--network $N",
        "--network container:$N",
        "--pid container:$N",
        "--ipc container:$N",
        "--volumes-from $N:ro",
        "--link $N:x",
        "-v $N:/v",
        "--mount source=$N,target=/v",
    ];
    let commands = [
        "logs $N",
        "exec $N true",
        "kill $N",
        "rm -f $N",
        "cp $N:/etc/hostname /tmp/",
        "network rm $N",
        "network inspect $N",
        "network inspect bridge",
        "volume rm $N",
        "volume create $N",
        &format!("logs {program}"),
    ];
    for command in references
        .map(create)
        .into_iter()
        .chain(commands.map(|c| format!("docker {c}")))
    {
        let said = a.sh(&format!("N={theirs}; {command}"));
        assert!(said.contains("does not belong to /a"), "{command}: {said}");
    }
    let by_id =
        json!({ "NetworkingConfig": { "EndpointsConfig": { "bridge": { "NetworkID": theirs } } } });
    assert_eq!(a.create(by_id).0, 403);

    b.sh(&format!("docker exec -d {theirs} sleep 1000"));
    let exec = b.sh(&format!(
        "docker container inspect -f '{{{{index .ExecIDs 0}}}}' {theirs}"
    ));
    assert_eq!(a.api("GET", &format!("/exec/{exec}/json"), "").0, 403);

    let idle = b.sh("docker create --pull never $IMAGE true");
    let form = "{'Content-Type': 'application/x-www-form-urlencoded'}";
    let filters = format!(
        r#"filters={{"label":["amber.run={}"]}}"#,
        b.sh("echo $AMBER_SCENARIO_RUN_ID")
    );
    a.eval(&format!(
        "api('POST', '/containers/prune', '{filters}', {form})"
    ));
    assert_eq!((count_named(&theirs), count_named(&idle)), (3, 1));

    for command in [
        "docker volume create $(own amber-storage-db)",
        &create("--name amber_$(own x)"),
    ] {
        assert_has(&a.sh(command), "are amber's own");
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_bad_request_is_told_why_and_the_gateway_goes_on() {
    let project = scenario();
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let create = "/containers/create";
    for (status, method, path, body, cause) in [
        (400, "POST", create, "{", "not JSON"),
        (400, "POST", create, "[]", "must be an object"),
        (400, "POST", create, &*"[".repeat(10_000), "not JSON"),
        (
            400,
            "POST",
            create,
            r#"{"HostConfig": {}, "hostconfig": {}}"#,
            "twice",
        ),
        (
            400,
            "POST",
            create,
            r#"{"Ho\u017ftConfig": {}}"#,
            "not ASCII",
        ),
        (
            400,
            "POST",
            create,
            r#"{"HostConfig": {"Binds": "x"}}"#,
            "Binds",
        ),
        (
            400,
            "POST",
            create,
            r#"{"HostConfig": {"Binds": [":/v"]}}"#,
            "cannot name a volume",
        ),
        (
            400,
            "POST",
            "/volumes/create",
            r#"{"Labels": []}"#,
            "Labels",
        ),
        (400, "GET", "/containers/json?filters=x", "", "filters"),
        (400, "GET", "/containers/%ff/json", "", "UTF-8"),
        (400, "POST", "/v1.23/containers/x/start", "{}", "too old"),
        (
            404,
            "GET",
            "/containers/amber-test-absent/json",
            "",
            "No such container",
        ),
        (
            404,
            "POST",
            create,
            r#"{"HostConfig": {"Binds": ["amber-test-absent:/v"]}}"#,
            "no such volume",
        ),
    ] {
        let reply = a.api(method, path, body);
        assert_eq!(reply.0, status, "{path} {body}: {}", reply.1);
        assert_has(
            serde_json::from_str::<Value>(&reply.1).unwrap()["message"]
                .as_str()
                .unwrap(),
            cause,
        );
    }
    assert_has(
        &a.eval("api('POST', '/containers/create', ' ' * 8_000_000)"),
        "[413, ",
    );
    for route in [
        "POST /build",
        "POST /commit",
        "GET /images/json",
        "GET /images/get",
        "POST /images/load",
        "POST /images/amber-test-absent/push",
        "POST /images/amber-test-absent/tag",
        "DELETE /images/amber-test-absent",
        "POST /images/create?fromSrc=-&fromImage=127.0.0.1:9/x",
        "GET /system/df",
        "GET /swarm",
        "GET /plugins",
        "GET /secrets",
        "POST /session",
        "POST /networks/x/connect",
        "POST /networks/x/disconnect",
        "GET /_ping/%2e%2e/images/json",
    ] {
        let (method, path) = route.split_once(' ').unwrap();
        let (status, body) = a.api(method, path, "");
        assert!(
            status == 403 && body.contains("does not offer"),
            "{route}: {body}"
        );
    }
    assert_eq!(a.api("GET", "/_ping", ""), (200, "OK".to_owned()));
}

#[test]
#[ignore = "needs Docker"]
fn an_engine_that_is_not_there_is_a_bad_gateway() {
    let project = scenario();
    let absent = project.root().join("absent.sock");
    let project = project.with_env("AMBER_DOCKER_SOCK", absent);
    let workbench = project.workbench();
    let (status, body) = workbench.probe("a").api("GET", "/version", "");
    assert_eq!(status, 502);
    assert_has(&body, "AMBER_DOCKER_SOCK");
}
