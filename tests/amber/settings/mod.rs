//! The settings of version 0.5.0 and of `workbench.json5`, as the commands and the workbench apply them.

mod checking;
mod env_files;
mod outputs;
mod ports;
mod trust;

use serde_json::{Value, json};

use crate::harness::{Project, assert_has, expect, fail, succeed};

/// One probe, `/a`, whose manifest has these further keys in its `program`.
fn probe_with(keys: Value) -> Project {
    let project = Project::empty().with_probes(&[], &["a"]);
    project.edit_json("a.json5", |manifest| {
        manifest["manifest_version"] = json!("0.5.0");
        let program = manifest["program"].as_object_mut().unwrap();
        program.extend(keys.as_object().unwrap().clone());
        program.retain(|_, value| !value.is_null());
    });
    project
}

/// The same with an image, for what is only checked or compiled.
fn image_with(mut keys: Value) -> Project {
    keys["image"] = json!("example/a:1");
    (keys["path"], keys["args"]) = (Value::Null, Value::Null);
    probe_with(keys)
}

fn develop(project: &Project, settings: Value) {
    let file = json!({ "components": { "/a": settings } });
    project.write_json("workbench.json5", &file);
}

/// What a command that succeeds says on stderr.
#[track_caller]
fn remarks(project: &Project, args: &[&str]) -> String {
    expect(project, 0, args).1
}
