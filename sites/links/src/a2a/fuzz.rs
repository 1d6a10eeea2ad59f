//! One body, taken as a stream, as an agent card and as a message with capabilities.

use async_trait::async_trait;
use hyper::Request;
use hyper::body::Incoming;
use hyper::header::{CONTENT_LENGTH, CONTENT_TYPE, HeaderMap};
use serde_json::Value;
use url::{Position, Url};

use super::directory::Base;
use super::scanner::Scanner;
use super::{card, refs};
use crate::http::Payload;
use crate::{ApiHandler, RefError, Verdict};

const READER: &str = "http://127.0.0.1:20001";
const SEEDS: [&str; 5] = [
    r#"{"parts":[{"text":"(https://localhost:20001/a?b) \"http://[::1]:2000\"\n"}],"n":1.5}"#,
    "data: http://127.0.0.1:200011 amber://route/cGxheWVy/rpc git+http://127.0.0.1:2000\n\n",
    r#"{"url":"http://localhost:9009/rpc/../x?v=1#top","signatures":[],"name":"a"}"#,
    r#"{"supportedInterfaces":[{"url":"https://u:p@[::]?a"},7],"additionalInterfaces":[{"url":"http:/0.0.0.0"}]}"#,
    r#"{"a":[{"ref" : "amber:one"}],"text":"\"ref\":\"amber:\\","l":["ref","amber:"],"r\u0065f":"amber:two"}"#,
];

#[test]
fn only_urls_are_rewritten() {
    amber_fuzz::check(SEEDS, |body| {
        let scanned = scan([body]);
        assert_eq!(scan(amber_fuzz::pieces(body)), scanned);
        let (card, redeemed) = (card::rewrite(body, None, READER), redeem(body));
        let Ok(mut sent) = serde_json::from_slice::<Value>(body) else {
            return;
        };
        let read = |bytes: &[u8]| serde_json::from_slice::<Value>(bytes).unwrap();
        read(&scanned);
        if let Some(card) = card {
            assert_eq!(card::rewrite(&card, None, READER), None);
            sent.as_object_mut().unwrap().remove("signatures");
            check_card(&sent, &read(&card));
        }
        let mut expected = read(body);
        // A body is looked into only if it spells the scheme without escapes.
        if memchr::memmem::find(body, b"amber:").is_some() {
            redeem_in_tree(&mut expected);
        }
        assert_eq!(read(&redeemed), expected);
    });
}

fn scan<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    let base = |port, provide: &str| Base {
        address: ([127, 0, 0, 1], port).into(),
        prefix: String::new(),
        provide: provide.to_owned(),
    };
    let sender = [base(2000, "judge"), base(20001, "player")];
    let mut scanner = Scanner::new(&sender, &[base(20003, "player")]);
    let (mut input, mut output) = (Vec::new(), Vec::new());
    for chunk in chunks {
        input.extend_from_slice(chunk);
        output.extend(scanner.push(chunk));
    }
    output.extend(scanner.finish());
    assert_eq!(scanner.has_changed, output != input);
    output
}

/// Whatever differs is a URL that leads to the same place behind the reader's base.
fn check_card(sent: &Value, read: &Value) {
    match (sent, read) {
        _ if sent == read => {}
        (Value::Object(sent), Value::Object(read)) => {
            assert!(sent.keys().eq(read.keys()));
            (sent.values().zip(read.values())).for_each(|(sent, read)| check_card(sent, read));
        }
        (Value::Array(sent), Value::Array(read)) => {
            assert_eq!(sent.len(), read.len());
            (sent.iter().zip(read)).for_each(|(sent, read)| check_card(sent, read));
        }
        _ => {
            let [sent, read] = [sent, read].map(|url| Url::parse(url.as_str().unwrap()).unwrap());
            assert_eq!(&read[..Position::BeforePath], READER);
            assert_eq!(read[Position::BeforePath..], sent[Position::BeforePath..]);
        }
    }
}

struct Generous;

#[async_trait]
impl ApiHandler for Generous {
    async fn receive(&self, _: &str, _: Request<Incoming>) -> Verdict {
        unreachable!("redeeming makes no call")
    }

    fn redeem(&self, _: Option<&str>, text: &str) -> Option<Result<String, RefError>> {
        Some(Ok(format!("{READER}/{}", text.strip_prefix("amber:")?)))
    }
}

fn redeem(body: &[u8]) -> Vec<u8> {
    let mut headers = HeaderMap::new();
    headers.insert(CONTENT_TYPE, "application/json".parse().unwrap());
    headers.insert(CONTENT_LENGTH, body.len().into());
    let mut payload = Payload::Whole(body.to_vec().into());
    assert!(refs::redeem(&Generous, None, &mut headers, &mut payload).is_ok());
    let Payload::Whole(redeemed) = payload else {
        panic!("the body is no longer whole");
    };
    assert_eq!(headers[CONTENT_LENGTH], redeemed.len().to_string());
    redeemed.into()
}

fn redeem_in_tree(value: &mut Value) {
    if let Some(Value::String(text)) = value.get_mut("ref")
        && let Some(Ok(url)) = Generous.redeem(None, text)
    {
        *text = url;
    }
    match value {
        Value::Array(items) => items.iter_mut().for_each(redeem_in_tree),
        Value::Object(members) => members.values_mut().for_each(redeem_in_tree),
        _ => {}
    }
}
