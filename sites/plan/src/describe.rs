//! A plan as people see it: secrets masked, and each value traced to its source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use amber_compiler::evaluate::{Rendered, RenderedLaunch, Text};
use amber_compiler::scenario::CapabilityKind;
use amber_control::{Detail, EdgeInfo, Node, Origin, ProgramInfo, Topology};

use super::{
    Build, HostPath, Program, Restart, Route, Secrets, Settings, Slot, Stop, StorageMount, Target,
    Workload,
};
use crate::inputs::{Inputs, redacted};

/// Of a longer value, such as a mounted file, only the start is shown.
const LONGEST_SHOWN: usize = 4096;

/// A planned program, with what the plan itself does not keep.
pub(super) struct Draft {
    pub program: Program,
    pub rendered: Option<Rendered>,
    /// The words of `command` or `direct`.
    pub command: Vec<Text>,
    /// Where each variable from an env file is written.
    pub env_origins: BTreeMap<String, String>,
    pub manifest: Option<PathBuf>,
    pub framework: BTreeSet<CapabilityKind>,
}

pub(super) fn topology(
    drafts: &[Draft],
    exports: &BTreeMap<String, Route>,
    inputs: &Inputs,
    secrets: &Secrets,
) -> Topology {
    let describer = Describer { inputs, secrets };
    let exports = exports.iter();
    let exports = exports.map(|(name, route)| edge(Node::Export(name.clone()), name, route, false));
    let mut seen = BTreeSet::new();
    let is_planned = |moniker: &String| {
        drafts
            .binary_search_by(|d| d.program.moniker.cmp(moniker))
            .is_ok()
    };
    let edges = exports.chain(drafts.iter().flat_map(edges));
    // A link to a destroyed child has nothing to point at.
    let edges = edges.filter(|edge| !matches!(&edge.to, Node::Program(to) if !is_planned(to)));
    Topology {
        programs: drafts.iter().map(|d| describer.program(d)).collect(),
        pruned: Vec::new(),
        edges: edges.filter(|edge| seen.insert(edge.id.clone())).collect(),
    }
}

struct Describer<'a> {
    inputs: &'a Inputs,
    secrets: &'a Secrets,
}

