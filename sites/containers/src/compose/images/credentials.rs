//! The user's registry credentials, from wherever `docker login` put them.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::process::Stdio;
use std::time::Duration;

use amber_supervisor::site::{Console, SiteError};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use bollard::auth::DockerCredentials;
use futures_util::future::join_all;
use serde_json::Value;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use tokio::time::timeout;

use super::reference::DEFAULT_REGISTRY;
use crate::compose::engine::DockerEnvironment;

/// Long enough to unlock a key ring.
const HELPER_TIMEOUT: Duration = Duration::from_secs(60);
/// The user name with which a helper says that the secret is a token.
const TOKEN_USER: &str = "<token>";

/// What cannot be read is reported and left out, since a public image needs no credentials.
pub(super) struct Credentials<'a> {
    config: Value,
    console: &'a Console,
}

impl<'a> Credentials<'a> {
    pub fn of_user(console: &'a Console) -> Self {
        let config = DockerEnvironment::of_this_process().config();
        let config = config.inspect_err(|error| console.mark(&error.to_string()));
        Self {
            config: config.unwrap_or_default(),
            console,
        }
    }

    pub async fn for_registry(&self, registry: &str) -> Option<DockerCredentials> {
        let own_helper = self.entry("credHelpers", registry);
        let helper = own_helper.unwrap_or(&self.config["credsStore"]).as_str();
        let helped = match helper.filter(|name| !name.is_empty()) {
            Some(helper) => ask_helper(helper, registry).await,
            None => Ok(None),
        };
        let helped = helped.inspect_err(|error| self.console.mark(&error.to_string()));
        let stored = || from_auths(self.entry("auths", registry)?);
        Some(DockerCredentials {
            serveraddress: Some(registry.to_owned()),
            ..helped.ok().flatten().or_else(stored)?
        })
    }

    /// A build may pull from any registry.
    pub async fn all(&self) -> HashMap<String, DockerCredentials> {
        let sections = ["auths", "credHelpers"].map(|name| self.config[name].as_object());
        let names = sections.into_iter().flatten().flat_map(|map| map.keys());
        let registries: BTreeSet<&str> = names.map(|name| registry_of(name)).collect();
        let found = registries.into_iter().map(|registry| async move {
            Some((registry.to_owned(), self.for_registry(registry).await?))
        });
        join_all(found).await.into_iter().flatten().collect()
    }

    fn entry(&self, section: &str, registry: &str) -> Option<&Value> {
        let mut entries = self.config[section].as_object()?.iter();
        entries.find_map(|(name, entry)| (registry_of(name) == registry).then_some(entry))
    }
}

/// Older versions of Docker wrote URLs.
fn registry_of(key: &str) -> &str {
    let address = key.split_once("://").map_or(key, |(_, address)| address);
    match address.split('/').next().unwrap_or(address) {
        "docker.io" | "index.docker.io" => DEFAULT_REGISTRY,
        host => host,
    }
}

fn from_auths(entry: &Value) -> Option<DockerCredentials> {
    let text = |key| Some(entry[key].as_str().filter(|t| !t.is_empty())?.to_owned());
    let pair = text("auth").and_then(|auth| BASE64_STANDARD.decode(auth).ok());
    let pair = pair.and_then(|bytes| String::from_utf8(bytes).ok());
    let (user, password) = pair.as_ref().and_then(|p| p.split_once(':')).unzip();
    let found = DockerCredentials {
        username: user.map(str::to_owned).or_else(|| text("username")),
        password: password.map(str::to_owned).or_else(|| text("password")),
        identitytoken: text("identitytoken"),
        registrytoken: text("registrytoken"),
        ..DockerCredentials::default()
    };
    (found != DockerCredentials::default()).then_some(found)
}

async fn ask_helper(name: &str, registry: &str) -> Result<Option<DockerCredentials>, SiteError> {
    let program = format!("docker-credential-{name}");
    let failed = |cause: &str| format!("no credentials from {program}: {cause}");
    let output = timeout(HELPER_TIMEOUT, run_helper(&program, registry)).await;
    let output = output.map_err(|_| failed("it does not answer"))?;
    let output = output.map_err(|error| failed(&error.to_string()))?;
    if !output.status.success() {
        let error_text = [output.stdout, output.stderr].concat();
        return match String::from_utf8_lossy(&error_text).trim() {
            error_text if error_text.contains("credentials not found") => Ok(None),
            error_text => Err(failed(error_text.lines().next().unwrap_or("it failed")).into()),
        };
    }
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let (Some(user), Some(secret)) = (answer["Username"].as_str(), answer["Secret"].as_str())
    else {
        return Err(failed("its answer has no Username and Secret").into());
    };
    let mut found = DockerCredentials::default();
    match user {
        _ if secret.is_empty() => return Ok(None),
        TOKEN_USER => found.identitytoken = Some(secret.to_owned()),
        _ => (found.username, found.password) = (Some(user.to_owned()), Some(secret.to_owned())),
    }
    Ok(Some(found))
}

async fn run_helper(program: &str, registry: &str) -> io::Result<std::process::Output> {
    let mut command = Command::new(program);
    command.arg("get").kill_on_drop(true).stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut helper = command.spawn()?;
    if let Some(mut stdin) = helper.stdin.take() {
        // A helper that has failed already says why in its output.
        let _ = stdin.write_all(registry.as_bytes()).await;
    }
    helper.wait_with_output().await
}
