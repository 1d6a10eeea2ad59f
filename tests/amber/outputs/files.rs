//! What `amber compile` writes for a site, and what it leaves alone.

use amber_compiler::encoding::Encoding;
use serde_json::Value;

use super::*;

#[test]
fn an_output_is_the_same_anywhere_and_holds_no_input() {
    let (one, other) = (shop_in_containers(), shop_in_containers());
    other.write(".env", "AMBER_CONFIG_TOKEN=hunter2-in-a-file\n");
    let other = other.with_env("AMBER_CONFIG_MODE", "hunter2-in-a-variable");
    for flag in ["--docker-compose", "--kubernetes"] {
        let [first, second] = [&one, &other].map(|project| {
            compile(project, flag, &flag[2..]);
            files_in(&project.root().join(&flag[2..]))
        });
        assert_eq!(Vec::from_iter(first.keys()), Vec::from_iter(second.keys()));
        for (name, content) in &first {
            assert!(second[name] == *content, "{name:?} differs");
        }
    }
}

#[test]
fn a_compose_output_describes_its_inputs_and_exports() {
    let project = shop_in_containers();
    compile(&project, "--compose", "out.yml");
    assert_eq!(
        project.read("out.yml/env.example"),
        "# optional config config.mode (default: \"fast\")\nAMBER_CONFIG_MODE=\n\
         # required secret config.token\nAMBER_CONFIG_TOKEN=\n\n\
         # required http slot outside\nAMBER_EXTERNAL_SLOT_OUTSIDE_URL=\n"
    );
    let metadata: Value = serde_json::from_str(&project.read("out.yml/amber-proxy.json")).unwrap();
    let export = json!({
        "component": "/back", "provide": "api", "capability_kind": "http", "protocol": "http",
    });
    assert_eq!(metadata["exports"]["back"], export);
    let compose = project.read("out.yml/compose.yaml");
    assert_eq!(compose.matches("AMBER_CONFIG_TOKEN:").count(), 1);
    assert!(
        compose.contains("\n  amber-storage-back-data-"),
        "{compose}"
    );
    assert!(refusal(&mut project.amber(&["run", "out.yml"])).contains("docker compose up"));
    let unknown = ["proxy", "out.yml", "--export", "frnot=127.0.0.1:1"];
    assert!(refusal(&mut project.amber(&unknown)).contains("front"));
}

#[test]
fn a_users_files_are_never_lost_and_a_failure_writes_nothing() {
    let project = shop_in_containers();
    let fails = |flags: &[&str]| refusal(project.amber(&["compile", "."]).args(flags));
    project.write("docs/README.md", "mine");
    assert!(fails(&["-o", "ir.json", "--compose", "docs"]).contains("amber did not write it"));
    assert_eq!(files_in(&project.root().join("docs")).len(), 1);
    assert!(fails(&["--compose", "probe.py"]).contains("is a file"));
    assert!(fails(&["--compose", "new/out", "-o", "docs"]).contains("is a folder"));
    assert!(!project.root().join("ir.json").exists() && !project.root().join("new").exists());

    project.write("out/.env", "KEPT=1");
    compile(&project, "--compose", "out");
    project.edit_json("out/.amber-output.json", |inventory| {
        let generated = inventory["generated"].as_array_mut().unwrap();
        generated.extend([json!("../probe.py"), json!("earlier.yaml")]);
    });
    project.write("out/earlier.yaml", "generated once");
    compile(&project, "--compose", "out");
    assert_eq!(project.read("out/.env"), "KEPT=1");
    assert!(project.root().join("probe.py").exists());
    assert!(!project.root().join("out/earlier.yaml").exists());
}

#[test]
fn edits_that_were_saved_as_utf_16_are_kept() {
    let compile_over = |project: Project, flag: &str, file: &str, text: &str| {
        let path = project.root().join("out").join(file);
        compile(&project, flag, "out");
        std::fs::write(&path, Encoding::Utf16Le.encode(text)).unwrap();
        compile(&project, flag, "out");
        std::fs::read(path).unwrap()
    };
    assert_eq!(
        compile_over(shop(), "--direct", "router-external.env", "MINE=1"),
        Encoding::Utf16Le.encode("MINE=1\nAMBER_EXTERNAL_SLOT_OUTSIDE_URL=\n")
    );
    let namespace = "namespace: mine\n";
    let kept = compile_over(
        shop_in_containers(),
        "--k8s",
        "kustomization.yaml",
        namespace,
    );
    assert!(kept.starts_with(namespace.as_bytes()));
}

#[test]
fn an_output_of_the_reference_has_to_be_compiled_again_and_can_be() {
    let project = shop_in_containers();
    project.write(
        "out/compose.yaml",
        "services: {}\nx-amber:\n  version: '1'\n",
    );
    project.write("out/README.md", "generated");
    let proxy = ["proxy", "out", "--export", "front=127.0.0.1:1"];
    assert!(refusal(&mut project.amber(&proxy)).contains("compile it again"));
    compile(&project, "--compose", "out");
}

#[test]
fn each_program_must_suit_the_site() {
    let project = shop().in_containers(&["front", "loner"]);
    let said = refusal(&mut project.amber(&["compile", ".", "--compose", "out"]));
    assert!(
        said.contains("/back has `path`") && said.contains("--run-plan"),
        "{said}"
    );
    project.write("scenario.json5", "{ manifest_version: '0.4.0' }");
    let said = refusal(&mut project.amber(&["compile", ".", "--compose", "out"]));
    assert!(said.contains("has no program"), "{said}");
}

#[test]
fn a_kubernetes_output_keeps_what_the_user_has_set() {
    let project = shop_in_containers();
    compile(&project, "--k8s", "out");
    let deployment = project.read("out/03-deployments/c2-front.yaml");
    assert!(deployment.contains("key: AMBER_CONFIG_TOKEN") && !deployment.contains("SLOT"));
    assert!(
        !project
            .read("out/03-deployments/c1-back.yaml")
            .contains("AMBER_CONFIG")
    );
    assert!(!project.root().join("out/env.example").exists());
    project.edit("out/root-config-secret.env", "TOKEN=", "TOKEN=a $b 'c'");
    project.edit(
        "out/kustomization.yaml",
        "namespace: scenario-",
        "namespace: mine-",
    );
    project.edit("out/kustomization.yaml", "localhost/", "images.test/");

    project.edit("scenario.json5", "fast", "slow");
    project.edit_json("scenario.json5", |root| {
        root["exports"] = json!({ "front": "#front.api" })
    });
    compile(&project, "--k8s", "out");
    assert!(
        project
            .read("out/root-config.env")
            .ends_with("AMBER_CONFIG_MODE=\"slow\"\n")
    );
    assert_eq!(
        project.read("out/root-config-secret.env"),
        "AMBER_CONFIG_TOKEN=a $b 'c'\n"
    );
    let kustomization = project.read("out/kustomization.yaml");
    assert!(kustomization.contains("namespace: mine-") && kustomization.contains("images.test/"));
    assert!(
        !project
            .root()
            .join("out/03-deployments/c3-loner.yaml")
            .exists()
    );

    project.edit_json("front.json5", |m| {
        m["program"]["image"] = json!("app:${config.mode}")
    });
    let said = refusal(&mut project.amber(&["compile", ".", "--k8s", "out"]));
    assert!(said.contains("exactly one root config value"), "{said}");
    compile(&project, "--compose", "compose");
    let image = "image: \"app:${AMBER_CONFIG_MODE:-slow}\"";
    assert!(project.read("compose/compose.yaml").contains(image));
}
