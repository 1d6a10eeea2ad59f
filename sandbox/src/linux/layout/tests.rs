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
        let layout = Layout::of(policy, &Options::default()).unwrap();
        let all = layout.steps.into_iter().map(|s| format!("{s:?}"));
        all.filter(|step| step.contains(&root))
            .map(|step| step.replace(&root, "").replace('"', ""))
            .collect()
    }

    fn rules(&self, policy: &Policy, options: &Options) -> Rules {
        Layout::of(policy, options).unwrap().mirror.unwrap()
    }

    /// The space-separated `paths` that pass the test.
    fn which(&self, paths: &str, test: impl Fn(&Path) -> bool) -> String {
        let passing = paths.split(' ').filter(|path| test(&self.root.join(path)));
        Vec::from_iter(passing).join(" ")
    }
}

#[test]
fn a_folder_with_nothing_to_hide_is_one_mount() {
    let project = Project::with(&["app/main.py", ".env"]);
    let policy = project.policy("app", &[".env"]);
    assert_eq!(project.steps(&policy), ["Show(app)"]);
    let layout = Layout::of(&policy, &Options::default()).unwrap();
    assert!(layout.mirror.is_none());
}

#[test]
fn folders_on_the_way_to_a_hidden_path_are_mirrored_without_it() {
    let project = Project::with(&["p/a.py", "p/lib/b.py", "p/ops/key"]);
    let policy = project.policy("p", &["p/.env", "p/ops/key"]);
    assert_eq!(project.steps(&policy), ["Tmpfs(p)", "Seal(p)"]);
    let rules = project.rules(&policy, &Options::default());
    let mirrored = project.which("p p/lib p/ops", |path| rules.is_mirrored(path));
    assert_eq!(mirrored, "p p/ops");
    let all = "p/a.py p/.env p/.env~ p/ops/key p/ops/c";
    assert_eq!(project.which(all, |p| rules.shows(p)), "p/a.py p/ops/c");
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
        "Seal(real)",
    ];
    assert_eq!(project.steps(&policy), expected);
    let rules = project.rules(&policy, &Options::default());
    let all = "real/a.py real/.env real/secrets";
    assert_eq!(project.which(all, |path| rules.shows(path)), "real/a.py");
}

#[test]
fn nothing_on_the_way_to_a_protected_path_can_be_changed() {
    let project = Project::with(&["p/parts/real.json5", "p/.git/config"]);
    symlink("parts/real.json5", project.root.join("p/a.json5")).unwrap();
    let options = Options {
        writes: [project.root.join("p")].into(),
        protected: ["p/.git", "p/a.json5"].map(|p| project.root.join(p)).into(),
        ..Options::default()
    };
    let rules = project.rules(&project.policy("p", &["p/.env"]), &options);
    let all = "p p/db p/.git p/.GIT p/.git/hooks p/a.json5 p/parts p/parts/real.json5 \
        p/parts/other p/.env p/.env.bak beside";
    let changeable = project.which(all, |path| rules.may_change(path));
    assert_eq!(changeable, "p/db p/parts/other");
    assert!(rules.needs_interception());
}

#[test]
fn a_writable_folder_with_nothing_to_protect_needs_no_interception() {
    let project = Project::with(&["p/data/rows"]);
    let options = Options {
        writes: [project.root.join("p/data")].into(),
        protected: vec![project.root.join("p/.git")],
        ..Options::default()
    };
    let rules = project.rules(&project.policy("p", &[]), &options);
    let writable = project.which("p p/data p/data/rows", |path| rules.is_writable(path));
    assert_eq!(writable, "p/data p/data/rows");
    assert!(!rules.needs_interception());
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
    let error = Layout::of(&policy, &Options::default()).err().unwrap();
    let error = error.to_string();
    assert!(error.contains("storage/etc is a symbolic link"), "{error}");
}
