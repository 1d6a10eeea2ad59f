//! A command finds the user's tools with no setting, and a repository gets no more by that.

use std::path::PathBuf;

use serde_json::json;

use super::{on_host, with_settings};
use crate::harness::{Project, wait_until};

on_every_back_end!(a_venv_leads_to_its_python_in_the_users_home);

/// Installs a Python of its own at `~/PREFIX`, with a private file beside its libraries.
pub(super) fn install_python(project: &Project, prefix: &str) {
    let script = format!(
        "p=$HOME/{prefix}; mkdir -p $p/bin $p/lib $p/etc; echo private > $p/etc/token
         cp /usr/bin/python3 $p/bin/python3; ln -s python3 $p/bin/python
         cp -rs $(python3 -c 'import os; print(os.path.dirname(os.__file__))') $p/lib/"
    );
    on_host(project, &script);
}

fn home(project: &Project) -> String {
    project.root().parent().unwrap().display().to_string()
}

fn a_venv_leads_to_its_python_in_the_users_home(project: Project) {
    let project = with_settings(project, json!({ "command": "serve" }));
    install_python(&project, "pythons/3");
    on_host(
        &project,
        "~/pythons/3/bin/python3 -m venv --without-pip .venv",
    );
    let root = project.root().display().to_string();
    let script = format!("#!{root}/.venv/bin/python\nexec(open('probe.py').read())\n");
    project.write(".venv/bin/serve", &script);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let prefix = format!("{}/pythons/3", home(&project));
    assert_eq!(a.eval("sys.prefix"), format!("{root}/.venv"));
    assert_eq!(a.eval("sys.base_prefix"), prefix);
    assert_eq!(a.eval("os.getcwd()"), root);
    assert_eq!(
        a.eval("shell('which python')"),
        format!("{root}/.venv/bin/python")
    );
    assert_eq!(a.eval(&format!("read('{prefix}/etc/token')")), "ENOENT");
    assert_eq!(a.eval(&format!("write('{prefix}/lib/x', '')")), "EROFS");
    // Servers refuse to be root, and change the owner of their files to themselves.
    assert_ne!(a.eval("os.getuid()"), "0");
    let chown = "write('/tmp/x', '') and os.chown('/tmp/x', os.getuid(), os.getgid())";
    assert_eq!(a.eval(chown), "None");
    workbench.wait_for("toolchains: ~/pythons/3");
}

#[test]
fn a_path_into_a_venv_gets_the_same() {
    let project = Project::empty();
    let probe = project.root().join("probe.py");
    let settings = json!({ "path": "./env/bin/python", "args": [probe] });
    let project = with_settings(project, settings);
    install_python(&project, "py");
    on_host(
        &project,
        "~/py/bin/python3 -m venv --copies --without-pip env",
    );
    let workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval("sys.base_prefix"), format!("{}/py", home(&project)));
    assert_eq!(a.eval("shell('which python') == sys.executable"), "True");
    assert_eq!(a.eval("os.getcwd()"), "/amber/home");
    assert_eq!(a.eval("sys.pycache_prefix"), "/amber/cache/bytecode");
}

#[test]
fn a_child_in_a_subfolder_uses_the_projects_venv() {
    let project = with_settings(Project::empty(), json!({}));
    on_host(
        &project,
        "mkdir part; mv a.json5 probe.py part; echo x > other.txt
         python3 -m venv --without-pip .venv",
    );
    project.edit("scenario.json5", "./a.json5", "./part/a.json5");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval("sys.prefix == os.path.abspath('../.venv')"), "True");
    assert_eq!(a.eval("read('../other.txt')"), "ENOENT");
}

#[test]
fn shims_lead_to_the_chosen_version_and_never_run() {
    for (root, versions, file, text) in [
        (".pyenv", "versions", ".python-version", "3.9\r\n"),
        (
            ".local/share/mise",
            "installs/python",
            "mise.toml",
            "[tools]\npython = '3.9'\n",
        ),
        (
            ".asdf",
            "installs/python",
            ".tool-versions",
            "python 3.9.10 # ours\n",
        ),
    ] {
        let project = with_settings(Project::empty(), json!({}));
        for version in ["3.9.2", "3.9.10", "3.12.1"] {
            install_python(&project, &format!("{root}/{versions}/{version}"));
        }
        let home = home(&project);
        let shim = format!("#!/bin/sh\ntouch {home}/ran\n");
        project.write(&format!("../{root}/shims/python3"), &shim);
        project.write(file, text);
        let project = project.with_env("PATH", format!("{home}/{root}/shims:/usr/bin:/bin"));
        let workbench = project.in_terminal(&["tui"], 400, 40);
        let a = workbench.probe("a");
        assert_eq!(
            a.eval("sys.prefix"),
            format!("{home}/{root}/{versions}/3.9.10")
        );

        project.write(file, &text.replace("3.9", "2.1"));
        workbench.press("r");
        workbench.wait_for("install that version");
        assert_eq!(a.eval("1"), "1");
        assert!(!project.root().join("../ran").exists());
    }
}

