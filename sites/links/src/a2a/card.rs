//! Agent cards, whose loopback URLs become the reader's own way to the agent.

use serde_json::{Map, Value};
use url::Url;

use crate::http::{LOCAL_HOSTS, decode};

pub(super) const PATHS: [&str; 2] = ["/.well-known/agent-card.json", "/.well-known/agent.json"];
const LARGEST_CARD: usize = 1 << 20;

/// The new card, uncompressed. `None` if this is no card, or nothing in it changes.
pub(super) fn rewrite(body: &[u8], encoding: Option<&[u8]>, base: &str) -> Option<Vec<u8>> {
    let text = decode(body, encoding, LARGEST_CARD)?;
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
    let mut card: Map<String, Value> = serde_json::from_slice(text).ok()?;
    let mut has_changed = card.get_mut("url").is_some_and(|url| rebase(url, base));
    for list in ["supportedInterfaces", "additionalInterfaces"] {
        let interfaces = card.get_mut(list).and_then(Value::as_array_mut);
        for url in interfaces
            .into_iter()
            .flatten()
            .filter_map(|i| i.get_mut("url"))
        {
            has_changed |= rebase(url, base);
        }
    }
    // They would no longer verify.
    card.remove("signatures");
    has_changed.then(|| Value::Object(card).to_string().into_bytes())
}

/// Returns whether the URL changed.
fn rebase(url: &mut Value, base: &str) -> bool {
    let Some(rest) = url.as_str().and_then(after_local_origin) else {
        return false;
    };
    let rest = rest.strip_prefix(['/', '\\']).unwrap_or(rest);
    let rebased = Value::from(format!("{base}/{rest}"));
    std::mem::replace(url, rebased) != *url
}

/// Cut from the text itself, since parsing would normalise the path.
fn after_local_origin(text: &str) -> Option<&str> {
    let url = Url::parse(text).ok()?;
    let is_local =
        matches!(url.scheme(), "http" | "https") && LOCAL_HOSTS.contains(&url.host_str()?);
    let (_, rest) = text.split_once(':').filter(|_| is_local)?;
    // Clients take any number of slashes for two, `\` for `/`, and tabs and line ends for nothing.
    let rest = rest.trim_start_matches(['/', '\\', '\t', '\n', '\r']);
    Some(
        rest.find(['/', '\\', '?', '#'])
            .map_or("", |start| &rest[start..]),
    )
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const BASE: &str = "http://127.0.0.1:20001";

    fn rewritten(card: &Value) -> Option<Value> {
        let bytes = rewrite(card.to_string().as_bytes(), None, BASE)?;
        Some(serde_json::from_slice(&bytes).unwrap())
    }

    #[test]
    fn local_urls_get_the_readers_base_and_lose_the_signatures() {
        let card = json!({
            "url": "http://localhost:9009/rpc/../x?v=1#top",
            "supportedInterfaces": [{"url": "http://0.0.0.0:9009"}, {"url": "https://[::]?a"}, 7],
            "additionalInterfaces": [{"url": "https://agents.example.com/a"}, {"url": null}],
            "documentationUrl": "http://localhost:9009/docs",
            "signatures": [],
        });
        let expected = json!({
            "url": "http://127.0.0.1:20001/rpc/../x?v=1#top",
            "supportedInterfaces": [
                {"url": "http://127.0.0.1:20001/"}, {"url": "http://127.0.0.1:20001/?a"}, 7,
            ],
            "additionalInterfaces": [{"url": "https://agents.example.com/a"}, {"url": null}],
            "documentationUrl": "http://localhost:9009/docs",
        });
        assert_eq!(rewritten(&card), Some(expected));
    }

    #[test]
    fn the_host_is_found_after_any_number_of_slashes() {
        let expected = json!({"url": "http://127.0.0.1:20001/rpc?next=http://a/b"});
        for slashes in ["", "/", "///", "\\/", "/\t/"] {
            let url = format!("http:{slashes}localhost:9009/rpc?next=http://a/b");
            assert_eq!(rewritten(&json!({ "url": url })).as_ref(), Some(&expected));
        }
    }

    #[test]
    fn a_path_that_starts_with_a_backslash_is_kept() {
        let card = json!({"url": "http://localhost:9009\\rpc"});
        let expected = json!({"url": "http://127.0.0.1:20001/rpc"});
        assert_eq!(rewritten(&card), Some(expected));
    }

    #[test]
    fn anything_else_passes_through() {
        for body in [
            json!({"url": "http://127.0.0.1:20001/", "signatures": []}),
            json!({"url": "grpc://localhost:1"}),
            json!({"url": "http://localhost.example.com/"}),
            json!([{"url": "http://localhost:1"}]),
        ] {
            assert_eq!(rewritten(&body), None, "{body}");
        }
    }
}
