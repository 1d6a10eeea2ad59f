//! Runs `kubectl`, which brings the user's contexts and ways of signing in.

use std::process::Stdio;

use amber_sandbox::find_program;
use amber_supervisor::site::SiteError;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdout, Command};

/// Ends `kubectl` when its input closes, which happens even if amber is killed.
const EXIT_WITH_PARENT: &str = r#""$@" & exec >&- 2>&-; read -r _; kill $! 2>/dev/null"#;
const TIMEOUT_FLAG: &str = "--request-timeout=20s";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Kubectl {
    pub context: Option<String>,
    pub namespace: String,
}

/// A command that goes on until this is dropped.
pub(super) struct BackgroundCommand {
    pub output: BufReader<ChildStdout>,
    _tether: Child,
}

impl Kubectl {
    /// Pins the current context, so that a later `use-context` cannot split a run in two.
    pub async fn new(context: Option<String>, namespace: String) -> Result<Self, SiteError> {
        let mut kubectl = Self { context, namespace };
        if kubectl.context.is_none() {
            // There is none inside a cluster.
            let current = kubectl.execute(&["config", "current-context"], b"").await?;
            kubectl.context = current.ok();
        }
        Ok(kubectl)
    }

    pub async fn run(&self, arguments: &[&str]) -> Result<String, SiteError> {
        self.run_with(arguments, b"").await
    }

    /// Unlike `apply`, this keeps no copy of a Secret in an annotation.
    pub async fn create(&self, objects: Vec<Value>) -> Result<(), SiteError> {
        self.submit("create", objects).await
    }

    pub async fn apply(&self, objects: Vec<Value>) -> Result<(), SiteError> {
        self.submit("apply", objects).await
    }

    async fn submit(&self, verb: &str, objects: Vec<Value>) -> Result<(), SiteError> {
        let list = json!({ "apiVersion": "v1", "kind": "List", "items": objects }).to_string();
        // The server checks them anyway, and the client would first fetch the whole schema.
        let arguments = [verb, "--validate=false", "-f", "-"];
        self.run_with(&arguments, list.as_bytes()).await.map(drop)
    }

    async fn run_with(&self, arguments: &[&str], input: &[u8]) -> Result<String, SiteError> {
        let outcome = self
            .execute(&[arguments, &[TIMEOUT_FLAG]].concat(), input)
            .await?;
        Ok(outcome.map_err(|said| format!("`kubectl {}` failed: {said}", arguments[0]))?)
    }

    /// The inner error is the last line of its standard error.
    async fn execute(
        &self,
        arguments: &[&str],
        input: &[u8],
    ) -> Result<Result<String, String>, SiteError> {
        let mut command = Command::new(executable()?);
        self.complete(&mut command, arguments)
            .stderr(Stdio::piped());
        let finished = async {
            let mut child = command.kill_on_drop(true).spawn()?;
            let mut stdin = child.stdin.take();
            let feed = async move {
                // If it does not read, its exit says why.
                if let Some(stdin) = &mut stdin {
                    let _ = stdin.write_all(input).await;
                }
            };
            tokio::join!(feed, child.wait_with_output()).1
        };
        let output = finished
            .await
            .map_err(|e| format!("cannot run kubectl: {e}"))?;
        let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
        Ok(if output.status.success() {
            Ok(text(&output.stdout))
        } else {
            Err(text(&output.stderr)
                .lines()
                .last()
                .unwrap_or_default()
                .to_owned())
        })
    }

    pub fn follow(&self, arguments: &[&str]) -> Result<BackgroundCommand, SiteError> {
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", EXIT_WITH_PARENT, "sh"])
            .arg(executable()?);
        let spawned = self
            .complete(&mut command, arguments)
            .stderr(Stdio::null())
            .spawn();
        let mut tether = spawned.map_err(|error| format!("cannot run kubectl: {error}"))?;
        Ok(BackgroundCommand {
            output: BufReader::new(tether.stdout.take().ok_or("kubectl has no output")?),
            _tether: tether,
        })
    }

    fn complete<'a>(&self, command: &'a mut Command, arguments: &[&str]) -> &'a mut Command {
        command
            .args(arguments)
            .arg(format!("--namespace={}", self.namespace));
        command.args(self.context.iter().map(|name| format!("--context={name}")));
        // Ctrl-C in amber's terminal must not cut the links before the programs have stopped.
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
    }
}

pub(super) fn executable() -> Result<std::path::PathBuf, SiteError> {
    find_program("kubectl")
        .ok_or_else(|| SiteError::unavailable("kubectl is not on PATH").with_help("install it"))
}