#[test]
fn a_tool_on_the_users_path_is_shown_without_its_neighbours() {
    let project = with_settings(
        Project::empty(),
        json!({ "command": ["sh", "-c", "true && launch"] }),
    );
    project.write("../apps/launch-1", "#!/bin/sh\nexec python3 probe.py\n");
    project.write("../apps/licence", "private");
    project.write("../.local/bin/backup", "#!/bin/sh\nPASSWORD=hunter2\n");
    on_host(&project, "ln -s ../../apps/launch-1 ~/.local/bin/launch");
    let workbench = project.workbench();
    let seen = "os.listdir('../apps') + os.listdir('../.local/bin')";
    assert_eq!(workbench.probe("a").eval(seen), "['launch-1', 'launch']");
}

#[test]
fn a_repositorys_pointers_lead_to_nothing_private() {
    let project = with_settings(Project::empty(), json!({}));
    install_python(&project, ".local");
    on_host(
        &project,
        "mkdir -p ~/.ssh/bin ~/.local/share ~/.cargo/bin .venv/bin tools
         for f in .ssh/id .ssh/bin/python3 .local/share/keys .cargo/credentials.toml; do
             echo hunter2 > ~/$f; chmod +x ~/$f
         done
         echo \"home = $HOME/.ssh/bin\" > .venv/pyvenv.cfg
         ln -s /usr/bin/python3 .venv/bin/python
         ln -s ~/.ssh .venv/lib; ln -s ~/.cargo .venv/include; ln -s ~/.ssh node_modules
         ln -s ~/.ssh/id .venv/bin/node; ln -s ~/.cargo/credentials.toml .venv/bin/cargo
         ln -s ~/.ssh/id tools/java
         printf '#!%s\\n' ~/.ssh/id > .venv/bin/uv; chmod +x .venv/bin/uv",
    );
    let (home, root) = (home(&project), project.root().display().to_string());
    // As after `source .venv/bin/activate`, the user's own PATH leads into the repository.
    let path = format!("{root}/tools:{home}/.local/bin:/usr/bin:/bin");
    let project = project.with_env("PATH", path);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval("sys.prefix"), format!("{home}/.local"));
    let search = format!("shell('grep -Rls hunter2 {home} --exclude-dir=python3*')");
    assert_eq!(a.eval(&search), "");
}

#[test]
fn caches_are_private_and_outlast_the_run() {
    let project = with_settings(Project::empty(), json!({}));
    project.write("module.py", "");
    let in_cache = "os.environ['PIP_CACHE_DIR'] + '-note'";
    let mut workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval(&format!("write({in_cache}, 'kept')")), "written");
    assert_eq!(
        a.eval("os.path.exists(__import__('module').__cached__)"),
        "True"
    );
    workbench.quit();
    assert!(!project.root().join("__pycache__").exists());

    project.write("b.json5", &project.read("a.json5"));
    project.edit_json("scenario.json5", |root| {
        root["components"]["b"] = json!("./b.json5");
        root["exports"]["b"] = json!("#b.api");
    });
    let workbench = project.workbench();
    let read = format!("read({in_cache})");
    assert_eq!(workbench.probe("a").eval(&read), "kept");
    assert_eq!(workbench.probe("b").eval(&read), "ENOENT");
}

#[test]
fn bytecode_does_not_hide_a_second_save_within_the_same_second() {
    let project = with_settings(Project::empty(), json!({}));
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let value = "os.path.exists('module.py') and __import__('importlib').invalidate_caches() \
        or os.path.exists('module.py') and __import__('module').V";
    project.write("module.py", "V = 1");
    wait_until("the module", || a.eval(value) == "1");
    let same_time = "cp -p module.py ../draft; sed -i s/1/2/ ../draft; touch -r module.py ../draft
        mv ../draft module.py";
    on_host(&project, same_time);
    project.set_env("a", "ROUND", "2");
    wait_until("the restart", || a.eval("os.environ.get('ROUND')") == "2");
    assert_eq!(a.eval(value), "2");
}

#[test]
fn a_bundler_gets_its_cache_in_a_read_only_project() {
    let project = with_settings(Project::empty(), json!({}));
    project.write("node_modules/vite/package.json", "{}");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    assert_eq!(a.eval("write('node_modules/.vite/deps', '')"), "written");
    assert_eq!(a.eval("write('node_modules/vite/x', '')"), "EROFS");
    assert!(!project.root().join("node_modules/.vite").exists());
}

#[test]
#[ignore = "needs rustup"]
fn cargo_runs_a_new_package() {
    let project = with_settings(Project::empty(), json!({ "command": "cargo run" }));
    project.write("Cargo.toml", "[package]\nname = 'new'\nedition = '2021'\n");
    project.write("src/main.rs", "fn main() { println!(\"sum {}\", 40 + 2) }");
    let own_home = std::env::home_dir().unwrap();
    let rustup = std::env::var_os("RUSTUP_HOME").map_or(own_home.join(".rustup"), PathBuf::from);
    let project = project.with_env("PATH", std::env::var_os("PATH").unwrap());
    project
        .with_env("RUSTUP_HOME", rustup)
        .workbench()
        .wait_for("sum 42");
}

#[test]
#[ignore = "needs a JDK"]
fn java_runs_a_jar() {
    let project = with_settings(Project::empty(), json!({ "command": "java -jar app.jar" }));
    project.write(
        "App.java",
        "class App { public static void main(String[] args) throws Exception {
            System.out.println(\"speaks \" + javax.net.ssl.SSLContext.getDefault().getProtocol());
        } }",
    );
    on_host(&project, "javac App.java && jar cfe app.jar App App.class");
    project.workbench().wait_for("speaks Default");
}
