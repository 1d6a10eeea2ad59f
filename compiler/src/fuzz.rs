//! Manifests, from their bytes to rendered programs.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use crate::evaluate::Evaluator;
use crate::scenario::CatalogManifest;
use crate::{
    Diagnostic, FetchError, Fetched, Input, Load, Options, Scenario, Source, Style, compile,
    harmless, json, syntax,
};

const ROOT: &str = "root.json5";

/// By name, as [`amber_fuzz::scenarios`] joins them.
struct Files<'a>(BTreeMap<&'a str, &'a str>);

impl Load for Files<'_> {
    fn read(&self, path: &Path, _limit: u64) -> io::Result<Vec<u8>> {
        let found = self.0.get(path.to_string_lossy().trim_start_matches('/'));
        Ok(Vec::from(*found.ok_or(io::ErrorKind::NotFound)?))
    }

    fn fetch(&self, _url: &url::Url) -> Result<Fetched, FetchError> {
        Err(FetchError::Failed("no network".to_owned()))
    }
}

#[test]
fn manifests_compile_or_are_explained() {
    amber_fuzz::check(amber_fuzz::scenarios(), |bytes| {
        let text = format!("{ROOT}\n{}", String::from_utf8_lossy(bytes));
        let files = text.split("--- ").filter_map(|file| file.split_once('\n'));
        let files = Files(files.collect());
        check_canonical_form(files.0[ROOT]);

        let root = Input::Manifest(format!("file:///{ROOT}").parse().unwrap());
        let options = Options {
            apply_overlays: false,
            ..Options::default()
        };
        let compilation = compile(&root, &options, &files);
        let has_failed = compilation.diagnostics.iter().any(Diagnostic::is_error);
        assert_eq!(compilation.scenario.is_none(), has_failed);
        compilation.diagnostics.iter().for_each(check_report);
        compilation.scenario.iter().for_each(check_scenario);
    });
}

/// Bundles and catalogs store it, and check its digest.
fn check_canonical_form(text: &str) {
    let Ok(tree) = syntax::parse(&Source::new(ROOT, text)) else {
        return;
    };
    if let Ok(manifest) = serde_json::from_value::<CatalogManifest>(tree.to_value()) {
        let stored = json::compact(&manifest);
        assert_eq!(
            manifest,
            serde_json::from_str::<CatalogManifest>(&stored).expect(&stored)
        );
    }
}

fn check_report(diagnostic: &Diagnostic) {
    let report = diagnostic.render(Style {
        colour: false,
        base: Path::new("/"),
    });
    for line in report.split('\n') {
        assert_eq!(line, harmless(line));
    }
}

fn check_scenario(scenario: &Scenario) {
    assert_eq!(Scenario::from_ir(&scenario.to_ir()).as_ref(), Ok(scenario));
    let evaluator = Evaluator::new(scenario).unwrap();
    let given = evaluator.leaves().iter().filter_map(|leaf| {
        let typed = |text| evaluator.parse_leaf(&leaf.path, text).ok();
        let value = ["[1]", "1", "true", "{}"].into_iter().find_map(typed)?;
        Some((leaf.path.clone(), value))
    });
    let Ok(config) = evaluator.root_config(&given.collect()) else {
        return;
    };
    for component in &scenario.components {
        let bound = |slot: &String| (slot.clone(), vec!["http://slot".to_owned()]);
        let urls = component.slots.keys().map(bound).collect();
        if let Err(error) = evaluator.render(component.id, &config, &urls) {
            assert!(!error.to_string().contains(char::is_control));
        }
    }
}
