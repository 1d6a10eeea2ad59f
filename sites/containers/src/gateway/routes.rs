//! Which requests are let through, and on what terms.

use hyper::{Method, Uri};
use percent_encoding::percent_decode_str;
use url::form_urlencoded;

use super::engine::{Kind, target};
use super::refusal::Refusal;

/// In older versions, starting a container could replace its whole host configuration.
const OLDEST_API: [u32; 2] = [1, 24];

/// A request's target, decoded and normalised.
pub(super) struct Address {
    version: Option<String>,
    pub path: Vec<String>,
    query: Vec<(String, String)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Treatment {
    Forward,
    /// Narrowed to the caller's objects.
    Filter,
    Create(Kind),
    /// On the object that the second segment names, if the caller owns it.
    Act(Kind, Action),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Plain,
    Rename,
    Update,
    Upload,
    Attach,
    CreateExec,
    StartExec,
    Checkpoint,
}

impl Address {
    pub fn parse(uri: &Uri) -> Result<Self, Refusal> {
        let decoded = percent_decode_str(uri.path()).decode_utf8();
        let decoded = decoded.map_err(|_| Refusal::malformed("the path is not UTF-8"))?;
        let mut path = Vec::new();
        for segment in decoded.split('/') {
            match segment {
                "" | "." => {}
                ".." => drop(path.pop()),
                _ => path.push(segment.to_owned()),
            }
        }
        let level = path.first().and_then(|first| api_level(first));
        if level
            .as_deref()
            .is_some_and(|level| level < &OLDEST_API[..])
        {
            let [major, minor] = OLDEST_API;
            let why = format!("this API version is too old; use {major}.{minor} or newer");
            return Err(Refusal::malformed(why));
        }
        let query = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        Ok(Self {
            version: level.map(|_| path.remove(0)),
            path,
            query: query.into_owned().collect(),
        })
    }

    pub fn target(&self) -> String {
        let path = self.version.iter().chain(&self.path);
        target(path.map(String::as_str), &self.query)
    }

    /// Of several, the engine takes the first.
    pub fn parameter(&self, name: &str) -> &str {
        let found = self.query.iter().find(|(key, _)| key == name);
        found.map_or("", |(_, value)| value)
    }

    pub fn set_parameter(&mut self, name: &str, value: String) {
        self.query.retain(|(key, _)| key != name);
        self.query.push((name.to_owned(), value));
    }

    pub fn treatment(&self, method: &Method) -> Result<Treatment, Refusal> {
        use Treatment::{Act, Create, Filter, Forward};
        let path = Vec::from_iter(self.path.iter().map(String::as_str));
        let is_pull =
            !self.parameter("fromImage").is_empty() && self.parameter("fromSrc").is_empty();
        Ok(match (method.as_str(), &path[..]) {
            ("GET" | "HEAD", ["_ping"])
            | ("GET", ["version" | "info"] | ["images", _, .., "json"]) => Forward,
            ("POST", ["images", "create"]) if is_pull => Forward,
            ("GET", ["containers", "json"] | ["networks" | "volumes" | "events"])
            | ("POST", ["containers" | "networks" | "volumes", "prune"]) => Filter,
            ("POST", ["containers", "create"]) => Create(Kind::Container),
            ("POST", ["networks", "create"]) => Create(Kind::Network),
            ("POST", ["volumes", "create"]) => Create(Kind::Volume),
            (_, ["containers", _, below @ ..])
                if let Some(action) = on_container(method, below) =>
            {
                Act(Kind::Container, action)
            }
            (_, ["exec", _, "start"]) => Act(Kind::Exec, Action::StartExec),
            (_, ["exec", _, "json" | "resize"]) => Act(Kind::Exec, Action::Plain),
            (_, ["networks", _]) => Act(Kind::Network, Action::Plain),
            (_, ["volumes", _]) => Act(Kind::Volume, Action::Plain),
            _ => {
                return Err(Refusal::forbidden(format!(
                    "`framework.docker` does not offer {method} /{}; a component can pull images, \
                     and make and use containers, networks and volumes of its own",
                    path.join("/")
                )));
            }
        })
    }
}

/// The engine lets a name hold slashes, so an unknown ending could be a known one in disguise.
fn on_container(method: &Method, below: &[&str]) -> Option<Action> {
    Some(match below {
        ["archive"] if method == Method::PUT => Action::Upload,
        []
        | ["archive" | "changes" | "export" | "json" | "logs" | "stats" | "top" | "wait"]
        | ["kill" | "pause" | "resize" | "restart" | "start" | "stop" | "unpause"] => Action::Plain,
        ["attach"] | ["attach", "ws"] => Action::Attach,
        ["exec"] => Action::CreateExec,
        ["rename"] => Action::Rename,
        ["update"] => Action::Update,
        ["checkpoints"] | ["checkpoints", _] => Action::Checkpoint,
        _ => return None,
    })
}

fn api_level(segment: &str) -> Option<Vec<u32>> {
    let parts = segment.strip_prefix('v')?.split('.');
    parts.map(|part| part.parse().ok()).collect()
}
