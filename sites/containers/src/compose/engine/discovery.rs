//! Where to look for an engine, in the order that the `docker` command does.

use std::path::{Path, PathBuf};

use amber_supervisor::site::SiteError;
use serde_json::Value;
use sha2::{Digest, Sha256};

/// The part of amber's environment that concerns Docker.
pub(in crate::compose) struct DockerEnvironment {
    host: Option<String>,
    context: Option<String>,
    config_folder: PathBuf,
    usual_sockets: Vec<PathBuf>,
}

/// Sockets to try in turn.
#[derive(Debug)]
pub(super) struct Places {
    pub sockets: Vec<PathBuf>,
    /// The setting that named the socket. Another engine is then never used in its place.
    pub chosen_by: Option<String>,
}

impl DockerEnvironment {
    pub fn of_this_process() -> Self {
        Self::from(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
    }

    fn from(variable: impl Fn(&str) -> Option<String>) -> Self {
        let under = |name, path| variable(name).map(|folder| Path::new(&folder).join(path));
        let usual_sockets = [
            Some("/var/run/docker.sock".into()),
            under("XDG_RUNTIME_DIR", "docker.sock"),
            under("XDG_RUNTIME_DIR", "podman/podman.sock"),
            Some("/run/podman/podman.sock".into()),
        ];
        let config_folder = variable("DOCKER_CONFIG").map(PathBuf::from);
        Self {
            host: variable("DOCKER_HOST"),
            context: variable("DOCKER_CONTEXT"),
            config_folder: (config_folder.or(under("HOME", ".docker")))
                .unwrap_or("/.docker".into()),
            usual_sockets: usual_sockets.into_iter().flatten().collect(),
        }
    }

    /// The user's `config.json`, or null if there is none.
    pub fn config(&self) -> Result<Value, SiteError> {
        match self.config_folder.join("config.json") {
            file if file.exists() => read_json(&file),
            _ => Ok(Value::Null),
        }
    }

    pub(super) fn places(&self) -> Result<Places, SiteError> {
        if let Some(host) = &self.host {
            return only(host, "DOCKER_HOST".to_owned());
        }
        let context = match &self.context {
            Some(context) => Some(context.clone()),
            None => self.config()?["currentContext"].as_str().map(str::to_owned),
        };
        match context.filter(|name| !["", "default"].contains(&name.as_str())) {
            Some(name) => only(
                &self.host_of(&name)?,
                format!("the Docker context `{name}`"),
            ),
            None => Ok(Places {
                sockets: self.usual_sockets.clone(),
                chosen_by: None,
            }),
        }
    }

    fn host_of(&self, context: &str) -> Result<String, SiteError> {
        let folder = format!("contexts/meta/{:x}", Sha256::digest(context));
        let meta = read_json(&self.config_folder.join(folder).join("meta.json"));
        let host = |meta: Value| Some(meta["Endpoints"]["docker"]["Host"].as_str()?.to_owned());
        meta.ok().and_then(host).ok_or_else(|| {
            SiteError::unavailable(format!("there is no Docker context `{context}`"))
                .with_help("choose one with `docker context use`")
        })
    }
}

fn only(host: &str, setting: String) -> Result<Places, SiteError> {
    let Some(socket) = host.strip_prefix("unix://") else {
        // An address may hold a password.
        let scheme = host.split_once("://").map_or("tcp", |(scheme, _)| scheme);
        return Err(SiteError::unavailable(format!(
            "{setting} names a remote engine ({scheme}://), but amber links containers \
             through sockets on this machine"
        ))
        .with_help("choose a local engine (unix://), or run amber beside that one"));
    };
    Ok(Places {
        sockets: vec![socket.into()],
        chosen_by: Some(setting),
    })
}

fn read_json(file: &Path) -> Result<Value, SiteError> {
    let unreadable = |cause: String| format!("cannot read {}: {cause}", file.display());
    let text = std::fs::read_to_string(file).map_err(|e| unreadable(e.to_string()))?;
    match text.trim_start_matches('\u{feff}').trim() {
        "" => Ok(Value::Null),
        text => Ok(serde_json::from_str(text).map_err(|e| unreadable(e.to_string()))?),
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn places(home: &Path, variables: &[(&str, &str)]) -> Result<Vec<PathBuf>, SiteError> {
        let all = [variables, &[("HOME", home.to_str().unwrap())]].concat();
        let variable = |name: &str| all.iter().find(|v| v.0 == name).map(|v| v.1.to_owned());
        Ok(DockerEnvironment::from(variable).places()?.sockets)
    }

    #[test]
    fn a_variable_beats_the_current_context_which_beats_the_usual_places() {
        let home = tempfile::tempdir().unwrap();
        let home = home.path();
        let usual = places(home, &[("XDG_RUNTIME_DIR", "/run/user/7")]).unwrap();
        assert_eq!(usual[0], Path::new("/var/run/docker.sock"));
        assert_eq!(usual[2], Path::new("/run/user/7/podman/podman.sock"));

        let meta = home.join(format!(".docker/contexts/meta/{:x}", Sha256::digest("own")));
        fs::create_dir_all(&meta).unwrap();
        let endpoint = r#"{"Endpoints": {"docker": {"Host": "unix:///own.sock"}}}"#;
        fs::write(meta.join("meta.json"), endpoint).unwrap();
        let config = r#"{"currentContext": "own"}"#;
        fs::write(home.join(".docker/config.json"), config).unwrap();
        let first = |variables| places(home, variables).map(|sockets| sockets[0].clone());
        assert_eq!(first(&[]), Ok("/own.sock".into()));
        assert_eq!(
            first(&[("DOCKER_CONTEXT", "default")]),
            Ok(usual[0].clone())
        );
        assert_eq!(first(&[("DOCKER_HOST", "unix:///x")]), Ok("/x".into()));
        let unknown = first(&[("DOCKER_CONTEXT", "gone")]).unwrap_err();
        assert!(
            unknown.message.contains("no Docker context `gone`"),
            "{unknown}"
        );
    }
}
