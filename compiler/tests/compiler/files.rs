//! A project that lives in memory, under `/project`.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use amber_compiler::{
    Compilation, FetchError, Fetched, Input, Load, Options, Scenario, Style, compile,
};
use url::Url;

pub const FOLDER: &str = "/project";

/// Provides and exports `api`.
pub const SERVER: &str = r#"{
  manifest_version: "0.4.0",
  program: { path: "serve", network: { endpoints: [{ name: "web", port: 80 }] } },
  provides: { api: { kind: "http", endpoint: "web" } },
  exports: { api: "api" },
}"#;

/// The same, and calls its slot `up`.
pub const CLIENT: &str = r#"{
  manifest_version: "0.4.0",
  program: {
    path: "call",
    args: "${slots.up.url}",
    network: { endpoints: [{ name: "web", port: 80 }] },
  },
  slots: { up: { kind: "http" } },
  provides: { api: { kind: "http", endpoint: "web" } },
  exports: { api: "api" },
}"#;

/// Exports its slot `up` as `api`.
pub const RELAY: &str = r#"{
  manifest_version: "0.4.0",
  slots: { up: { kind: "http" } },
  exports: { api: "slots.up" },
}"#;

#[derive(Clone, Debug, Default)]
pub struct Files(BTreeMap<PathBuf, Vec<u8>>);

/// A manifest with these fields.
pub fn manifest(fields: &str) -> String {
    format!("{{ manifest_version: '0.4.0', {fields} }}")
}

impl Files {
    /// `root.json5` with these fields, beside `server.json5`, `client.json5` and `relay.json5`.
    pub fn root(fields: &str) -> Self {
        Self::default()
            .with("root.json5", manifest(fields))
            .with("server.json5", SERVER)
            .with("client.json5", CLIENT)
            .with("relay.json5", RELAY)
    }

    pub fn with(mut self, name: impl AsRef<Path>, content: impl Into<Vec<u8>>) -> Self {
        self.0.insert(Path::new(FOLDER).join(name), content.into());
        self
    }

    pub fn compile_with(&self, options: &Options) -> Compilation {
        let root = Url::from_file_path(Path::new(FOLDER).join("root.json5")).unwrap();
        compile(&Input::Manifest(root), options, self)
    }

    pub fn compile(&self) -> Compilation {
        self.compile_with(&Options::default())
    }

    #[track_caller]
    pub fn scenario(&self) -> Scenario {
        let compilation = self.compile();
        let report = report(&compilation);
        compilation.scenario.unwrap_or_else(|| panic!("{report}"))
    }

    /// The report of a compilation that must fail.
    #[track_caller]
    pub fn failure(&self) -> String {
        let compilation = self.compile();
        assert!(compilation.scenario.is_none(), "it compiled");
        report(&compilation)
    }
}

pub fn report(compilation: &Compilation) -> String {
    let style = Style {
        colour: false,
        base: Path::new(FOLDER),
    };
    compilation
        .diagnostics
        .iter()
        .map(|diagnostic| diagnostic.render(style))
        .collect()
}

impl Load for Files {
    fn read(&self, path: &Path, _limit: u64) -> io::Result<Vec<u8>> {
        self.0
            .get(path)
            .cloned()
            .ok_or(io::Error::other("no such file"))
    }

    fn fetch(&self, _url: &Url) -> Result<Fetched, FetchError> {
        Err(FetchError::Failed("no network".to_owned()))
    }
}