impl Describer<'_> {
    fn program(&self, draft: &Draft) -> ProgramInfo {
        let (program, rendered) = (&draft.program, draft.rendered.iter());
        let env = rendered.clone().flat_map(|rendered| &rendered.env);
        let files = rendered.clone().flat_map(|rendered| &rendered.files);
        let files = files.map(|file| self.detail(&self.shown(&file.path), &file.content));
        let storage = program.storage.iter();
        let storage = storage.map(|mount| plain(&mount.path, format!("storage {}", name(mount))));
        let sockets = program
            .docker_sockets
            .iter()
            .map(|path| plain(path, "framework.docker".into()));
        let devices = program
            .kvm_devices
            .iter()
            .map(|path| plain(path, "framework.kvm".into()));
        let endpoints = program.endpoints.iter().map(|endpoint| {
            let (protocol, port) = (endpoint.protocol, endpoint.port);
            plain(&endpoint.name, format!("{protocol} port {port}"))
        });
        let env = env.map(|(name, text)| {
            let mut detail = self.detail(name, text);
            let file = draft.env_origins.get(name);
            (detail.origins).extend(file.map(|place| Origin(vec![place.clone()])));
            detail
        });
        let command = rendered.flat_map(|rendered| self.command(draft, rendered));
        ProgramInfo {
            moniker: program.moniker.clone(),
            site: program.site,
            manifest: draft.manifest.clone(),
            terminal: program.terminal,
            command: command
                .chain(settings(&program.settings))
                .chain(upkeep(program))
                .collect(),
            env: env.collect(),
            mounts: files.chain(storage).chain(sockets).chain(devices).collect(),
            endpoints: endpoints.collect(),
            slots: (program.slots.iter().map(|slot| self.slot(program, slot))).collect(),
            reach: reach(program),
        }
    }

    fn command(&self, draft: &Draft, rendered: &Rendered) -> Vec<Detail> {
        let program = &draft.program;
        let (mut details, words): (_, &[Text]) = match &rendered.launch {
            RenderedLaunch::Native { .. } if !draft.command.is_empty() => (Vec::new(), &[]),
            RenderedLaunch::Native { path, args } => {
                let mut path = path.clone();
                if let Ok(Workload::Native(native)) = &program.workload {
                    path.value = native.executable.display().to_string();
                }
                (vec![self.detail("path", &path)], args)
            }
            RenderedLaunch::Container { image, entrypoint } => {
                (vec![self.detail("image", image)], entrypoint)
            }
            RenderedLaunch::Vm {
                image,
                cpus,
                memory_mib,
                user_data,
                vendor_data,
            } => {
                let mut details = vec![self.detail("image", image)];
                details.push(plain("cpus", cpus.to_string()));
                details.push(plain("memory_mib", memory_mib.to_string()));
                details.extend(user_data.iter().map(|text| self.detail("user_data", text)));
                details.extend(
                    vendor_data
                        .iter()
                        .map(|text| self.detail("vendor_data", text)),
                );
                (details, &[])
            }
        };
        details.extend(words.iter().map(|word| self.detail("arg", word)));
        let key = if program.settings.is_direct {
            "direct"
        } else {
            "command"
        };
        let names = [key].into_iter().chain(std::iter::repeat("arg"));
        let command = names
            .zip(&draft.command)
            .filter(|_| program.settings.command.is_some());
        details.extend(command.map(|(name, word)| self.detail(name, word)));
        details
    }

    fn slot(&self, program: &Program, slot: &Slot) -> Detail {
        let chain = match &slot.route.target {
            Target::Program(provide) => vec![format!("{}.{}", provide.moniker, provide.name)],
            Target::External { slot, .. } => self.input_chain(format!("slot.{slot}"), "not set"),
            Target::Framework(framework) => vec![framework.to_string()],
        };
        Detail {
            origins: vec![Origin(chain)],
            ..plain(slot.name(), slot.url(program.site))
        }
    }

    fn detail(&self, name: &str, text: &Text) -> Detail {
        let mut origins = Vec::new();
        for source in &text.sources {
            let own = format!("config.{}", source.path);
            let own = own.trim_end_matches('.');
            let chains = source.root_paths.iter();
            let chains = chains.map(|path| self.input_chain(format!("config.{path}"), "default"));
            let fixed = source.root_paths.is_empty();
            for mut chain in chains.chain(fixed.then(|| vec!["manifest".to_owned()])) {
                chain.push(own.to_owned());
                chain.dedup();
                origins.push(Origin(chain));
            }
        }
        Detail {
            origins,
            ..plain(name, self.shown(text))
        }
    }

    fn input_chain(&self, name: String, otherwise: &str) -> Vec<String> {
        let source = self.inputs.origins.get(&name);
        vec![source.map_or(otherwise, String::as_str).to_owned(), name]
    }

    fn shown(&self, text: &Text) -> String {
        // A secret too short to be found in text takes the whole value with it.
        let is_found = |secret: &String| secret.is_empty() || self.secrets.mask(secret) != **secret;
        if !text.secrets.iter().all(is_found) {
            return Secrets::MASK.to_owned();
        }
        let masked = self.secrets.mask(&text.value);
        match masked.floor_char_boundary(LONGEST_SHOWN) {
            cut if cut < masked.len() => format!("{}…", &masked[..cut]),
            _ => masked.into_owned(),
        }
    }
}

/// Takes them apart without `..`, so that a new one cannot be forgotten here.
fn settings(settings: &Settings) -> Vec<Detail> {
    let Settings {
        // Shown word by word, each with its source.
        command: _,
        is_direct: _,
        cwd,
        reads,
        writes,
        // These follow from where the manifests are.
        protected: _,
        project: _,
        env_files,
        stop: Stop { signal, grace },
    } = settings;
    let path = |key, path: &PathBuf| plain(key, path.display().to_string());
    let host_path = |key, HostPath { written, real }: &HostPath| {
        if written == real {
            path(key, written)
        } else {
            plain(key, format!("{} → {}", written.display(), real.display()))
        }
    };
    let mut details = Vec::from_iter(cwd.iter().map(|cwd| path("cwd", cwd)));
    details.extend(reads.iter().map(|read| host_path("reads", read)));
    details.extend(writes.iter().map(|written| host_path("writes", written)));
    details.extend(env_files.iter().map(|file| path("env_file", file)));
    details.extend(signal.clone().map(|name| plain("stop.signal", name)));
    details.extend(grace.map(|grace| plain("stop.grace", format!("{grace:?}"))));
    details
}

