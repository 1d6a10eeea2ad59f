//! Projects that were not written for amber, under the workbench, for an ordinary user.
//!
//! `AMBER_TEST_DEVELOPER` names the user that `.ci/rigs/developer` made from `tests/projects`.

use crate::harness::{Background, Project, Terminal, ask, assert_has, get, output_of, wait_until};

const WITH_PIP: &str = "python -m venv --without-pip .venv; uv pip sync --offline requirements.txt";
const VIEW: &str = r#"
from django.http import HttpResponse
urlpatterns.append(path("", lambda request: HttpResponse("Hello")))
"#;

fn installed(name: &str, install: &str) -> Project {
    let project = Project::of_developer(name);
    output_of(&mut project.shell(install));
    project
}

/// Gives the export's URL once the program is ready.
fn open(project: &Project, export: &str) -> (Terminal, String) {
    let workbench = project.workbench();
    let url = workbench.export_url(export);
    workbench.wait_for("1 running");
    (workbench, url)
}

#[track_caller]
fn assert_restarts(project: &Project, count: u64) {
    assert_eq!(
        ask(project, &["status"])["components"][0]["restarts"],
        count
    );
}

#[test]
#[ignore = "needs root and AMBER_TEST_DEVELOPER"]
fn an_edit_of_a_uv_agent_is_served_with_no_failed_call() {
    let project = installed("agent", "uv sync --offline");
    let (mut workbench, url) = open(&project, "agent");
    let call = format!("exec .venv/bin/python ~/projects/clients/call_agent.py {url} 'Bye, amber'");
    let mut caller = Background::start(&mut project.shell(&call));
    assert_eq!(caller.line(), "Hello, amber");
    for (old, new) in [("Hello", "Welcome"), ("Welcome", "Bye")] {
        project.edit("src/executor.py", old, new);
        assert_eq!(caller.line(), format!("{new}, amber"));
    }
    assert_eq!(caller.wait(), Some(0));
    assert_restarts(&project, 2);
    workbench.quit();
}

#[test]
#[ignore = "needs root and AMBER_TEST_DEVELOPER"]
fn django_migrates_lets_its_admin_log_in_and_serves_an_edited_view() {
    let project = installed("django", WITH_PIP);
    project.write("shop/urls.py", &(project.read("shop/urls.py") + VIEW));
    let (mut workbench, url) = open(&project, "web");
    assert_eq!(get(&url), "Hello");
    // This needs the tables that the program made in the project's own database.
    let add_admin = "DJANGO_SUPERUSER_PASSWORD=sesame .venv/bin/python manage.py \
                     createsuperuser --noinput --username admin --email admin@example.com";
    output_of(&mut project.shell(add_admin));
    let log_in = format!("python ~/projects/clients/log_in.py {url} admin sesame");
    let page = output_of(&mut project.shell(&log_in));
    assert!(page.starts_with(&format!("{url}/admin/ ")), "{page}");
    assert_has(&page, "Site administration");

    project.edit("shop/urls.py", "Hello", "Welcome");
    wait_until("the edited view", || get(&url) == "Welcome");
    assert_restarts(&project, 0);
    assert!(!workbench.text().contains("nothing watches"));
    workbench.quit();
}

#[test]
#[ignore = "needs root and AMBER_TEST_DEVELOPER"]
fn fastapi_reloads_itself() {
    let project = installed("fastapi", WITH_PIP);
    let (mut workbench, url) = open(&project, "web");
    assert_has(&get(&url), "Hello");
    for (old, new) in [("Hello", "Welcome"), ("Welcome", "Bye")] {
        project.edit("app.py", old, new);
        wait_until(new, || get(&url).contains(new));
    }
    assert_restarts(&project, 0);
    assert!(!workbench.text().contains("nothing watches"));
    workbench.quit();
}

#[test]
#[ignore = "needs root and AMBER_TEST_DEVELOPER"]
fn a_node_server_on_localhost_takes_a_websocket_and_an_edit() {
    for (script, restarts) in [("node server.js", 1), ("node --watch server.js", 0)] {
        let project = Project::of_developer("node");
        project.edit("package.json", "node server.js", script);
        let (mut workbench, url) = open(&project, "web");
        let talk = format!("node ~/projects/clients/use_socket.mjs {url} amber");
        assert_eq!(output_of(&mut project.shell(&talk)), "Hello, amber");
        project.edit("server.js", "Hello", "Welcome");
        wait_until("the edit", || get(&url) == "Welcome");
        assert_eq!(output_of(&mut project.shell(&talk)), "Welcome, amber");
        assert_restarts(&project, restarts);
        workbench.quit();
    }
}
