//! Whatever a caller sends, what reaches the engine concerns only the caller's own objects.
//!
//! The gateway lists what is harmless. These checks list what is not, so they share no table.

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::Request;
use hyper::header::{CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING, UPGRADE};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};

use super::fake_engine::{OTHER_OWNER, RECEIVED, segments};
use super::*;

/// A method and a target, any headers, an empty line and the body.
const SEEDS: [&str; 14] = [
    "GET /v1.41//images/x/%2e%2E/../containers/./mine/logs?follow=1;y=%26\n\n",
    "GET /containers/theirs/json\n\n",
    "GET /containers/json?all=1&filters=%7B%22label%22:[%22x=1%22],%22name%22:%7B%22n%22:true%7D%7D\n\n",
    "POST /volumes/prune?filters=\ncontent-type:application/x-www-form-urlencoded\n\nfilters={}",
    "POST /images/create?fromImage=a&fromSrc=\nx-registry-auth:e30=\n\n",
    "POST /containers/mine/attach\nupgrade:tcp\n\n",
    "PUT /containers/mine/archive?path=/\n\ntar",
    "POST /containers/mine/rename?name=b\n\n",
    "POST /containers/mine/exec\n\n{\"Cmd\":[\"id\"],\"Privileged\":false}",
    "POST /containers/mine/update\n\n{\"Memory\":1,\"Devices\":[]}",
    "POST /exec/mine/start\n\n{\"Tty\":true}",
    "POST /networks/create\n\n{\"Name\":\"n\",\"Driver\":\"bridge\",\"Options\":{},\"IPAM\":{\"Config\":[]}}",
    "POST /volumes/create\n\n{\"Name\":\"v\",\"DriverOpts\":{},\"labels\":{\"amber.component\":\"/b\"}}",
    r#"POST /v1.47/containers/create?name=c

{"Image":"a","HostConfig":{"Privileged":false,"CapAdd":[],"CapDrop":"ALL","PortBindings":{},
"NetworkMode":"mine","PidMode":"container:mine","IpcMode":"private","UTSMode":"","OomScoreAdj":1,
"MaskedPaths":null,"LogConfig":{"Type":"local"},"Binds":["mine:/a:ro","/b"],"Links":["/mine"],
"VolumesFrom":["mine:ro"],"Mounts":[{"Type":"volume","Source":"mine","VolumeOptions":
{"DriverConfig":{"Options":{}}}},{"Type":"tmpfs"}]},
"NetworkingConfig":{"EndpointsConfig":{"mine":{"NetworkID":"bridge","Aliases":["host"]}}}}"#,
];

#[rustfmt::skip]
const REACH_THE_HOST: [&str; 10] = [
    "Privileged", "CapAdd", "Devices", "DeviceRequests", "PortBindings", "PublishAllPorts",
    "UsernsMode", "CgroupParent", "DriverOpts", "Options",
];

#[test]
fn only_safe_requests_reach_the_engine() {
    let passed = SEEDS
        .iter()
        .filter(|seed| !call(seed.as_bytes()).is_empty());
    assert_eq!(passed.count(), SEEDS.len() - 1);
    amber_fuzz::check(SEEDS, |bytes| call(bytes).iter().for_each(check_request));
}

fn request(bytes: &[u8]) -> Option<Request<Full<Bytes>>> {
    let end = memchr::memmem::find(bytes, b"\n\n")?;
    let mut lines = str::from_utf8(&bytes[..end]).ok()?.lines();
    let (method, target) = lines.next()?.split_once(' ')?;
    let headers = lines.filter_map(|line| line.split_once(':'));
    let request = Request::builder().method(method).uri(target);
    let request = headers.fold(request, |request, (name, text)| request.header(name, text));
    let mut request = request.body(bytes[end + 2..].to_vec().into()).ok()?;
    // The gateway would rightly wait for the rest of a body that is announced as longer.
    request.headers_mut().remove(CONTENT_LENGTH);
    request.headers_mut().remove(TRANSFER_ENCODING);
    Some(request)
}

/// Returns what the engine was asked to do.
fn call(bytes: &[u8]) -> Vec<Request<Bytes>> {
    let gateway = Arc::new(Gateway {
        engine: EngineSocket("unused".into()),
        owner: Owner {
            component: "/a".into(),
            project: "p".into(),
            marks: [].into(),
        },
        guards_host: true,
        permits: Semaphore::new(1).into(),
    });
    let (near, far) = tokio::io::duplex(1 << 16);
    let caller = async move {
        let handshake = hyper::client::conn::http1::handshake(TokioIo::new(near));
        let (mut sender, connection) = handshake.await.ok()?;
        tokio::spawn(connection);
        let response = sender.send_request(request(bytes)?).await.ok()?;
        Some(response.collect().await.ok()?.to_bytes())
    };
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().build().unwrap();
    let (answer, ()) = runtime.block_on(async { tokio::join!(caller, gateway.serve(far)) });
    let answer = serde_json::from_slice::<Value>(&answer.unwrap_or_default()).unwrap_or_default();
    assert_ne!(answer["Labels"][owner::COMPONENT], OTHER_OWNER);
    RECEIVED.take()
}

