//! `kustomization.yaml`, which keeps the namespace and the link image of an earlier one.

use amber_compiler::Diagnostic;
use serde_json::{Value, json};

use super::{EnvFile, LINK_IMAGE, Objects};
use crate::kubernetes::objects::{DEFAULT_LINK_IMAGE, MAIN, MANAGED_BY};
use crate::outputs::folder::edited_text;
use crate::outputs::{Output, yaml};

pub(in crate::outputs) const FILE: &str = "kustomization.yaml";

pub(super) fn render(
    objects: &Objects,
    env_files: &[EnvFile],
    output: &Output,
) -> Result<String, Diagnostic> {
    let mut document = json!({
        "apiVersion": "kustomize.config.k8s.io/v1beta1",
        "kind": "Kustomization",
        "resources": Value::from_iter(objects.by_path.keys().cloned()),
        "generatorOptions": {
            "disableNameSuffixHash": true,
            "labels": { MANAGED_BY: "amber" },
        },
    });
    let generators = |is_secret| {
        let files = env_files.iter().filter(|file| file.is_secret == is_secret);
        Vec::from_iter(files.map(|file| json!({ "name": file.object, "envs": [file.name] })))
    };
    let images = objects.image_inputs.iter().map(|(deployment, input)| {
        let (name, field) = (
            EnvFile::of(input).object,
            format!("data.{}", input.variable),
        );
        json!({
            "source": { "kind": "ConfigMap", "name": name, "fieldPath": field },
            "targets": [{
                "select": { "kind": "Deployment", "name": deployment },
                "fieldPaths": [format!("spec.template.spec.containers.[name={MAIN}].image")],
            }],
        })
    });
    let lists = [
        ("configMapGenerator", generators(false)),
        ("secretGenerator", generators(true)),
        ("replacements", images.collect()),
    ];
    for (key, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
        document[key] = list.into();
    }

    let earlier = edited_text(&output.folder.join(FILE))?.text;
    let fresh = |key: &str, value: Value| yaml::document(&json!({ key: value }));
    let namespace = entry(&earlier, "namespace").unwrap_or_else(|| {
        fresh(
            "namespace",
            format!("scenario-{}", &objects.revision[..8]).into(),
        )
    });
    let kept = entry(&earlier, "images").filter(|images| images.contains(LINK_IMAGE));
    let images = kept
        .filter(|_| output.link_image.is_none())
        .unwrap_or_else(|| {
            fresh(
                "images",
                json!([renaming(output.link_image.unwrap_or(DEFAULT_LINK_IMAGE))]),
            )
        });
    Ok(namespace + &images + &yaml::document(&document))
}

/// The lines of one top-level key, as they are.
fn entry(document: &str, key: &str) -> Option<String> {
    let starts = |line: &str| {
        line.strip_prefix(key)
            .is_some_and(|rest| rest.starts_with(':'))
    };
    let mut lines = document.lines().skip_while(|line| !starts(line));
    let first = lines.next()?;
    let rest = lines.take_while(|line| !line.starts_with(char::is_alphabetic));
    Some(
        [first]
            .into_iter()
            .chain(rest)
            .flat_map(|line| [line, "\n"])
            .collect(),
    )
}

fn renaming(reference: &str) -> Value {
    let tagged = reference
        .rsplit_once(':')
        .filter(|(_, tag)| !tag.contains('/'));
    match (reference.split_once('@'), tagged) {
        (Some((name, digest)), _) => {
            json!({ "name": LINK_IMAGE, "newName": name, "digest": digest })
        }
        (_, Some((name, tag))) => json!({ "name": LINK_IMAGE, "newName": name, "newTag": tag }),
        _ => json!({ "name": LINK_IMAGE, "newName": reference }),
    }
}
