//! The fields that each kind of object has, and what to say about one that it lacks.

use super::Reader;
use crate::diagnostic::listed;
use crate::syntax::{Kind, Node};
use crate::{Diagnostic, nearest};

pub(super) struct Shape {
    name: &'static str,
    fields: &'static [&'static str],
    /// The fields that version 0.5.0 adds.
    newer: &'static [&'static str],
    /// Whether a repeated field is allowed, the last one winning.
    lenient: bool,
    /// Fields that people expect to find here, with what to write in their place.
    hints: &'static [(&'static [&'static str], &'static str)],
}

const fn shape(name: &'static str, fields: &'static [&'static str]) -> Shape {
    Shape {
        name,
        fields,
        newer: &[],
        lenient: false,
        hints: &[],
    }
}

const fn lenient(name: &'static str, fields: &'static [&'static str]) -> Shape {
    Shape {
        lenient: true,
        ..shape(name, fields)
    }
}

pub(super) const MANIFEST: Shape = Shape {
    newer: &["$schema"],
    hints: &[
        (
            &["schemaVersion", "schema_version", "apiVersion"],
            "write `manifest_version: \"0.5.0\"`",
        ),
        (
            &["config"],
            "declare settings in `config_schema`; the parent, or `.env` for the root, gives their values",
        ),
        (
            &["schema"],
            "if this is Scenario IR or a bundle's index, it must be whole and strict JSON",
        ),
        (
            &["children", "services"],
            "children are listed in `components`",
        ),
        (
            &["properties", "required", "additionalProperties"],
            "this belongs in `config_schema`; is there one `}` too many above?",
        ),
    ],
    ..shape(
        "a manifest",
        &[
            "manifest_version",
            "experimental_features",
            "program",
            "components",
            "use",
            "environments",
            "config_schema",
            "slots",
            "provides",
            "resources",
            "child_templates",
            "bindings",
            "overlays",
            "exports",
            "metadata",
        ],
    )
};
pub(super) const PROGRAM: Shape = Shape {
    newer: &["command", "cwd", "reads", "writes", "env_file", "stop"],
    hints: &[
        (
            &["cmd"],
            "the command goes in `entrypoint` beside `image`, or in `args` beside `path`\nfrom version 0.5.0, it can go in `command`",
        ),
        (
            &["direct", "build", "watch", "terminal", "restart"],
            "this is a setting for development; write it in workbench.json5, under the component's moniker",
        ),
        (
            &["workdir", "working_dir", "workingDir"],
            "from version 0.5.0, the working folder is `cwd`",
        ),
        (&["environment"], "variables go in `env`"),
        (
            &["port", "ports", "expose"],
            "write `network: { endpoints: [{ name: \"http\", port: 8080 }] }`,\nor, from version 0.5.0, `port: 8080` in a provide",
        ),
        (
            &["volumes"],
            "write `mounts: [{ path: \"/data\", from: \"resources.data\" }]`, and declare `data` in `resources`",
        ),
        (
            &["framework", "docker", "privileged"],
            "to use Docker, write\n  mounts: [{ path: \"/var/run/docker.sock\", from: \"framework.docker\" }],\nand add `experimental_features: [\"docker\"]` to this manifest and to every manifest above it",
        ),
    ],
    ..shape(
        "`program`",
        &[
            "image",
            "entrypoint",
            "path",
            "args",
            "vm",
            "env",
            "network",
            "mounts",
        ],
    )
};
pub(super) const VM: Shape = Shape {
    hints: &[(
        &["env", "args", "entrypoint"],
        "a VM takes its settings and commands from `cloud_init`",
    )],
    ..shape(
        "`vm`",
        &[
            "image",
            "cpus",
            "memory_mib",
            "network",
            "mounts",
            "cloud_init",
        ],
    )
};
pub(super) const STOP: Shape = shape("`stop`", &["signal", "grace"]);
pub(super) const NETWORK: Shape = shape("`network`", &["endpoints"]);
pub(super) const VM_NETWORK: Shape = shape("a VM's `network`", &["endpoints", "egress"]);
pub(super) const CLOUD_INIT: Shape = shape("`cloud_init`", &["user_data", "vendor_data"]);
pub(super) const ENDPOINT: Shape = Shape {
    hints: &[(
        &["path"],
        "an endpoint is only a port; callers add the path to the slot's URL",
    )],
    ..shape("an endpoint", &["name", "port", "protocol", "when", "each"])
};
pub(super) const MOUNT: Shape = shape("a mount", &["path", "from", "name", "when", "each"]);
pub(super) const ARGUMENT: Shape = lenient("an argument", &["arg", "argv", "when", "each", "join"]);
pub(super) const ENV_VALUE: Shape = Shape {
    hints: &[(
        &["default"],
        "give the property a `default` in `config_schema`",
    )],
    ..lenient("an `env` value", &["value", "when", "each", "join"])
};
pub(super) const FILE: Shape = lenient("a file reference", &["file"]);
pub(super) const REFERENCE: Shape = Shape {
    hints: &[
        (
            &["config", "environment"],
            "to give this, name the file with `manifest`: `{ manifest: \"./child.json5\", config: { ... } }`",
        ),
        (
            &["program", "image", "entrypoint", "env"],
            "a child is a manifest in a file of its own; name that file here, as in \"./child.json5\"",
        ),
    ],
    ..lenient("a reference to a manifest", &["url", "digest"])
};
pub(super) const DECLARATION: Shape = Shape {
    hints: &[(
        &["digest"],
        "a pin goes inside: `manifest: { url: \"...\", digest: \"...\" }`",
    )],
    ..lenient("a component", &["manifest", "config", "environment"])
};
pub(super) const ENVIRONMENT: Shape = shape("an environment", &["extends", "resolvers"]);
pub(super) const SLOT: Shape = shape("a slot", &["kind", "profile", "optional", "multiple"]);
pub(super) const PROVIDE: Shape = Shape {
    newer: &["port"],
    hints: &[(
        &["path"],
        "a provide is a whole endpoint; callers add the path to the slot's URL",
    )],
    ..shape("a provide", &["kind", "profile", "endpoint"])
};
pub(super) const RESOURCE: Shape = shape("a resource", &["kind", "params"]);
pub(super) const PARAMS: Shape = shape("a resource's `params`", &["size", "retention", "sharing"]);
pub(super) const TEMPLATE: Shape = shape(
    "a child template",
    &[
        "manifest",
        "config",
        "bindings",
        "visible_exports",
        "limits",
        "possible_backends",
    ],
);
pub(super) const LIMITS: Shape = shape("`limits`", &["max_live_children", "name_pattern"]);
pub(super) const BINDING: Shape = Shape {
    hints: &[(
        &["name"],
        "a binding's `name` was removed: delete it, and read the URL in the consumer as \"${slots.SLOT.url}\"",
    )],
    ..shape("a binding", &["to", "from", "slot", "capability", "weak"])
};

/// Where a stray field most likely belongs, in the order tried.
const HOMES: [(&Shape, &str); 5] = [
    (&MANIFEST, "at the top level; is a `}` missing above?"),
    (&PROGRAM, "directly inside `program`"),
    (&NETWORK, "inside `program.network`"),
    (&VM, "inside `program.vm`"),
    (&VM_NETWORK, "inside `program.vm.network`"),
];

impl Shape {
    fn known(&self, has_settings: bool) -> Vec<&'static str> {
        [self.fields, if has_settings { self.newer } else { &[] }].concat()
    }

    fn unknown_field(&self, key: &str, has_settings: bool) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown field `{key}` in {}", self.name));
        if self.newer.contains(&key) {
            return error.with_help(format!(
                "to use `{key}`, write `manifest_version: \"0.5.0\"`"
            ));
        }
        if let Some((_, hint)) = self.hints.iter().find(|(keys, _)| keys.contains(&key)) {
            return error.with_help(hint);
        }
        let known = self.known(has_settings);
        let home = (HOMES.iter()).find(|(shape, _)| shape.known(has_settings).contains(&key));
        match (nearest(key, &known), home) {
            (Some(_), _) => error.suggest(key, "", &known),
            (None, Some((_, home))) => error.with_help(format!("`{key}` belongs {home}")),
            (None, None) => {
                let lines: Vec<String> = known.chunks(5).map(listed).collect();
                error
                    .with_help("if it is for people or other tools, this belongs in the top-level `metadata`")
                    .with_help(format!("the fields are {}", lines.join(",\n")))
            }
        }
    }
}

