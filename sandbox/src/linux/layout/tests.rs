use std::fs;
use std::os::unix::fs::symlink;

use super::*;

struct Project {
    _folder: tempfile::TempDir,
    root: PathBuf,
}

impl Project {
    fn with(files: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        for file in files {
            fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
            fs::write(root.join(file), "").unwrap();
        }
        Self {
            _folder: folder,
            root,
        }
    }

    fn policy(&self, readable: &str, hidden: &[&str]) -> Policy {
        Policy {
            readable: vec![self.root.join(readable)],
            hidden: hidden.iter().map(|path| self.root.join(path)).collect(),
            ..Policy::default()
        }
    }

    /// The steps that concern the project, with its path left out.
    fn steps(&self, policy: &Policy) -> Vec<String> {
        let root = format!("{}/", self.root.display());
        let all = steps(policy).unwrap().into_iter().map(|s| format!("{s:?}"));
        all.filter(|step| step.contains(&root))
            .map(|step| step.replace(&root, "").replace('"', ""))
            .collect()
    }
}

#[test]
fn a_folder_with_nothing_to_hide_is_one_mount() {
    let project = Project::with(&["app/main.py", ".env"]);
    let policy = project.policy("app", &[".env"]);
    assert_eq!(project.steps(&policy), ["Show(app)"]);
}

#[test]
fn folders_on_the_way_to_a_hidden_path_are_rebuilt_without_it() {
    let project = Project::with(&["p/a.py", "p/.env~", "p/lib/b.py", "p/ops/key", "p/ops/c"]);
    let policy = project.policy("p", &["p/.env", "p/ops/key"]);
    let expected = [
        "Tmpfs(p)",
        "Show(p/a.py)",
        "Show(p/lib)",
        "Folder(p/ops)",
        "Show(p/ops/c)",
        "Seal(p)",
    ];
    assert_eq!(project.steps(&policy), expected);
}

#[test]
fn a_hidden_link_hides_its_target_by_any_route() {
    let project = Project::with(&["real/a.py", "real/secrets"]);
    symlink("real", project.root.join("alias")).unwrap();
    symlink("secrets", project.root.join("real/.env")).unwrap();
    let policy = project.policy("alias", &["alias/.env"]);
    let expected = [
        "Link { path: alias, to: real }",
        "Tmpfs(real)",
        "Show(real/a.py)",
        "Seal(real)",
    ];
    assert_eq!(project.steps(&policy), expected);
}

#[test]
fn a_link_planted_in_storage_is_refused_as_a_mount_point() {
    let project = Project::with(&["storage/kept", "config"]);
    symlink("/elsewhere", project.root.join("storage/etc")).unwrap();
    let mount = |source: &str, target: &str, writable| Mount {
        source: project.root.join(source),
        target: target.into(),
        writable,
    };
    let policy = Policy {
        mounts: vec![
            mount("storage", "/data", true),
            mount("config", "/data/etc/app.conf", false),
        ],
        ..Policy::default()
    };
    let error = steps(&policy).unwrap_err().to_string();
    assert!(error.contains("storage/etc is a symbolic link"), "{error}");
}
