//! What works.

use super::*;
use crate::harness::{eventually, get, request, serve};

/// Through whichever form the probe's `docker` uses.
pub fn use_the_client(probe: &Probe) {
    assert_eq!(
        probe.sh("id -u; test -S /var/run/docker.sock && echo socket"),
        "1234\nsocket"
    );
    assert_eq!(
        probe.sh("run --rm $IMAGE sh -c 'echo hi; exit 3'; echo $?"),
        "hi\n3"
    );
    assert_eq!(probe.sh("seq 200000 | run --rm -i $IMAGE wc -l"), "200000");
    let id =
        probe.sh("run -di --init $IMAGE sh -c 'echo started; read line; echo got $line; read end'");
    assert_eq!(
        probe.sh(&format!(
            "echo in | docker exec -i {id} sh -c 'cat; exit 4'; echo $?"
        )),
        "in\n4"
    );
    eventually(|| match probe.sh(&format!("docker logs {id}")) {
        logs if logs == "started" => Ok(()),
        logs => Err(logs),
    });
    // The client stops listening when its input or the container ends, so both outlast the answer.
    let attach = format!(
        "(echo word; docker wait {id}) | docker attach {id} | (head -1; docker kill {id} >/dev/null)"
    );
    assert_eq!(probe.sh(&attach), "got word");
    assert_eq!(probe.sh(&format!("docker rm {id}")), id);
}

#[test]
#[ignore = "needs Docker"]
fn a_user_who_is_not_root_runs_containers_through_the_slot_and_the_mount() {
    let project = scenario();
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    assert_eq!(a.sh("echo $DOCKER_HOST"), "tcp://127.0.0.1:20000");
    use_the_client(&a);
    use_the_client(&b);
    let name = a.make_one_of_each();
    assert_eq!(a.sh("DOCKER_HOST= docker ps --format '{{.Names}}'"), name);
}

#[test]
#[ignore = "needs Docker"]
fn every_route_serves_the_callers_own_objects() {
    let project = scenario();
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let name = a.make_one_of_each();
    for command in [
        "docker version && docker info && docker image inspect $IMAGE",
        "docker network inspect $N && docker volume inspect $N && docker volume create $N",
        "docker top $N && docker diff $N && docker stats --no-stream $N",
        "docker cp /usr/bin/docker $N:/v/big && docker cp $N:/v/big /tmp/ && cmp /tmp/big /usr/bin/docker",
        "docker export $N | head -c 1000 >/dev/null",
        "docker pause $N && docker unpause $N && docker restart $N && docker update --cpu-shares 512 $N",
        "docker rename $N $N-2 && docker rename $N-2 $N",
        "run --rm --network $N --link $N:peer $IMAGE python3 -c 'import socket; socket.gethostbyname(\"peer\")'",
        "run --rm --network container:$N --pid container:$N --volumes-from $N:ro $IMAGE test -s /v/big",
        "run --rm --mount source=$N,target=/v --mount type=tmpfs,target=/t -v /anonymous $IMAGE test -s /v/big",
        "run --rm --security-opt no-new-privileges --network none -m 64m --log-driver none $IMAGE true",
        "docker exec -t $N true && docker stop $N && docker start $N",
    ] {
        let said = a.sh(&format!("N={name}; {command} && echo fine"));
        assert!(said.ends_with("fine"), "{command}: {said}");
    }
    assert_eq!(a.api("HEAD", "/_ping", "").0, 200);
    assert_eq!(a.create(json!({ "Labels": null })).0, 201);
    let labels = a.sh(&format!(
        "docker inspect -f '{{{{json .Config.Labels}}}}' --type container {name}"
    ));
    let labels: Value = serde_json::from_str(&labels).unwrap();
    assert_eq!(labels["amber.component"], "/a");
    assert_eq!(
        labels["amber.project"],
        labels["com.docker.compose.project"]
    );
    let events = a.sh("docker events --since 0 --until 0s --format '{{.Actor.Attributes}}'");
    assert!(
        events
            .lines()
            .all(|line| line.contains("amber.component:/a")),
        "{events}"
    );
    assert_has(&events, &name);
    a.sh(&format!("docker kill {name}; docker wait {name}"));
    a.sh(&format!(
        "docker container prune -f; docker network prune -f; docker volume rm {name}"
    ));
    assert_eq!(count_named(&name), 0);
}

#[test]
#[ignore = "needs Docker"]
fn a_pull_reaches_the_registry_with_the_callers_credentials() {
    let address = serve("127.0.0.1", |head| {
        let status = if head.contains("Basic bWU6cHc=") {
            403
        } else {
            401
        };
        let body =
            format!(r#"{{"errors": [{{"code": "UNKNOWN", "message": "mock says {status}"}}]}}"#);
        let headers = "WWW-Authenticate: Basic realm=\"test\"\r\nContent-Type: application/json";
        format!("HTTP/1.0 {status} No\r\n{headers}\r\n\r\n{body}")
    });
    let project = scenario();
    let workbench = project.workbench();
    let settings = json!({ "auths": { address.to_string(): { "auth": "bWU6cHc=" } } });
    let said = workbench.probe("b").sh(&format!(
        "echo '{settings}' >/tmp/config.json; docker --config /tmp pull {address}/team/app:1"
    ));
    assert_has(&said, "mock says 403");
}

#[test]
#[ignore = "needs Docker"]
fn the_example_runs_each_job_in_a_container() {
    let project = Project::example("docker-access").using(&Docker::shared());
    Docker::shared().run(&["image", "inspect", &test_image()]);
    let project = project.with_env("AMBER_CONFIG_IMAGE", test_image());
    let workbench = project.workbench();
    let url = workbench.export_url("runner");
    get(&url);
    assert_eq!(request("POST", &url, "echo $((6 * 7))").body, "42\n");
    let refused = request("POST", &format!("{url}/privileged"), "id");
    assert_eq!(refused.status, 403);
    assert_has(&refused.body, "HostConfig.Privileged would reach the host");
}
