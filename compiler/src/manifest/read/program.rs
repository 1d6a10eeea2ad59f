//! Reads a program, its network and its mounts.

use std::collections::BTreeMap;

use super::Reader;
use super::shape::{self, Fields};
use crate::Diagnostic;
use crate::manifest::{EndpointDecl, MountDecl, ProgramDecl};
use crate::scenario::{CloudInit, Egress, Guard, Launch, Scalar, Settings, Vm};
use crate::syntax::{Kind, Node};

impl Reader<'_> {
    pub(super) fn program(&mut self, node: &Node) -> Option<ProgramDecl> {
        let fields = self.fields(node, &shape::PROGRAM)?;
        let image = self.optional(fields, "image", Self::verbatim_text);
        let path = self.optional(fields, "path", Self::verbatim_text);
        let vm = self.optional(fields, "vm", Self::vm);
        let entrypoint = self
            .optional(fields, "entrypoint", Self::command)
            .unwrap_or_default();
        let args = self
            .optional(fields, "args", Self::command)
            .unwrap_or_default();
        let env = self.defaulted(fields, "env", |r, n| r.map(n, Self::env_value));
        let network = self.optional(fields, "network", |r, node| {
            let network = r.fields(node, &shape::NETWORK)?;
            Some(r.endpoints(network))
        });
        let mounts = self.mounts(fields);
        let settings = match self.has_settings {
            true => self.settings(node),
            false => Settings::default(),
        };
        let launch = match self.sort_of_program(fields)? {
            "image" => Launch::Container {
                image: image?,
                entrypoint,
            },
            "path" => Launch::Native { path: path?, args },
            "command" => Launch::of_command(Settings::default()),
            _ => {
                let vm = vm?;
                let launch = vm.launch.with(settings);
                return Some(ProgramDecl { launch, ..vm });
            }
        };
        Some(ProgramDecl {
            launch: launch.with(settings),
            env,
            network,
            mounts,
        })
    }

    /// Which of `image`, `path` and `vm` is given, or else `command`, if the other fields agree with it.
    fn sort_of_program(&mut self, fields: Fields) -> Option<&'static str> {
        let mut sorts = ["image", "path", "vm", "command"].into_iter();
        let mut given = Vec::from_iter(sorts.clone().filter(|key| fields.given(key).is_some()));
        if given.len() > 1 {
            given.retain(|key| *key != "command");
        }
        if given.is_empty() && sorts.any(|key| fields.misspells(key)) {
            return None;
        }
        let [sort] = given[..] else {
            let error = match self.has_settings {
                true => Diagnostic::error(
                    "a program needs a `command`, or exactly one of `image`, `path` and `vm`",
                ),
                false => {
                    Diagnostic::error("a program needs exactly one of `image`, `path` and `vm`")
                }
            };
            let error = error
                .with_help("`image` runs a container, `path` an executable of this machine, and `vm` a virtual machine");
            return self.reject_object(fields.node, error);
        };
        for member in fields.node.as_object()?.members() {
            let empty = match &member.value.kind {
                Kind::Array(items) => items.is_empty(),
                Kind::Object(object) => object.members().is_empty() && member.key == "env",
                kind => *kind == Kind::Null,
            };
            let help = match (sort, member.key.as_str()) {
                ("image", "args") => {
                    "a container's arguments go in `entrypoint`, after the command:\n  entrypoint: [\"python\", \"main.py\", \"--port\", \"8080\"],"
                }
                ("path", "entrypoint") => {
                    "`path` is the executable, and its arguments go in `args`"
                }
                ("path", "command") if self.has_settings && !empty => {
                    "`command` holds the executable and its arguments, in place of `path` and `args`"
                }
                ("command", "args" | "entrypoint") if self.has_settings => {
                    "the arguments go in `command` too, as in \"python main.py --port 8080\""
                }
                ("vm", "command") if self.has_settings && !empty => {
                    "a VM takes its commands from `vm.cloud_init`"
                }
                ("vm", "args" | "entrypoint") => "a VM takes its commands from `vm.cloud_init`",
                ("vm", "env") if !empty => "a VM takes its settings from `vm.cloud_init`",
                ("vm", "network" | "mounts") if !empty => "move it inside `vm`",
                _ => continue,
            };
            let error =
                Diagnostic::error(format!("`{}` cannot be used beside `{sort}`", member.key))
                    .with_related(self.source.locate(member.key_span.clone()), "given here")
                    .with_help(help);
            self.reject_object::<()>(fields.node, error);
        }
        Some(sort)
    }

    fn vm(&mut self, node: &Node) -> Option<ProgramDecl> {
        let fields = self.fields(node, &shape::VM)?;
        let image = self.required(fields, "image", Self::verbatim_text);
        let cpus = self.required(fields, "cpus", |r, n| r.scalar(n, u32::MAX));
        let memory_mib = self.required(fields, "memory_mib", |r, n| r.scalar(n, u32::MAX));
        let network = self.optional(fields, "network", |r, n| r.fields(n, &shape::VM_NETWORK));
        let egress = network.map(|network| {
            self.defaulted(network, "egress", |r, node| {
                r.choice(node, "egress", &[Egress::None, Egress::Optional])
            })
        });
        let cloud_init = self.defaulted(fields, "cloud_init", |r, node| {
            let documents = r.fields(node, &shape::CLOUD_INIT)?;
            Some(CloudInit {
                user_data: r.optional(documents, "user_data", Self::verbatim_text),
                vendor_data: r.optional(documents, "vendor_data", Self::verbatim_text),
            })
        });
        Some(ProgramDecl {
            env: BTreeMap::new(),
            network: network.map(|network| self.endpoints(network)),
            mounts: self.mounts(fields),
            launch: Launch::Vm(Box::new(Vm {
                image: image?,
                cpus: cpus?,
                memory_mib: memory_mib?,
                cloud_init,
                egress: egress.unwrap_or_default(),
            })),
        })
    }

    fn scalar(&mut self, node: &Node, max: u32) -> Option<Scalar> {
        match &node.kind {
            Kind::String(_) => self.verbatim_inline(node).map(Scalar::Text),
            _ => self.integer(node, max).map(Scalar::Number),
        }
    }

    fn endpoints(&mut self, network: Fields) -> Vec<EndpointDecl> {
        self.defaulted(network, "endpoints", |r, n| r.list(n, Self::endpoint))
    }

    fn endpoint(&mut self, node: &Node) -> Option<EndpointDecl> {
        let fields = self.fields(node, &shape::ENDPOINT)?;
        let guard = self.guard(fields);
        let name = self.required(fields, "name", Self::inline);
        let port = self.required(fields, "port", Self::port);
        let protocol = match node.get("protocol") {
            Some(protocol) => self.inline(protocol),
            None => "http".parse().ok(),
        };
        Some(EndpointDecl {
            guard,
            name: name?,
            port: port?,
            protocol: protocol?,
            provide: None,
        })
    }

    pub(super) fn endpoint_of_provide(&mut self, name: &str, port: &Node) -> Option<EndpointDecl> {
        let literal = name.parse().ok().filter(|_| !name.contains("${"));
        let literal = literal.or_else(|| {
            let error = Diagnostic::error(format!("`{name}` cannot be the name of an endpoint"));
            self.reject(port, error.with_help("rename the provide"))
        });
        Some(EndpointDecl {
            guard: Guard::default(),
            port: self.port(port)?,
            name: literal?,
            protocol: "http".parse().ok()?,
            provide: Some(name.to_owned()),
        })
    }

    fn port(&mut self, node: &Node) -> Option<Scalar> {
        Some(match self.scalar(node, u16::MAX.into())? {
            Scalar::Text(text) => Scalar::Text(text.normalized()),
            number => number,
        })
    }

    fn mounts(&mut self, program: Fields) -> Vec<MountDecl> {
        self.defaulted(program, "mounts", |r, n| r.list(n, Self::mount))
    }

    fn mount(&mut self, node: &Node) -> Option<MountDecl> {
        let fields = self.fields(node, &shape::MOUNT)?;
        let path = self.required(fields, "path", Self::inline);
        let from = self.required(fields, "from", Self::inline);
        Some(MountDecl {
            guard: self.guard(fields),
            name: self.optional(fields, "name", Self::inline),
            path: path?,
            from: from?,
        })
    }
}
