//! Calls through a materialised grant, and refs in A2A messages.

use super::grants::{actors, four};
use super::*;
use crate::harness::{try_request, wait_until};

/// Makes a probe echo what it gets, and hold a stream or an upgrade open.
const ECHO: &str = r#"
def echo(self):
    if self.path in ("/stream", "/upgrade"):
        upgrade = b"101 Switching\r\nConnection: upgrade\r\nUpgrade: x"
        head = upgrade if self.path == "/upgrade" else b"200 OK\r\nContent-Type: text/event-stream"
        self.wfile.write(b"HTTP/1.1 " + head + b"\r\n\r\ndata: one\n\n")
        self.rfile.read(1)
        closed.append(self.path)
        return
    sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
    seen = {"path": self.path, "peer": self.headers["x-amber-peer-id"], "url": "http://localhost:8080/rpc", "sent": sent}
    body = globals().pop("reply", None) or json.dumps(seen)
    self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n{body}".encode())
closed = []
Handler.do_PUT = Handler.do_GET = echo
"#;

fn make_echo(actor: &Actor) {
    actor.eval(&format!("exec({}, globals())", quoted(ECHO)));
}

#[test]
fn a_handle_is_a_link_to_the_provider_that_names_the_holder() {
    let project = four();
    let workbench = project.workbench();
    let [a, b, c, d] = actors(&workbench);
    make_echo(&b);
    let reference = format!(
        "{}notes?id=4",
        a.eval("share('b.api', '/c')")["ref"].as_str().unwrap()
    );
    let made = ok(c.caps("POST", "/v1/materialize", json!({ "ref": reference })));
    let base = "CAPS + '/v1/handles/hdl_0000000000000000'";
    assert_eq!(made["url"], c.eval(&format!("{base} + '/notes?id=4'")));
    assert_eq!(
        c.eval("caps('materialize', held_id=held('b.api'))['url']"),
        c.eval(base)
    );
    for (appended, path) in [("/notes?id=4", "/notes?id=4"), ("", "/"), ("?a=1", "/?a=1")] {
        let seen = ok(c.send("PUT", &format!("{base} + '{appended}'"), json!(1)));
        assert_eq!(
            (&seen["path"], &seen["peer"], &seen["sent"]),
            (&json!(path), &json!("/c"), &json!("1"))
        );
    }
    assert_eq!(d.whoever_is_at(base), 410);
    let _ = try_request("POST", &b.url, "os._exit(0)");
    assert_eq!(c.whoever_is_at(base), 502);
}

#[test]
fn a_redirect_stays_beneath_the_handle() {
    let project = four();
    let workbench = project.workbench();
    let [a, b, c, _] = actors(&workbench);
    let redirect = r#"
def redirect(self):
    onward = {"/one": f"http://{self.headers['Host']}/two", "/two": "/three"}.get(self.path)
    head = f"302 Found\r\nLocation: {onward}" if onward else "200 OK"
    self.wfile.write(f"HTTP/1.0 {head}\r\n\r\n{self.path}".encode())
Handler.do_GET = redirect
"#;
    b.eval(&format!("exec({}, globals())", quoted(redirect)));
    a.eval("share('b.api', '/c')");
    let url = "caps('materialize', held_id=held('b.api'))['url'] + '/one'";
    let follow = format!("__import__('urllib.request').request.urlopen({url}).read().decode()");
    assert_eq!(c.eval(&follow), "/three");
}

#[test]
fn revoking_closes_open_streams_and_upgrades() {
    let project = four();
    let workbench = project.workbench();
    let [a, b, c, _] = actors(&workbench);
    make_echo(&b);
    a.eval("share('b.api', '/c')");
    let open = r#"
handle = urlsplit(caps("materialize", held_id=held("b.api"))["url"])
def hold(path, headers=""):
    link = socket.create_connection(("127.0.0.1", handle.port), timeout=30)
    link.sendall(f"GET {handle.path}{path} HTTP/1.1\r\nHost: x\r\n{headers}\r\n".encode())
    seen = b""
    while b"data: one" not in seen:
        seen += link.recv(999)
    return link
def has_ended(link):
    try:
        while link.recv(999):
            pass
    except ConnectionResetError:
        pass
    return True
links = [hold("/stream"), hold("/stream"), hold("/upgrade", "Connection: upgrade\r\nUpgrade: x\r\n")]
"#;
    c.eval(&format!("exec({}, globals())", quoted(open)));
    assert_eq!(b.eval("closed"), json!([]));
    a.eval("caps('revoke', held_id=held('b.api'))");
    assert_eq!(
        c.eval("[has_ended(link) for link in links]"),
        json!([true, true, true])
    );
    wait_until("the provider's ends to close", || {
        b.eval("len(closed)") == 3
    });
}

