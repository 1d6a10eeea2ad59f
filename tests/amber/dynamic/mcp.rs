//! Both APIs as MCP servers.

use super::*;

struct Server<'a> {
    actor: &'a Actor,
    /// An expression for its URL.
    base: &'static str,
    name: &'static str,
}

impl Server<'_> {
    fn request(&self, method: &str, params: Value) -> Value {
        let params = quoted(&params.to_string());
        self.actor.eval(&format!(
            "mcp({}, '{method}', json.loads({params}))",
            self.base
        ))
    }

    fn call(&self, tool: &str, arguments: &Value) -> Value {
        let name = format!("amber.v1.{}.{tool}", self.name.replace('-', "_"));
        self.request(
            "tools/call",
            json!({ "name": name, "arguments": arguments }),
        )
    }

    #[track_caller]
    fn data(&self, tool: &str, arguments: Value) -> Value {
        let reply = self.call(tool, &arguments);
        let (result, content) = (&reply["result"], &reply["result"]["structuredContent"]);
        assert_eq!(
            (&result["isError"], &content["op"]),
            (&json!(false), &arguments["op"]),
            "{reply}"
        );
        let text = result["content"][0]["text"].as_str().unwrap();
        assert_eq!(&serde_json::from_str::<Value>(text).unwrap(), content);
        content["data"].clone()
    }

    /// The JSON-RPC code, and amber's own.
    fn error(&self, tool: &str, arguments: Value) -> Value {
        let error = &self.call(tool, &arguments)["error"];
        json!([error["code"], error["data"]["code"]])
    }

    fn check_introduction(&self) {
        let hello = &self.actor.eval(&format!("initialize({})", self.base))[1]["result"];
        assert_eq!(hello["serverInfo"]["name"], format!("amber-{}", self.name));
        assert_eq!(hello["protocolVersion"], "2025-06-18");
        let tools = &self.request("tools/list", json!({}))["result"]["tools"];
        assert_eq!(tools[0]["annotations"]["readOnlyHint"], true);
        let uri = format!("amber://{}", self.name);
        assert_eq!(
            self.request("resources/list", json!({}))["result"]["resources"][0]["uri"],
            uri
        );
        let templates = self.request("resources/templates/list", json!({}));
        assert_eq!(
            templates["result"]["resourceTemplates"][0]["uriTemplate"],
            format!("{uri}/op/{{name}}")
        );
        let read = |uri: String| self.request("resources/read", json!({ "uri": uri }));
        let whole = read(uri.clone())["result"]["contents"][0]["text"].clone();
        for schema in [&tools[0]["inputSchema"], &tools[1]["inputSchema"]] {
            assert_eq!(schema["type"], "object");
            for op in schema["properties"]["op"]["enum"].as_array().unwrap() {
                let page = read(format!("{uri}/op/{}", op.as_str().unwrap()));
                let page = page["result"]["contents"][0]["text"].as_str().unwrap();
                assert!(whole.as_str().unwrap().contains(page));
            }
        }
        assert_eq!(read(format!("{uri}/op/none"))["error"]["code"], -32002);
        assert_eq!(
            self.error("inspect", json!({ "op": "none" })),
            json!([-32602, null])
        );
    }
}