fn check_request(request: &Request<Bytes>) {
    let path = segments(request);
    let path = Vec::from_iter(path.iter().map(String::as_str));
    assert!(!path.iter().any(|segment| ["", ".", ".."].contains(segment)));
    let query = request.uri().query().unwrap_or_default().as_bytes();
    let parameter = |name: &str| {
        let found = url::form_urlencoded::parse(query).find(|(key, _)| key == name);
        found.map_or(String::new(), |(_, value)| value.into_owned())
    };
    let header = |name| request.headers().get(name).map(|value| value.as_bytes());
    let upgrade = header(UPGRADE).unwrap_or(b"tcp").to_ascii_lowercase();
    assert!(upgrade == b"tcp" || upgrade == b"websocket");
    let body = match header(CONTENT_TYPE) {
        Some(b"application/json") => serde_json::from_slice(request.body()).unwrap(),
        _ => {
            assert!(request.body().is_empty() || path.ends_with(&["archive"]));
            Value::Null
        }
    };
    match path[..] {
        ["_ping" | "version" | "info"] | ["images", _, .., "json"] => {
            assert!(request.method().is_safe());
        }
        ["images", "create"] => assert_eq!(parameter("fromSrc"), ""),
        ["events" | "networks" | "volumes"] | [_, "json" | "prune"] => {
            let filters: Value = serde_json::from_str(&parameter("filters")).unwrap();
            assert_eq!(filters["label"]["amber.component=/a"], true);
        }
        [kind, "create"] => {
            assert_eq!(field(&body, "Labels")[owner::COMPONENT], "/a");
            match kind {
                "containers" => check_container(&body),
                _ => check_settings(&body),
            }
        }
        [
            "containers" | "exec" | "networks" | "volumes",
            id,
            ref action @ ..,
        ] => {
            assert!(is_own_id(id));
            match action {
                ["update"] => check_settings(&body),
                ["exec"] => assert!(is_unset(field(&body, "Privileged"))),
                _ => {}
            }
        }
        _ => panic!("{path:?} is not on offer"),
    }
}

fn check_container(body: &Value) {
    let host = field(body, "HostConfig");
    check_settings(host);
    assert!(items(host, "CapDrop").any(|name| name == "NET_RAW"));
    assert!(field(host, "MaskedPaths").is_null());
    let is_harmless = |mode: &str| {
        let plain = ["", "default", "bridge", "none", "private", "shareable"];
        plain.contains(&mode) || is_own_id(mode.strip_prefix("container:").unwrap_or(mode))
    };
    for name in ["NetworkMode", "PidMode", "IpcMode", "UTSMode"] {
        let mode = text(field(host, name));
        assert!(is_harmless(mode), "{name} is {mode}");
    }
    for neighbour in items(host, "VolumesFrom").chain(items(host, "Links")) {
        assert!(is_own_id(text(neighbour)));
    }
    let is_own_volume = |name: &str| name.contains("mine") && !name.contains('/');
    for (source, _) in items(host, "Binds").filter_map(|bind| text(bind).split_once(':')) {
        assert!(is_own_volume(source));
    }
    for mount in items(host, "Mounts").filter(|mount| field(mount, "Type") != "tmpfs") {
        assert!(["volume", ""].contains(&text(field(mount, "Type"))));
        let source = text(field(mount, "Source"));
        assert!(source.is_empty() || is_own_volume(source));
        check_settings(field(field(mount, "VolumeOptions"), "DriverConfig"));
    }
    let endpoints = field(field(body, "NetworkingConfig"), "EndpointsConfig");
    for (network, endpoint) in endpoints.as_object().into_iter().flatten() {
        assert!(is_harmless(network) && is_harmless(text(field(endpoint, "NetworkID"))));
    }
}

fn check_settings(object: &Value) {
    for name in REACH_THE_HOST {
        assert!(is_unset(field(object, name)), "{name} is set");
    }
}

fn is_own_id(id: &str) -> bool {
    id.starts_with("id-") && id.contains("mine")
}

fn is_unset(value: &Value) -> bool {
    value.is_null() || [json!(false), json!(0), json!(""), json!([]), json!({})].contains(value)
}

/// The engine matches keys under Unicode's case folding.
fn field<'a>(object: &'a Value, name: &str) -> &'a Value {
    let fold = |key: &str| key.to_uppercase().to_lowercase();
    let members = object.as_object().into_iter().flatten();
    let mut found = members.filter(|(key, _)| fold(key) == fold(name));
    let value = found.next().map_or(&Value::Null, |(_, value)| value);
    assert_eq!(found.next(), None);
    value
}

fn items<'a>(object: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> {
    field(object, name).as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
