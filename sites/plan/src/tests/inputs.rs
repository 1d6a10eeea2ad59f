use super::*;

const RETRIES: &str = "AMBER_CONFIG_RETRIES";

#[test]
fn a_later_source_wins_and_an_empty_value_restores_the_default() {
    let mut files = shop().edit(
        ".env",
        "AMBER_CONFIG",
        "AMBER_CONFIG_RETRIES=4\nAMBER_CONFIG",
    );
    assert_eq!((shop().tries(), files.tries()), ("3".into(), "4".into()));
    files
        .sources
        .env_files
        .push(file("more.env", "AMBER_CONFIG_RETRIES=5"));
    assert_eq!(files.tries(), "5");
    assert_eq!(files.clone().with_env(RETRIES, "").tries(), "3");
    files = files.with_env(RETRIES, "6");
    files.sources.answers.insert(RETRIES.into(), "8".into());
    assert_eq!(files.tries(), "6");
    files
        .sources
        .config_files
        .insert("retries".into(), file("n", "7\n"));
    assert_eq!(files.tries(), "7");
}

#[test]
fn a_value_from_a_file_is_used_whole_and_the_file_is_hidden() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("key.pem"), "one\ntwo\n").unwrap();
    let mut files = shop().with_env("AMBER_CONFIG_FILE_DB__KEY", "./key.pem");
    files.sources.current_folder = folder.path().to_owned();
    assert_eq!(files.web().env["AUTH"], "Bearer one\ntwo\n");
    assert!(
        files
            .plan()
            .plan
            .hidden
            .contains(&folder.path().join("key.pem"))
    );
    let both = files.with_env("AMBER_CONFIG_DB__KEY", "x").problems();
    assert!(
        both[0].contains("both AMBER_CONFIG_DB__KEY and"),
        "{both:?}"
    );
}

#[test]
fn an_overridden_file_is_not_read() {
    let files = shop().edit(
        ".env",
        "AMBER_CONFIG",
        "AMBER_CONFIG_FILE_RETRIES=gone\nAMBER_CONFIG",
    );
    assert!(files.problems()[0].starts_with(".env:1:1 cannot read"));
    assert_eq!(files.with_env(RETRIES, "9").tries(), "9");
}

#[test]
fn a_leaf_named_file_something_keeps_its_plain_variable() {
    let files = shop()
        .edit(
            "scenario.json5",
            "retries: {",
            "file_retries: { type: \"integer\" }, retries: {",
        )
        .edit(
            "scenario.json5",
            "${config.retries}",
            "${config.file_retries}",
        );
    assert_eq!(
        files.with_env("AMBER_CONFIG_FILE_RETRIES", "12").tries(),
        "12"
    );
}

#[test]
fn a_bad_value_is_placed_and_never_shown() {
    let bad = shop()
        .edit(".env", "https://", "ftp://")
        .with_env(RETRIES, "many");
    let problems = bad.problems();
    assert!(problems[0].contains("AMBER_CONFIG_RETRIES (environment) is not valid"));
    assert!(problems[1].starts_with(".env:2:1 AMBER_EXTERNAL_SLOT_LLM_EU_URL"));
    assert!(!format!("{:?}", bad.plan().diagnostics).contains("k-1234"));
}

#[test]
fn a_near_miss_is_pointed_out_from_both_sides() {
    let files = shop().edit(".env", "DB__KEY", "DB_KEY");
    let warning = ".env:1:1 AMBER_CONFIG_DB_KEY sets nothing in this scenario; \
                   did you mean AMBER_CONFIG_DB__KEY?";
    assert_eq!(files.problems(), [warning]);
    let hint = files.plan().missing[0].hint.clone().unwrap();
    assert!(
        hint.starts_with("AMBER_CONFIG_DB_KEY is set (.env:1)"),
        "{hint}"
    );
    assert_eq!(
        shop().with_env("AMBER_CONFIG_OF_ANOTHER", "1").problems(),
        [""; 0]
    );
}

#[test]
fn a_refused_answer_comes_back_with_the_reason() {
    let mut files = shop().edit(".env", "AMBER_EXT", "#");
    let variable = "AMBER_EXTERNAL_SLOT_LLM_EU_URL".to_owned();
    files.sources.answers.insert(variable, "llm.test".into());
    let missing = files.plan().missing;
    assert_eq!(missing[0].name, "slot.llm-eu");
    assert!(missing[0].hint.as_ref().unwrap().contains("HOST:PORT"));
}

#[test]
fn the_template_has_a_blank_for_each_input() {
    let expected = "# Opens the database.\n# required secret config.db.key\nAMBER_CONFIG_DB__KEY=\n\
                    # optional config config.retries\nAMBER_CONFIG_RETRIES=\n\n\
                    # required llm slot llm-eu\nAMBER_EXTERNAL_SLOT_LLM_EU_URL=\n";
    assert_eq!(shop().plan().template, expected);
}