/// An object whose keys have been checked against its shape.
#[derive(Clone, Copy)]
pub(super) struct Fields<'n> {
    pub node: &'n Node,
    shape: &'static Shape,
    has_settings: bool,
}

impl Reader<'_> {
    pub(super) fn fields<'n>(
        &mut self,
        node: &'n Node,
        shape: &'static Shape,
    ) -> Option<Fields<'n>> {
        let Some(object) = node.as_object() else {
            let expected = format!(
                "{}, which is an object with {}",
                shape.name,
                listed(shape.known(self.has_settings))
            );
            return self.mismatch(node, &expected);
        };
        let has_settings = self.has_settings;
        for member in object.members() {
            let key = member.key.as_str();
            let is_known =
                shape.fields.contains(&key) || has_settings && shape.newer.contains(&key);
            if !is_known && !self.has_enough() {
                let span = &member.key_span;
                self.record(span.start, span, shape.unknown_field(key, has_settings));
            }
        }
        if !shape.lenient {
            self.reject_repeats(node, object);
        }
        Some(Fields {
            node,
            shape,
            has_settings,
        })
    }

    pub(super) fn required<'n, T>(
        &mut self,
        fields: Fields<'n>,
        key: &str,
        read: impl FnOnce(&mut Self, &'n Node) -> Option<T>,
    ) -> Option<T> {
        if let Some(node) = fields.node.get(key) {
            return read(self, node);
        }
        if fields.misspells(key) {
            return None;
        }
        let mut error = Diagnostic::error(format!("{} needs the field `{key}`", fields.shape.name));
        if key == "manifest_version" {
            error = error.with_help("add `manifest_version: \"0.5.0\",` as the first field");
        }
        self.reject_object(fields.node, error)
    }

    /// A field that may be left out or null.
    pub(super) fn optional<'n, T>(
        &mut self,
        fields: Fields<'n>,
        key: &str,
        read: impl FnOnce(&mut Self, &'n Node) -> Option<T>,
    ) -> Option<T> {
        read(self, fields.given(key)?)
    }

    /// A field that may be left out, but not null.
    pub(super) fn defaulted<'n, T: Default>(
        &mut self,
        fields: Fields<'n>,
        key: &str,
        read: impl FnOnce(&mut Self, &'n Node) -> Option<T>,
    ) -> T {
        let node = fields.node.get(key);
        node.and_then(|node| read(self, node)).unwrap_or_default()
    }
}

impl<'n> Fields<'n> {
    /// Whether an unknown field has been reported as a slip for `key`.
    pub fn misspells(self, key: &str) -> bool {
        let known = &self.shape.known(self.has_settings);
        let members = self.node.as_object().into_iter().flat_map(|o| o.members());
        let mut strays = members.filter(|member| !known.contains(&member.key.as_str()));
        strays.any(|stray| nearest(&stray.key, known) == Some(key))
    }

    /// The field's value, unless it is absent or null.
    pub fn given(self, key: &str) -> Option<&'n Node> {
        self.node.get(key).filter(|node| node.kind != Kind::Null)
    }
}
