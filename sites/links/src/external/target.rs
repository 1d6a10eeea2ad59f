//! Joins a request's target to the configured URL, which it can never leave.

use hyper::Uri;
use url::Url;

/// `None` if the request hides a `..` that only some servers would see.
pub(super) fn join(base: &Url, request: &Uri) -> Option<String> {
    let prefix = base.path().trim_end_matches('/');
    let segments = resolve_dots(request.path());
    if !prefix.is_empty() && segments.iter().any(|segment| hides_a_parent(segment)) {
        return None;
    }
    let path = segments.join("/");
    let mut target = match path.trim_start_matches('/') {
        "" if !prefix.is_empty() => prefix.to_owned(),
        path => format!("{prefix}/{path}"),
    };
    let queries = [base.query(), request.query()].into_iter().flatten();
    for (query, separator) in queries.filter(|query| !query.is_empty()).zip(['?', '&']) {
        target.push(separator);
        target.push_str(query);
    }
    Some(target)
}

fn resolve_dots(path: &str) -> Vec<&str> {
    let mut resolved = Vec::new();
    let mut ends_in_dots = false;
    for segment in path.split('/').skip(1) {
        let decoded = with_plain_dots(segment);
        ends_in_dots = matches!(decoded.as_str(), "." | "..");
        if decoded == ".." {
            resolved.pop();
        } else if !ends_in_dots {
            resolved.push(segment);
        }
    }
    resolved.extend(ends_in_dots.then_some(""));
    resolved
}

fn with_plain_dots(segment: &str) -> String {
    segment.to_ascii_lowercase().replace("%2e", ".")
}

/// Servers differ on whether `%2f`, a backslash or `;` ends a segment.
fn hides_a_parent(segment: &str) -> bool {
    let decoded = with_plain_dots(segment)
        .replace("%2f", "/")
        .replace("%5c", "/");
    decoded.split(['/', '\\', ';']).any(|part| part == "..")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn joined(base: &str, request: &str) -> Option<String> {
        let base = Url::parse(&format!("https://api.example.com{base}")).unwrap();
        join(&base, &request.parse().unwrap())
    }

    #[test]
    fn joins_paths_and_queries() {
        for (base, request, upstream) in [
            ("", "/v1/chat?n=1", "/v1/chat?n=1"),
            ("", "/", "/"),
            ("/team/", "/v1/chat", "/team/v1/chat"),
            ("/team/", "//v1//a%2Fb/?q='", "/team/v1//a%2Fb/?q='"),
            ("/mcp", "/", "/mcp"),
            ("/mcp/", "/", "/mcp"),
            ("/mcp?key=k", "/?n=1", "/mcp?key=k&n=1"),
        ] {
            assert_eq!(joined(base, request).as_deref(), Some(upstream));
        }
    }

    #[test]
    fn keeps_requests_inside_the_prefix() {
        for (request, upstream) in [
            ("/../admin", Some("/team/admin")),
            ("/a/%2E%2e/.%2e/./admin", Some("/team/admin")),
            ("/a/b/..", Some("/team/a/")),
            ("/..", Some("/team")),
            ("/a..b/...", Some("/team/a..b/...")),
            ("/..%2Fadmin", None),
            ("/%2e%2e%5cadmin", None),
            ("/..;/admin", None),
        ] {
            assert_eq!(joined("/team", request).as_deref(), upstream, "{request}");
        }
    }
}
