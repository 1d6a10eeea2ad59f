//! A Compose output under a real Compose.

use std::process::Command;

use super::tool;
use crate::harness::{Project, output_of};

#[derive(Clone, Copy)]
pub enum Compose {
    /// The current one, in Go.
    Current,
    /// Debian's 1.29, in Python.
    Legacy,
}

impl Compose {
    pub fn command(self) -> Command {
        match self {
            Self::Current => tool("docker-compose"),
            Self::Legacy => Command::new("/usr/bin/docker-compose"),
        }
    }
}

/// Everything of it is removed when this is dropped.
pub struct Stack<'a> {
    compose: Compose,
    project: &'a Project,
    file: String,
    pub name: String,
    pub env: Vec<(&'static str, String)>,
}

impl<'a> Stack<'a> {
    pub fn new(compose: Compose, project: &'a Project, folder: &str) -> Self {
        let unique = project.root().parent().unwrap().file_name().unwrap();
        Self {
            compose,
            project,
            file: format!("{folder}/compose.yaml"),
            name: unique.to_str().unwrap().to_lowercase(),
            env: Vec::new(),
        }
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.compose.command();
        command
            .args(["-f", &self.file, "-p", &self.name])
            .args(args);
        command
            .current_dir(self.project.root())
            .envs(self.env.clone());
        command
    }

    #[track_caller]
    pub fn run(&self, args: &[&str]) -> String {
        output_of(&mut self.command(args))
    }
}

impl Drop for Stack<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let logs = self.command(&["logs", "--no-color"]).output().unwrap();
            eprintln!("{}", String::from_utf8_lossy(&logs.stdout));
        }
        let down = [
            "down",
            "-v",
            "-t",
            "0",
            "--remove-orphans",
            "--rmi",
            "local",
        ];
        let _ = self.command(&down).output();
    }
}
