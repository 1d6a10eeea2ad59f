//! A user's project in a temporary folder.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, lchown};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Terminal, output_of};

const NOBODY: u32 = 65_534;

#[derive(Clone, Copy, PartialEq)]
pub enum User {
    /// Whoever runs the tests.
    Current,
    /// Needs the tests to run as root.
    Ordinary,
}

pub struct Project {
    outer: TempDir,
    root: PathBuf,
    /// The words that come before amber's arguments.
    launcher: Vec<OsString>,
    env: Vec<(String, OsString)>,
}

impl Project {
    pub fn empty() -> Self {
        Self::empty_in(&std::env::temp_dir())
    }

    fn empty_in(folder: &Path) -> Self {
        let outer = tempfile::Builder::new()
            .prefix("amber-")
            .tempdir_in(folder)
            .unwrap();
        let home = outer.path().canonicalize().unwrap();
        let root = home.join("shop");
        fs::create_dir(&root).unwrap();
        let env = vec![
            ("XDG_CONFIG_HOME".to_owned(), home.join("config").into()),
            ("TERM".to_owned(), "xterm-256color".into()),
            ("LANG".to_owned(), "C.UTF-8".into()),
            ("PATH".to_owned(), std::env::var_os("PATH").unwrap()),
            ("HOME".to_owned(), home.into()),
        ];
        Self {
            outer,
            root,
            launcher: vec![env!("CARGO_BIN_EXE_amber").into()],
            env,
        }
    }

    /// A copy of `examples/NAME`.
    pub fn example(name: &str) -> Self {
        let project = Self::empty();
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
        copy_folder(&examples.join(name), &project.root);
        project
    }

    pub fn with_env(mut self, name: &str, value: impl Into<OsString>) -> Self {
        self.env.push((name.to_owned(), value.into()));
        self
    }

    /// A copy of `~/projects/NAME`, but for its virtualenv, in the home of the user that
    /// `.ci/rigs/developer` made. That user runs amber.
    pub fn of_developer(name: &str) -> Self {
        let user = std::env::var("AMBER_TEST_DEVELOPER").expect("AMBER_TEST_DEVELOPER is set");
        let user = nix::unistd::User::from_name(&user)
            .unwrap()
            .expect("the user exists");
        let home = user.dir.display();
        let project = Self::empty_in(&user.dir)
            .with_env("HOME", &user.dir)
            .with_env(
                "PATH",
                format!("{home}/.local/bin:{home}/conda/bin:/usr/bin:/bin"),
            )
            .switched_to(user.uid.as_raw(), user.gid.as_raw());
        let copy = format!("tar -C ~/projects/{name} --anchored --exclude ./.venv -c . | tar -x");
        output_of(&mut project.shell(&copy));
        project
    }

    pub fn run_by(self, user: User) -> Self {
        match user {
            User::Current => self,
            User::Ordinary => self.switched_to(NOBODY, NOBODY),
        }
    }

    fn switched_to(mut self, uid: u32, gid: u32) -> Self {
        assert!(
            nix::unistd::geteuid().is_root(),
            "only root can change user"
        );
        // The build folder may lie in root's home.
        let binary = self.outer.path().join("amber");
        let built = &self.launcher[0];
        (fs::hard_link(built, &binary).or_else(|_| fs::copy(built, &binary).map(drop))).unwrap();
        for folder in [self.outer.path(), &self.root] {
            chown(folder, Some(uid), Some(gid)).unwrap();
        }
        let switch = format!("setpriv --reuid={uid} --regid={gid} --clear-groups");
        self.launcher = switch.split(' ').map(OsString::from).collect();
        self.launcher.push(binary.into());
        self
    }

    /// Gives the files that a test has written to the user who runs amber.
    pub fn hand_over_files(&self) {
        let owner = self.outer.path().metadata().unwrap();
        let mut paths = vec![self.root.clone()];
        while let Some(path) = paths.pop() {
            lchown(&path, Some(owner.uid()), Some(owner.gid())).unwrap();
            if path.symlink_metadata().unwrap().is_dir() {
                paths.extend(fs::read_dir(&path).unwrap().map(|e| e.unwrap().path()));
            }
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.root.join(file)).unwrap()
    }

    /// Saves as most editors do, by renaming a new file into place. A script is made executable.
    pub fn write(&self, file: &str, text: &str) -> &Self {
        let (path, draft) = (self.root.join(file), self.outer.path().join("draft"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&draft, text).unwrap();
        let mode = if text.starts_with("#!") { 0o755 } else { 0o644 };
        fs::set_permissions(&draft, fs::Permissions::from_mode(mode)).unwrap();
        fs::rename(draft, path).unwrap();
        self
    }

    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "{file} has no {old:?}");
        self.write(file, &text.replacen(old, new, 1));
    }

    /// amber in the project's folder, with none of the tester's own settings.
    pub fn amber(&self, args: &[&str]) -> Command {
        self.amber_under(&[], args)
    }

    /// The same, started by a command such as `setsid`.
    pub fn amber_under(&self, wrapper: &[&str], args: &[&str]) -> Command {
        let words = wrapper.iter().map(OsString::from);
        self.command(words.chain(self.launcher.clone()), args)
    }

    /// A line that amber's user types in the project's folder.
    pub fn shell(&self, line: &str) -> Command {
        let switch = &self.launcher[..self.launcher.len() - 1];
        self.command(switch.iter().cloned().chain(["sh".into()]), &["-ec", line])
    }

    fn command(&self, mut words: impl Iterator<Item = OsString>, args: &[&str]) -> Command {
        let mut command = Command::new(words.next().unwrap());
        command.args(words).args(args).stdin(Stdio::null());
        command.current_dir(&self.root).env_clear();
        command.envs(self.env.iter().map(|(name, value)| (name, value)));
        command
    }

    /// Runs amber in a terminal of its own.
    pub fn in_terminal(&self, args: &[&str], columns: u16, rows: u16) -> Terminal {
        Terminal::open(self.amber_under(&["setsid", "--ctty"], args), columns, rows)
    }

    /// `amber tui`, in a terminal large enough for everything to show.
    pub fn workbench(&self) -> Terminal {
        self.in_terminal(&["tui"], 160, 48)
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        if name == ".amber-runs" || name == ".env" {
            continue;
        } else if path.is_dir() {
            copy_folder(&path, &to.join(name));
        } else {
            fs::copy(path, to.join(name)).unwrap();
        }
    }
}
