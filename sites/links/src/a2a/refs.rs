//! Turns each capability in a JSON message into a URL that works for its receiver.

use std::ops::Range;

use bytes::Bytes;
use hyper::header::{CONTENT_LENGTH, HeaderMap};

use super::{drop_validators, is_json};
use crate::http::Payload;
use crate::{ApiHandler, RefError};

const KEY: &str = "ref";

/// Only a body that has been read whole is looked into. All its other bytes stay as they are.
pub(super) fn redeem(
    api_handler: &dyn ApiHandler,
    receiver: Option<&str>,
    headers: &mut HeaderMap,
    payload: &mut Payload,
) -> Result<(), RefError> {
    let Payload::Whole(body) = payload else {
        return Ok(());
    };
    if !is_json(headers) || memchr::memmem::find(body, b"amber:").is_none() {
        return Ok(());
    }
    let (mut output, mut copied) = (Vec::new(), 0);
    for span in values_of_key(body) {
        let text = serde_json::from_slice::<String>(&body[span.clone()]).unwrap_or_default();
        if let Some(url) = api_handler.redeem(receiver, &text).transpose()? {
            output.extend_from_slice(&body[copied..span.start]);
            output.extend_from_slice(serde_json::Value::from(url).to_string().as_bytes());
            copied = span.end;
        }
    }
    if copied > 0 {
        output.extend_from_slice(&body[copied..]);
        drop_validators(headers);
        headers.insert(CONTENT_LENGTH, output.len().into());
        *body = Bytes::from(output);
    }
    Ok(())
}

/// Where each string under [`KEY`] lies, quotes included, at any depth.
fn values_of_key(json: &[u8]) -> Vec<Range<usize>> {
    let is_key = |span: &Range<usize>| {
        serde_json::from_slice::<String>(&json[span.clone()]).is_ok_and(|k| k == KEY)
    };
    let (mut found, mut previous) = (Vec::new(), 0..0);
    while let Some(string) = next_string(json, previous.end) {
        if json[previous.end..string.start].trim_ascii() == b":" && is_key(&previous) {
            found.push(string.clone());
        }
        previous = string;
    }
    found
}

fn next_string(json: &[u8], from: usize) -> Option<Range<usize>> {
    let start = from + memchr::memchr(b'"', &json[from..])?;
    let mut at = start + 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', json.get(at..)?)?;
        if json[at] == b'"' {
            return Some(start..at + 1);
        }
        at += 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_strings_under_the_key_and_nothing_that_only_looks_so() {
        let json = br#"{"a":[{"ref" : "one"}],"text":"\"ref\":\"no\\","refs":"no","l":["ref","no"],
            "ref":{"x":"no"},"r\u0065f":"two","ref":"cut \"#;
        let found = values_of_key(json).into_iter().map(|span| &json[span]);
        assert_eq!(Vec::from_iter(found), [b"\"one\"", b"\"two\""]);
    }
}
