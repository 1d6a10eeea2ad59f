use super::*;

fn changes(new: &Files) -> Vec<(String, Change)> {
    diff(&shop().plan().plan, &new.plan().plan)
        .into_iter()
        .collect()
}

fn restart(moniker: &str, fields: &[&str]) -> (String, Change) {
    let fields = fields.iter().map(|field| field.to_string()).collect();
    (moniker.to_owned(), Change::Restart(fields))
}

#[test]
fn a_first_plan_starts_everything_and_an_empty_one_stops_it() {
    let (none, plan) = (Plan::default(), shop().plan().plan);
    assert_eq!(
        Vec::from_iter(diff(&none, &plan).into_values()),
        vec![Change::Start; 3]
    );
    assert_eq!(
        Vec::from_iter(diff(&plan, &none).into_values()),
        vec![Change::Stop; 3]
    );
}

#[test]
fn comments_and_metadata_change_nothing() {
    let edited = shop().edit(
        "api.json5",
        "program:",
        "/* why */ metadata: { a: 1 }, program:",
    );
    assert_eq!(changes(&edited), []);
}

#[test]
fn a_restart_names_what_changed_and_touches_no_other_program() {
    let web = |old, new| changes(&shop().edit("web/web.json5", old, new));
    assert_eq!(web("Bearer", "Basic"), [restart("/web", &["env.AUTH"])]);
    assert_eq!(web("--tries", "-t"), [restart("/web", &["args"])]);
    assert_eq!(
        web("\"/data\"", "\"/state\""),
        [restart("/web", &["mount /data", "mount /state"])]
    );
    assert_eq!(web("9000", "9001"), [restart("/web", &["endpoints"])]);
    let rotated = shop().edit(".env", "hunter2", "hunter3");
    assert_eq!(changes(&rotated), [restart("/web", &["env.AUTH"])]);
    let upgraded = shop().edit("api.json5", "api:1", "api:2");
    assert_eq!(
        changes(&upgraded),
        [restart("/api", &["image"]), restart("/spare", &["image"])]
    );
}

#[test]
fn of_several_mounts_only_the_changed_one_is_named() {
    let mounts = "mounts: [{ path: '/etc/token', from: 'config.token' }, ";
    let old = shop().edit("web/web.json5", "mounts: [", mounts);
    let new = old.clone().edit(".env", "hunter2", "hunter3");
    assert_eq!(
        Vec::from_iter(diff(&old.plan().plan, &new.plan().plan)),
        [restart("/web", &["env.AUTH", "mount /etc/token"])]
    );
}

#[test]
fn a_changed_source_is_named() {
    let (old, mut new) = (shop().plan().plan, shop().plan().plan);
    let web = Arc::make_mut(new.programs.get_mut("/web").unwrap());
    web.sources.insert("/shop/web/app.py".into(), 1);
    assert_eq!(
        Vec::from_iter(diff(&old, &new)),
        [restart("/web", &["app.py"])]
    );
}

#[test]
fn another_provider_or_url_only_switches_the_link() {
    let rebound = shop().edit(
        "scenario.json5",
        "from: \"#api.api\"",
        "from: \"#spare.api\"",
    );
    let relink = ("/web".to_owned(), Change::Relink);
    assert_eq!(
        changes(&rebound),
        [("/api".to_owned(), Change::Stop), relink.clone()]
    );
    assert_eq!(
        changes(&shop().edit(".env", "llm.test", "other.test")),
        [relink]
    );
}

#[test]
fn shifted_ids_restart_nothing() {
    let grown = shop().edit(
        "scenario.json5",
        "api: \"./",
        "aaa: \"./api.json5\", api: \"./",
    );
    assert_ne!(grown.web().name, shop().web().name);
    assert!(
        changes(&grown)
            .iter()
            .all(|(_, change)| *change == Change::Relink)
    );
}
