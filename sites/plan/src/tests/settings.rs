//! Placement files and `workbench.json5`.

use super::*;

fn with_components(name: &str, entries: &str) -> Files {
    shop().edit(
        name,
        "components: {}",
        &format!("components: {{ {entries} }}"),
    )
}

#[test]
fn a_named_program_leaves_its_default_site() {
    let plan = with_components("placement.json5", "'/api': 'lab'")
        .plan()
        .plan;
    let sites = Vec::from_iter(plan.programs.values().map(|p| p.site_id.as_str()));
    assert_eq!(sites, ["lab", "docker", "here"]);
    let workload = &plan.programs["/api"].workload;
    assert!(matches!(workload, Ok(Workload::Container(_))));
}

#[test]
fn placement_mistakes_are_placed() {
    let placed = |entries| with_components("placement.json5", entries);
    let edited = |old, new| shop().edit("placement.json5", old, new);
    for (files, expected) in [
        (
            placed("'/web': 'docker'"),
            ":5:25 /web cannot run on `docker`",
        ),
        (
            placed("'/api': 'dokcer'"),
            "not in `sites`; did you mean `docker`?",
        ),
        (placed("web: 'here'"), "did you mean `/web`?"),
        (edited("path: \"here\",", ""), ":1:1 /web has no site"),
        (edited("version: 1", "version: 2"), "only `version: 1`"),
        (
            edited("components", "componets"),
            "did you mean `components`?",
        ),
    ] {
        let problems = files.problems();
        assert!(
            problems.len() == 1 && problems[0].contains(expected),
            "{problems:?}"
        );
    }
}

#[test]
fn development_settings_reach_their_programs() {
    let entries = "'/web': { terminal: true, restart: 'on-failure' }, '/api': { build: { context: './api' } }";
    let plan = with_components("workbench.json5", entries).plan().plan;
    let web = &plan.programs["/web"];
    assert_eq!((web.terminal, web.restart), (true, Restart::OnFailure));
    let Ok(Workload::Container(Container {
        build: Some(build), ..
    })) = &plan.programs["/api"].workload
    else {
        panic!("/api is built");
    };
    assert_eq!(
        build.context.join(&build.dockerfile),
        Path::new("/shop/api/Dockerfile")
    );
}

#[test]
fn development_mistakes_are_all_reported_in_one_pass() {
    let entries = "'/web': { wacth: [], watch: ['a[', 1], restart: 'on_failure', build: { context: '.' } }, '/wbe': {}";
    let problems = with_components("workbench.json5", entries).problems();
    let expected = [
        "workbench.json5:1:27 unknown field `wacth` is ignored; did you mean `watch`?",
        "did you mean `on-failure`?",
        "this is no pattern",
        "expected a string, found a number",
        "/web has no `image` to build",
        "did you mean `/web`?",
    ];
    assert_eq!(problems.len(), expected.len(), "{problems:#?}");
    for (problem, expected) in problems.iter().zip(expected) {
        assert!(problem.contains(expected), "{problem}");
    }
}
