//! Users' published scenarios, whose outputs the platforms' own tools must accept.

use serde_json::Value;

use super::stack::Compose;
use super::*;

/// The root manifest of each case that compiles to a scenario with a program.
fn scenarios() -> BTreeMap<String, PathBuf> {
    let cases = std::env::var_os("AMBER_TEST_PUBLIC_CASES");
    let cases = cases.expect("set AMBER_TEST_PUBLIC_CASES, as .ci/run does");
    let read = |path: PathBuf| serde_json::from_slice::<Value>(&std::fs::read(path).ok()?).ok();
    let runnable = std::fs::read_dir(cases)
        .unwrap()
        .flatten()
        .filter_map(|case| {
            let ir = read(case.path().join("ir.json"))?;
            let mut components = ir["components"].as_array()?.iter();
            components.find(|component| component["program"].is_object())?;
            let root = case
                .path()
                .join(read(case.path().join("expect.json"))?["root"].as_str()?);
            Some((
                case.file_name().into_string().unwrap(),
                root.canonicalize().unwrap(),
            ))
        });
    let scenarios = BTreeMap::from_iter(runnable);
    assert!(scenarios.contains_key("scenario-02"), "{scenarios:?}");
    scenarios
}

#[test]
#[ignore = "needs the public cases, and both Composes"]
fn each_gives_a_compose_output_that_compose_accepts() {
    for root in scenarios().values() {
        let project = Project::empty();
        output_of(project.amber(&["compile", "--compose", "."]).arg(root));
        project.write(".env", &project.read("env.example").replace("=\n", "=1\n"));
        for compose in [Compose::Current, Compose::Legacy] {
            let mut config = compose.command();
            output_of(
                config
                    .args(["-f", "compose.yaml", "config", "-q"])
                    .current_dir(project.root()),
            );
        }
    }
}

#[test]
#[ignore = "needs the public cases, kubectl and kubernetes-validate"]
fn each_that_the_site_can_run_gives_a_valid_kubernetes_output() {
    let (all, mut rendered) = (Project::empty(), Vec::new());
    for (name, root) in scenarios() {
        let project = Project::empty();
        let compiled = project
            .amber(&["compile", "--kubernetes", "."])
            .arg(root)
            .output()
            .unwrap();
        if compiled.status.success() {
            let objects = output_of(tool("kubectl").arg("kustomize").arg(project.root()));
            all.write(&format!("{name}.yaml"), &objects);
            rendered.push(format!("{name}.yaml"));
        } else {
            let said = String::from_utf8_lossy(&compiled.stderr);
            assert!(
                said.contains("framework.docker") || said.contains("framework.kvm"),
                "{said}"
            );
        }
    }
    assert!(!rendered.is_empty());
    let mut validate = tool("kubernetes-validate");
    let said = output_of(
        validate
            .arg("--strict")
            .args(rendered)
            .current_dir(all.root()),
    );
    // It only warns of a kind that it has no schema for.
    assert!(!said.contains("WARN"), "{said}");
}
