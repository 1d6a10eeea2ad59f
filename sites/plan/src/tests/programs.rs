use amber_control::Node;

use super::*;

#[test]
fn slots_count_up_from_20000_around_the_programs_own_ports() {
    let web = shop().web();
    assert_eq!(web.env["API"], "http://127.0.0.1:20001");
    assert_eq!(web.env["MODEL"], "http://127.0.0.1:20002");
    assert_eq!(
        Vec::from_iter(web.endpoints.iter().map(|e| e.awaited)),
        [true, false]
    );
    let tcp = shop().edit("api.json5", "port: 80", "port: 80, protocol: \"tcp\"");
    assert_eq!(tcp.web().env["API"], "tcp://127.0.0.1:20001");
}

#[test]
fn a_vm_finds_its_slots_at_the_guests_address() {
    let start = WEB.find("program:").unwrap()..WEB.find("resources: {").unwrap();
    let vm = r#"program: { vm: { image: "disk.qcow2", cpus: 1, memory_mib: 256,
        cloud_init: { user_data: "${slots.api.url}" },
        network: { endpoints: [{ name: "http", port: 80 }] } } },"#;
    let files = shop().edit("web/web.json5", &WEB[start], vm);
    let files = files.edit("placement.json5", "path: \"here\"", "vm: \"here\"");
    let web = files.edit("placement.json5", "\"direct\"", "\"vm\"").web();
    let Ok(Workload::Vm(vm)) = &web.workload else {
        panic!("{web:?}");
    };
    assert_eq!(vm.image, Path::new("/shop/web/disk.qcow2"));
    assert_eq!(vm.user_data.as_deref(), Some("http://10.0.2.100:20000"));
}

#[test]
fn an_executable_starts_at_its_own_manifests_folder() {
    let Ok(Workload::Native(native)) = shop().web().workload.clone() else {
        panic!("/web is native");
    };
    assert_eq!(native.executable, Path::new("/shop/bin/web"));
    assert_eq!(native.folder.unwrap(), Path::new("/shop/web"));
}

#[test]
fn a_program_that_cannot_launch_says_why_and_spares_the_others() {
    let web = |old, new| shop().edit("web/web.json5", old, new);
    for (files, cause) in [
        (web("../bin/web", "python3"), "/usr/bin/env"),
        (web("../bin/web", "./${config.tries}"), "compile time"),
        (
            shop().edit(".env", "hunter2", ""),
            "set AMBER_CONFIG_DB__KEY",
        ),
        (
            shop().edit(".env", "AMBER_EXT", "#"),
            "set AMBER_EXTERNAL_SLOT_LLM_EU_URL",
        ),
    ] {
        let plan = files.plan().plan;
        let given = plan.programs["/web"].workload.clone().unwrap_err();
        assert!(given.contains(cause), "{given}");
        assert!(plan.programs["/api"].workload.is_ok());
    }
}

#[test]
fn the_topology_traces_values_and_holds_no_secret() {
    let Outcome { topology, plan, .. } = shop().plan();
    let auth = &topology.programs[2].env[1];
    assert_eq!(auth.value, "Bearer ********");
    assert_eq!(
        auth.origins[0].0,
        [
            "AMBER_CONFIG_DB__KEY (.env:1)",
            "config.db.key",
            "config.token"
        ]
    );
    assert_eq!(
        topology.programs[2].command[2].origins[0].0,
        ["default", "config.retries", "config.tries"]
    );
    let everything = serde_json::to_string(&topology).unwrap();
    assert!(!everything.contains("hunter2") && !everything.contains("k-1234"));
    assert_eq!(plan.secrets.mask("hunter2 k-1234"), "******** ********");
    let targets: Vec<&Node> = topology.edges.iter().map(|edge| &edge.to).collect();
    assert!(targets.contains(&&Node::External("llm-eu".into())));
    assert!(targets.contains(&&Node::Storage("/web.data".into())));
}

#[test]
fn a_secret_too_short_to_search_for_hides_its_whole_value() {
    let topology = shop().edit(".env", "hunter2", "e").plan().topology;
    assert_eq!(topology.programs[2].env[1].value, Secrets::MASK);
}

#[test]
fn the_run_plan_orders_sites_by_the_links_between_them() {
    let run_plan = shop().plan().run_plan;
    assert_eq!(run_plan["schema"], "amber.run.plan");
    assert_eq!(run_plan["assignments"]["/web"], "here");
    assert_eq!(run_plan["links"][0]["provider_component"], "/api");
    assert_eq!(
        run_plan["startup_waves"],
        serde_json::json!([["docker"], ["here"]])
    );
}