#[test]
fn an_external_slot_can_be_shared_and_a_tcp_link_cannot_be_materialised() {
    let project = four();
    project.edit_json("b.json5", |b| {
        let raw = json!({ "name": "raw", "port": 9000, "protocol": "tcp" });
        b["program"]["network"]["endpoints"]
            .as_array_mut()
            .unwrap()
            .push(raw);
        b["provides"]["raw"] = json!({ "kind": "http", "endpoint": "raw" });
    });
    project.edit_json("scenario.json5", |root| {
        root["slots"]["outside"] = json!({ "kind": "http", "optional": true });
        root["bindings"][0] = json!({ "to": "#a.next", "from": "slots.outside", "weak": true });
    });
    let workbench = project.workbench();
    let [a, b, c, d] = actors(&workbench);
    let materialize =
        |grant: &Value| c.caps("POST", "/v1/materialize", json!({ "ref": grant["ref"] }));
    refused(
        materialize(&b.eval("share('b.raw', '/c')")),
        "503 path_establishment_failed",
    );
    let grant = a.eval("share('outside', '/c')");
    refused(materialize(&grant), "503 origin_unavailable");
    for (service, moniker) in [(&d, "/d"), (&b, "/b")] {
        project.write(
            ".env",
            &format!("AMBER_EXTERNAL_SLOT_OUTSIDE_URL={}", service.url),
        );
        wait_until("the slot's new URL", || match materialize(&grant) {
            (200, made) => c.whoever_is_at(&made["url"].to_string()) == moniker,
            _ => false,
        });
    }
}

#[test]
fn a_ref_in_an_a2a_message_arrives_as_the_receivers_url() {
    let project = four();
    project.edit_json("a.json5", |a| a["slots"]["next"]["kind"] = json!("a2a"));
    project.edit_json("b.json5", |b| b["provides"]["api"]["kind"] = json!("a2a"));
    let workbench = project.workbench();
    let [a, b, c, d] = actors(&workbench);
    make_echo(&b);
    let reference = |grant: Value| format!("{}notes?id=4", grant["ref"].as_str().unwrap());
    let (for_b, for_a) = (
        reference(c.eval("share('c.api', '/b')")),
        reference(d.eval("share('d.api', '/a')")),
    );
    let handle = |actor: &Actor| actor.eval("CAPS + '/v1/handles/hdl_0000000000000000/notes?id=4'");
    let message = |reference: &str| json!({ "parts": [{ "ref": reference }], "text": reference });
    let send = |body| a.send("PUT", "os.environ['NEXT']", body);

    let sent: Value =
        serde_json::from_str(ok(send(message(&for_b)))["sent"].as_str().unwrap()).unwrap();
    assert_eq!(
        sent,
        json!({ "parts": [{ "ref": handle(&b) }], "text": for_b })
    );
    assert_eq!(b.whoever_is_at(&handle(&b).to_string()), "/c");
    refused(send(message(&for_a)), "403 recipient_mismatch");
    let reply_with = |reference| {
        b.eval(&format!(
            "globals().update(reply={})",
            quoted(&message(reference).to_string())
        ))
    };
    reply_with(&for_a);
    assert_eq!(ok(send(json!({})))["parts"][0]["ref"], handle(&a));
    reply_with(&for_b);
    refused(send(json!({})), "403 recipient_mismatch");

    a.eval("share('b.api', '/d')");
    let agent = d.eval("caps('materialize', held_id=held('b.api'))['url']");
    let card = ok(d.send(
        "GET",
        &format!("{agent} + '/.well-known/agent-card.json'"),
        Value::Null,
    ));
    assert_eq!(card["url"], format!("{}/rpc", agent.as_str().unwrap()));
}