/// The settings that say how a program is made and kept running.
fn upkeep(program: &Program) -> impl Iterator<Item = Detail> {
    let build = match &program.workload {
        Ok(Workload::Container(container)) => container.build.as_ref(),
        _ => None,
    };
    let build = build.map(
        |Build {
             context,
             dockerfile,
         }| { plain("build", format!("{} with {dockerfile}", context.display())) },
    );
    let restart = match program.restart {
        Restart::Never => None,
        Restart::OnFailure => Some("on-failure"),
        Restart::Always => Some("always"),
    };
    (build.into_iter()).chain(restart.map(|when| plain("restart", when.to_owned())))
}

fn plain(name: &str, value: String) -> Detail {
    Detail {
        name: name.to_owned(),
        value,
        origins: Vec::new(),
    }
}

fn reach(program: &Program) -> Vec<String> {
    let slots = program.slots.iter().map(|slot| {
        let target = match &slot.route.target {
            Target::Program(provide) => format!("{}.{}", provide.moniker, provide.name),
            Target::External { url: Some(url), .. } => redacted(url),
            Target::External { slot, .. } => format!("nothing until slot.{slot} is given a URL"),
            Target::Framework(framework) => framework.to_string(),
        };
        format!("{target}, through its slot {}", slot.name())
    });
    let has_egress = !matches!(&program.workload, Ok(Workload::Vm(vm)) if !vm.egress);
    let egress = "public addresses and DNS, but not this machine or private networks";
    let docker = "containers of its own, whose network amber does not restrict";
    let others = [(program.uses_docker(), docker), (has_egress, egress)].into_iter();
    let others = others.filter(|(applies, _)| *applies);
    slots
        .chain(others.map(|(_, what)| what.to_owned()))
        .collect()
}

fn name(storage: &StorageMount) -> String {
    match storage.owner.as_str() {
        "/" => storage.name.clone(),
        owner => format!("{owner}.{}", storage.name),
    }
}

fn edges(draft: &Draft) -> impl Iterator<Item = EdgeInfo> {
    let moniker = &draft.program.moniker;
    let from = || Node::Program(moniker.clone());
    let uses = move |to: Node, id: String, label: &str, capability: String| EdgeInfo {
        id: format!("{moniker} -> {id}"),
        from: from(),
        to,
        label: label.to_owned(),
        capability,
        weak: false,
    };
    let slots = draft.program.slots.iter();
    let slots = slots.map(move |slot| edge(from(), slot.name(), &slot.route, slot.weak));
    let storage = draft.program.storage.iter().map(move |mount| {
        let id = format!("storage.{}", name(mount));
        uses(
            Node::Storage(name(mount)),
            id,
            &mount.path,
            "storage".into(),
        )
    });
    let is_linked = |kind: &CapabilityKind| {
        let mut targets = draft.program.slots.iter().map(|slot| &slot.route.target);
        targets.any(|target| matches!(target, Target::Framework(f) if f.name() == kind.to_string()))
    };
    let mounted = draft.framework.iter().filter(move |kind| !is_linked(kind));
    let framework = mounted.map(move |kind| {
        let (kind, id) = (kind.to_string(), format!("framework.{kind}"));
        uses(Node::Framework(kind.clone()), id, &kind, kind.clone())
    });
    slots.chain(storage).chain(framework)
}

fn edge(from: Node, label: &str, route: &Route, weak: bool) -> EdgeInfo {
    EdgeInfo {
        id: route.edge(),
        from,
        to: match &route.target {
            Target::Program(provide) => Node::Program(provide.moniker.clone()),
            Target::External { slot, .. } => Node::External(slot.clone()),
            Target::Framework(framework) => Node::Framework(framework.name().to_owned()),
        },
        label: label.to_owned(),
        capability: route.kind.clone(),
        weak,
    }
}
