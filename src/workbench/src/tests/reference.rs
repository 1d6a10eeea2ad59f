//! Keeps the key table of the manual equal to the actions and presets.

use amber_keymaps::{Action, Keymap, Preset};

const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/workbench.md");
const START: &str = "<!-- Generated: UPDATE_DOCS=1 cargo test --workspace key_table -->\n";
const END: &str = "<!-- End of the generated table. -->";

fn table() -> String {
    let keymaps = Preset::ALL.map(Keymap::preset);
    let mut table = String::new();
    for group in Action::ALL.chunk_by(|a, b| a.group() == b.group()) {
        let title = group[0].group().title();
        table +=
            &format!("\n| {title} | Action | Keys | `vim` | `emacs` |\n|---|---|---|---|---|\n");
        for &action in group {
            let [default, vim, emacs] = keymaps.each_ref().map(|keymap| keys(keymap, action));
            let [vim, emacs] =
                [vim, emacs].map(|keys| if keys == default { String::new() } else { keys });
            table += &format!(
                "| {} | `{}` | {default} | {vim} | {emacs} |\n",
                action.description(),
                action.name()
            );
        }
    }
    table + "\n"
}

fn keys(keymap: &Keymap, action: Action) -> String {
    let code = |key: String| {
        if key.contains('`') {
            format!("`` {key} ``")
        } else {
            format!("`{key}`")
        }
    };
    keymap
        .keys(action.modes()[0], action)
        .map(code)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn the_key_table_is_current() {
    let manual = std::fs::read_to_string(MANUAL).unwrap();
    let (before, rest) = manual.split_once(START).unwrap();
    let (written, after) = rest.split_once(END).unwrap();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(MANUAL, [before, START, &table(), END, after].concat()).unwrap();
    } else {
        assert!(
            written == table(),
            "docs/workbench.md is out of date; see {START}"
        );
    }
}
