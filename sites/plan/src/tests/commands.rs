//! From the settings of a manifest and of `workbench.json5` to a program's own.

use std::time::Duration;

use amber_control::SiteKind;

use super::*;

const PATH_AND_ARGS: &str = r#"path: "../bin/web",
    args: ["--tries", "${config.tries}"],"#;

/// The shop, with other keys in place of the `path` and `args` of `/web`.
pub(super) fn web_with(keys: &str) -> Files {
    let files = shop().edit("web/web.json5", "0.4.0", "0.5.0");
    files.edit("web/web.json5", PATH_AND_ARGS, keys)
}

impl Files {
    pub(super) fn developing(self, entries: &str) -> Self {
        let components = format!("components: {{ {entries} }}");
        self.edit("workbench.json5", "components: {}", &components)
    }
}

fn written(paths: &[HostPath]) -> Vec<&Path> {
    paths.iter().map(|path| &*path.written).collect()
}

fn native(executable: &str, args: &[&str], folder: &str) -> Result<Workload, String> {
    Ok(Workload::Native(Native {
        executable: executable.into(),
        args: args.iter().map(|arg| arg.to_string()).collect(),
        folder: Some(folder.into()),
    }))
}

#[test]
fn a_command_is_a_direct_program_in_the_folder_of_its_manifest() {
    let web = web_with(r#"command: "uv run 'a b' ${config.tries}","#).web();
    let expected = native("uv", &["run", "a b", "3"], "/shop/web");
    assert_eq!((&web.workload, web.site), (&expected, SiteKind::Direct));
    assert_eq!(web.settings.cwd, Some("/shop/web".into()));
    assert_eq!(web.settings.command.as_ref().unwrap()[0], "uv");
    assert_eq!(shop().web().settings, Settings::default());
}

#[test]
fn a_path_starts_at_the_file_that_names_it_and_the_workbench_wins() {
    let files = web_with(
        r#"command: "serve", cwd: "src", reads: ["../shared"], writes: ["."],
           stop: { signal: "INT", grace: "90s" },"#,
    );
    let settings = files.web().settings.clone();
    assert_eq!(settings.cwd, Some("/shop/web/src".into()));
    assert_eq!(written(&settings.reads), [Path::new("/shop/shared")]);
    assert_eq!(written(&settings.writes), [Path::new("/shop/web")]);
    assert_eq!(settings.stop.signal.as_deref(), Some("SIGINT"));
    assert_eq!(settings.stop.grace, Some(Duration::from_secs(90)));

    let web = files
        .developing("'/web': { command: 'other', reads: ['data', '~/x'], writes: [] }")
        .web();
    let home = std::env::home_dir().unwrap();
    assert_eq!(web.workload, native("other", &[], "/shop/web"));
    assert_eq!(
        written(&web.settings.reads),
        [Path::new("/shop/data"), &home.join("x")]
    );
    assert!(web.settings.writes.is_empty());
    assert_eq!(web.settings.cwd, settings.cwd);
}

#[test]
fn direct_takes_the_place_of_an_image_and_of_its_site() {
    let files = shop()
        .edit("api.json5", "0.4.0", "0.5.0")
        .edit("api.json5", "entrypoint:", "cwd: '/app', entrypoint:")
        .edit(
            "placement.json5",
            "components: {}",
            "components: { '/api': 'lab' }",
        )
        .developing("'/api': { direct: 'uv run api.py', build: { context: '.' } }");
    assert_eq!(files.problems(), [""; 0]);
    let api = files.plan().plan.programs["/api"].clone();
    assert_eq!(api.workload, native("uv", &["run", "api.py"], "/shop"));
    assert_eq!((&*api.site_id, api.endpoints[0].port), ("here", 80));
    assert_eq!(api.settings.cwd, Some("/shop".into()));
}

#[test]
fn a_command_beside_an_image_needs_no_entrypoint() {
    let files = shop().edit("api.json5", "0.4.0", "0.5.0");
    let files = files.edit(
        "api.json5",
        r#"entrypoint: ["api"]"#,
        "command: 'a b', cwd: '/app'",
    );
    let api = files.plan().plan.programs["/api"].clone();
    assert!(matches!(&api.workload, Ok(Workload::Container(c)) if c.entrypoint.is_empty()));
    assert_eq!(api.settings.command, Some(vec!["a".into(), "b".into()]));
    assert_eq!(api.settings.cwd, Some("/app".into()));
}

#[test]
fn a_moniker_wins_over_a_pattern_and_a_later_pattern_over_an_earlier() {
    let files = shop().developing(
        "'/api': { restart: 'never' }, '/*': { restart: 'always', terminal: true, direct: 'all' },
         '/sp*': { direct: 'spare' }, '/*/deeper': { terminal: false }",
    );
    let programs = files.plan().plan.programs;
    let summary = |moniker: &str| {
        let program = &programs[moniker];
        let command = program.settings.command.as_ref().unwrap();
        (program.restart, program.terminal, command[0].clone())
    };
    assert_eq!(summary("/api"), (Restart::Never, true, "all".into()));
    assert_eq!(summary("/spare"), (Restart::Always, true, "spare".into()));
    let problems = files.problems();
    assert!(problems.len() == 1 && problems[0].contains("`/*/deeper` is no program"));
}

#[test]
fn a_setting_that_a_container_cannot_have_is_named() {
    let files = shop().developing("'/api': { reads: ['a'], writes: 'b', cwd: 'c' }");
    let problems = files.problems();
    assert_eq!(problems.len(), 3, "{problems:#?}");
    for (problem, key) in problems.iter().zip(["cwd", "reads", "writes"]) {
        let expected = format!("/api is a container, so its `{key}` is not honoured");
        assert!(problem.starts_with("workbench.json5:1:") && problem.contains(&expected));
    }
    let api = files.plan().plan.programs["/api"].clone();
    assert_eq!(api.settings, Settings::default());
}

#[test]
fn a_command_that_expects_a_shell_draws_a_warning() {
    let problems = web_with("command: 'migrate && serve',").problems();
    assert!(problems.len() == 1 && problems[0].contains("`command` of /web, so `&&` is"));
    let problems = shop().developing("'/api': { direct: 'a | b' }").problems();
    assert!(problems[0].starts_with("workbench.json5:1:") && problems[0].contains("`direct`"));
    let quoted = web_with(r#"command: "sh -c 'migrate && serve'","#);
    assert_eq!(quoted.problems(), [""; 0]);
}

#[test]
fn only_a_pod_loses_its_images_entrypoint() {
    let files = shop().edit("api.json5", "0.4.0", "0.5.0");
    let files = files.edit("api.json5", "entrypoint:", "command:");
    assert_eq!(files.problems(), [""; 0]);
    let placed = "components: { '/api': 'lab' }";
    let problems = files
        .edit("placement.json5", "components: {}", placed)
        .problems();
    assert!(problems.len() == 1 && problems[0].contains("/api runs without its image's"));
}

#[test]
fn a_restart_names_the_setting_that_changed() {
    let before = web_with("command: 'a',").plan().plan;
    for (keys, reason) in [
        ("command: 'b c',", "command"),
        ("command: 'a', cwd: 'src',", "cwd"),
        ("command: 'a', reads: 'x',", "reads"),
        ("command: 'a', writes: 'x',", "writes"),
        ("command: 'a', env_file: 'x',", "env_file"),
        ("command: 'a', stop: { grace: '1s' },", "stop"),
    ] {
        let changes = diff(&before, &web_with(keys).plan().plan);
        assert_eq!(changes["/web"], Change::Restart(vec![reason.into()]));
    }
}
