//! What needs no engine. The rest is tested against a real one, with the binary.

use hyper::{Method, StatusCode};
use serde_json::{Value, json};

use super::engine::Kind;
use super::fields::Fields;
use super::routes::{Action, Address, Treatment};
use super::*;

fn owner() -> Owner {
    Owner {
        component: "/a".into(),
        project: "p".into(),
        marks: [("amber.run".into(), "r".into())].into(),
    }
}

fn address(target: &str) -> Address {
    Address::parse(&target.parse().unwrap()).unwrap()
}

#[test]
fn a_path_is_decoded_and_normalised_before_it_is_matched() {
    let disguised = address("/v1.41//images/x/%2e%2E/../containers/./a%3Fb/exec?x=1;y=%26");
    assert_eq!(
        disguised.target(),
        "/v1.41/containers/a%3Fb/exec?x=1%3By%3D%26"
    );
    let treatment = disguised.treatment(&Method::POST).unwrap();
    assert_eq!(
        treatment,
        Treatment::Act(Kind::Container, Action::CreateExec)
    );
    assert!(
        address("/containers/a/b/exec")
            .treatment(&Method::POST)
            .is_err()
    );
    assert!(
        address("/images/a/b:1/json")
            .treatment(&Method::GET)
            .is_ok()
    );
}

#[test]
fn filters_keep_the_callers_terms_and_gain_the_owners() {
    let narrowed = |filters: Value| -> Value {
        serde_json::from_str(&owner().narrow(&filters.to_string()).unwrap()).unwrap()
    };
    let mut labels = json!({
        "amber.component=/a": true, "amber.project=p": true, "com.docker.compose.project=p": true,
    });
    assert_eq!(
        narrowed(json!({ "label": null })),
        json!({ "label": labels })
    );
    labels["x"] = json!(true);
    let expected = json!({ "label": labels, "name": { "n": true } });
    let inner_project = json!(["x", "com.docker.compose.project=mine"]);
    for label in [json!("x"), json!({ "x": true }), inner_project] {
        assert_eq!(narrowed(json!({ "label": label, "name": ["n"] })), expected);
    }
    for malformed in ["[]", "{", r#"{"label": 1}"#, r#"{"label": [1]}"#] {
        let refusal = owner().narrow(malformed).unwrap_err();
        assert_eq!(refusal.status, StatusCode::BAD_REQUEST);
    }
}

#[test]
fn a_caller_cannot_set_the_labels_that_amber_goes_by() {
    let given =
        json!({ "labels": { "amber.component": "/b", "amber.run.lock": "/x", "own": "1" } });
    let mut body = Fields::of(given, "the body").unwrap();
    owner().label(&mut body).unwrap();
    let labels = json!({
        "amber.component": "/a", "amber.project": "p", "com.docker.compose.project": "p",
        "amber.run": "r", "own": "1",
    });
    assert_eq!(json!(body), json!({ "Labels": labels }));
}