#[test]
fn every_component_op_gives_what_its_route_does() {
    let project = realm();
    project.write(
        "bare.json5",
        "{ manifest_version: '0.4.0', program: { path: 'python3' } }",
    );
    let (_workbench, boss, _) = open(&project);
    let server = Server {
        actor: &boss,
        base: "CTL",
        name: "framework-component",
    };
    server.check_introduction();
    let create = json!({ "op": "create_child", "template": "job", "name": "j1" });
    assert_eq!(
        server.error("inspect", create.clone()),
        json!([-32602, null])
    );
    assert_eq!(server.data("mutate", create.clone())["child"]["name"], "j1");
    boss.child("j1").eval("'it has shared its provide'");
    for (op, method, path) in [
        ("list_templates", "GET", "/v1/templates"),
        ("get_template", "GET", "/v1/templates/job"),
        ("resolve_template", "POST", "/v1/templates/job/resolve"),
        ("list_children", "GET", "/v1/children"),
        ("get_child", "GET", "/v1/children/j1"),
        ("get_snapshot", "POST", "/v1/snapshot"),
    ] {
        let data = server.data(
            "inspect",
            json!({ "op": op, "template": "job", "child": "j1" }),
        );
        assert_eq!(data, ok(boss.ctl(method, path, Value::Null)), "{op}");
    }
    assert_eq!(
        server.error("mutate", create),
        json!([-32602, "name_conflict"])
    );
    let destroyed = server.data("mutate", json!({ "op": "destroy_child", "child": "j1" }));
    assert_eq!(destroyed, json!({ "child": "j1", "destroyed": true }));
    assert_eq!(
        server.error("inspect", json!({ "op": "get_child", "child": "j1" })),
        json!([-32002, "unknown_child"])
    );
    assert_eq!(
        server.error("inspect", json!({ "op": "get_child" })),
        json!([-32602, null])
    );
    let bare = json!({ "op": "create_child", "template": "any", "name": "b", "manifest": url_of(&project, "bare.json5") });
    assert_eq!(
        server.error("mutate", bare),
        json!([-32603, "prepare_failed"])
    );
}

#[test]
fn every_capability_op_acts_as_the_caller_and_as_nobody_else() {
    let project = grants::four();
    let workbench = project.workbench();
    let actors = grants::actors(&workbench);
    let [a, _, c, d] = actors.each_ref().map(|actor| Server {
        actor,
        base: "CAPS",
        name: "framework-dynamic-caps",
    });
    a.check_introduction();
    let held = a.data(
        "inspect",
        json!({ "op": "held_list", "holder_component_id": "components./a" }),
    );
    assert_eq!(held, ok(a.actor.caps("GET", "/v1/held", Value::Null)));
    let claim = json!({ "op": "held_list", "holder_component_id": "components./b" });
    assert_eq!(a.error("inspect", claim), json!([-32600, "unauthorized"]));

    let source = json!({ "kind": "root_authority", "root_authority_selector": held["held"][0]["root_authority_selector"] });
    let share =
        json!({ "op": "share", "source": source, "recipient_component_id": "components./c" });
    assert_eq!(
        d.error("mutate", share.clone()),
        json!([-32002, "unknown_handle"])
    );
    let grant = a.data("mutate", share);
    let held_id = &c.data(
        "inspect",
        json!({ "op": "inspect_ref", "ref": grant["ref"] }),
    )["held_id"];
    let made = c.data("mutate", json!({ "op": "materialize", "held_id": held_id }));
    assert_eq!(c.actor.whoever_is_at(&made["url"].to_string()), "/b");
    let revoke =
        json!({ "op": "revoke", "target": { "kind": "grant", "grant_id": grant["grant_id"] } });
    assert_eq!(
        d.error("mutate", revoke.clone()),
        json!([-32600, "caller_lacks_authority"])
    );
    a.data("mutate", revoke);
    assert_eq!(
        c.data(
            "inspect",
            json!({ "op": "held_detail", "held_id": held_id })
        )["state"],
        "revoked"
    );

    let session = &a.actor.eval("initialize(CAPS)")[0];
    assert_eq!(
        d.actor
            .eval(&format!("rpc(CAPS, {session}, 'tools/list', {{}})[1]")),
        404
    );
}

#[test]
#[ignore = "needs the official MCP SDK; see tests/amber/sdks.rs"]
fn the_official_client_creates_a_child_and_shares_with_it() {
    let project = realm();
    project.write("client.py", include_str!("../../sdks/dynamic_tools.py"));
    let (_workbench, boss, _) = open(&project);
    let python = crate::sdks::python();
    let output = boss.eval(&format!("shell('{python} ' + sys.path[0] + '/client.py')"));
    let expected = "amber.v1.framework_component.inspect amber.v1.framework_component.mutate\n\
                    children.j1\n-32002 unknown_child\ncreated\ntext/markdown";
    assert_eq!(output, expected);
}
