use super::{chain, wait_for_why};
use crate::harness::{PrivateEngine, test_image, wait_until};

#[test]
#[ignore = "needs Docker, and root to start an engine"]
fn a_save_rebuilds_the_image_while_the_old_container_serves() {
    let engine = PrivateEngine::start();
    let docker = &engine.docker;
    let project = chain(docker, &["a"]);
    let dockerfile = format!("FROM {}\nCOPY . /app\nRUN sh /app/step.sh\n", test_image());
    project
        .write(
            "workbench.json5",
            r#"{ components: { "/a": { build: { context: "." } } } }"#,
        )
        .write("Dockerfile", &dockerfile)
        .write(
            ".dockerignore",
            "*.json5\n*.py\nDockerfile\n.dockerignore\n",
        )
        .write(".env", "")
        .write("step.sh", "echo one | tee /version | sed 's/^/made /'");
    let mut workbench = project.workbench();
    workbench.wait_for("made one");
    let a = workbench.probe("a");
    assert_eq!(a.eval("os.listdir('/app')"), "['step.sh']");
    let born = a.birth();

    project.write("step.sh", "echo taking 'my time'; sleep 1000");
    workbench.wait_for("taking my time");
    workbench.wait_for("building 3/4");
    assert_eq!(a.birth(), born);

    project.write("step.sh", "echo no such 'thing'; exit 7");
    workbench.wait_for("no such thing");
    wait_for_why(&project, "/a", "still runs its last version");
    assert_eq!(a.birth(), born);

    project.write("step.sh", "echo two >/version");
    wait_until("the new image, with no failed call", || {
        a.eval("read('/version')") == "two\n"
    });
    workbench.press("q");
    workbench.wait_for_exit();
    let images = docker.run(&[
        "images",
        "-f",
        "label=amber.image",
        "--format",
        "{{.Repository}}",
    ]);
    assert_eq!(images, "amber-build\namber-companion");
}
