//! The address of an outside service, which may carry credentials.

use percent_encoding::percent_decode_str;
use url::Url;

use crate::Secrets;

const CREDENTIAL_WORDS: [&str; 7] = ["key", "token", "secret", "sig", "pass", "auth", "code"];
/// A query value this long is taken for a credential, whatever its name.
const CREDENTIAL_LENGTH: usize = 16;

/// The error never repeats `text`.
pub(super) fn parse(text: &str) -> Result<Url, String> {
    let text = text.trim();
    let port = text.rsplit_once(':').map(|(_, port)| port);
    let is_bare = !text.contains('/') && port.is_some_and(|port| port.parse::<u16>().is_ok());
    let has_scheme = |scheme| text.to_ascii_lowercase().starts_with(scheme);
    let parsed = if text.contains(char::is_whitespace) {
        return Err("the URL holds white space; write a space as %20".to_owned());
    } else if is_bare {
        Url::parse(&format!("http://{text}"))
    } else if has_scheme("http://") || has_scheme("https://") {
        Url::parse(text)
    } else {
        return Err("it must be an http:// or https:// URL, or HOST:PORT".to_owned());
    };
    parsed.map_err(|error| format!("it is not a URL: {error}"))
}

/// The parts to mask wherever they occur. `format=json` is not one, or no log could say "json".
pub(super) fn secrets(url: &Url) -> Vec<String> {
    let is_credential = |(name, value): &(&str, &str)| {
        let name = name.to_ascii_lowercase();
        value.len() >= CREDENTIAL_LENGTH || CREDENTIAL_WORDS.iter().any(|w| name.contains(w))
    };
    let pairs = url.query().unwrap_or_default().split('&');
    let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or(("", pair)));
    let written = pairs.filter(is_credential).map(|(_, value)| value);
    let written = written.chain([url.password().unwrap_or(url.username())]);
    written
        .flat_map(|part| [part.to_owned(), decoded(part)])
        .collect()
}

fn decoded(part: &str) -> String {
    percent_decode_str(part).decode_utf8_lossy().into_owned()
}

/// The URL as it may be shown: without its user, password or query.
pub(crate) fn redacted(url: &Url) -> String {
    let mask = Secrets::MASK;
    let has_user = !url.username().is_empty() || url.password().is_some();
    let user = if has_user {
        format!("{mask}@")
    } else {
        String::new()
    };
    let query = url.query().map(|_| format!("?{mask}")).unwrap_or_default();
    let place = &url[url::Position::BeforeHost..url::Position::AfterPath];
    format!("{}://{user}{place}{query}", url.scheme())
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        // The host of a `tcp://` URL is never read as an address.
        Some(url::Host::Domain(name)) => name == "localhost" || name == "127.0.0.1",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_urls_and_bare_addresses_only() {
        for (text, expected) in [
            (" localhost:8080\n", "http://localhost:8080/"),
            ("[::1]:81", "http://[::1]:81/"),
            ("HTTPS://example.com/v1?a=b", "https://example.com/v1?a=b"),
        ] {
            assert_eq!(parse(text).unwrap().as_str(), expected);
        }
        for text in [
            "example.com",
            "ftp://example.com",
            "http://",
            "http://a b",
            "a:99999",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn credentials_are_neither_shown_nor_logged() {
        let url = parse("https://me:p%40ssword@example.com/v1?format=json&api_key=k-123").unwrap();
        assert_eq!(redacted(&url), "https://********@example.com/v1?********");
        let secrets = Secrets::new(secrets(&url));
        assert_eq!(
            secrets.mask("json p@ssword k-123"),
            "json ******** ********"
        );
    }
}
