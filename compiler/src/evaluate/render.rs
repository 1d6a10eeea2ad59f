//! Renders a whole program.

use std::collections::{BTreeMap, HashSet};

use super::text::{Context, Item};
use super::{EvalError, Evaluator, RootConfig, Text};
use crate::manifest::check_mount_path;
use crate::scenario::{
    Argument, ComponentId, FileMount, FileSource, Guard, Interpolated, Launch, Mount, MountPart,
    Part, Program, Scalar, Settings, Vm,
};

/// What a program is started with. Its endpoints and other mounts are already concrete in
/// [`Program`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rendered {
    pub launch: RenderedLaunch,
    pub env: BTreeMap<String, Text>,
    pub files: Vec<ConfigFile>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RenderedLaunch {
    Container {
        image: Text,
        entrypoint: Vec<Text>,
    },
    Native {
        path: Text,
        args: Vec<Text>,
    },
    Vm {
        image: Text,
        cpus: u32,
        memory_mib: u32,
        user_data: Option<Text>,
        vendor_data: Option<Text>,
    },
}

/// A mounted config value. Its path is absolute, has no `..`, and is no other mount's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigFile {
    pub path: Text,
    pub content: Text,
}

impl Evaluator<'_> {
    /// Renders the program of component `id`. `urls` has each bound slot's URLs, in edge order.
    pub fn render(
        &self,
        id: ComponentId,
        config: &RootConfig,
        urls: &BTreeMap<String, Vec<String>>,
    ) -> Result<Rendered, EvalError> {
        let rendered = self.render_under(&Settings::default(), id, config, urls);
        rendered.map(|(rendered, _)| rendered)
    }

    /// The same once `over` has won over the manifest's settings, and with the words of its
    /// `command`, if it has one. A native launch then holds these words too.
    pub fn render_under(
        &self,
        over: &Settings,
        id: ComponentId,
        config: &RootConfig,
        urls: &BTreeMap<String, Vec<String>>,
    ) -> Result<(Rendered, Vec<Text>), EvalError> {
        let no_program = || EvalError::new(format!("component {id} has no program"));
        let node = self.nodes.get(&id).ok_or_else(no_program)?;
        let program = node.component.program.as_ref().ok_or_else(no_program)?;
        let context = Context {
            evaluator: self,
            node,
            root: &config.value,
            urls,
        };
        context
            .program(program, &program.launch.under(over))
            .map_err(|error| error.within(&node.component.moniker))
    }
}

impl Context<'_> {
    fn program(
        &self,
        program: &Program,
        launch: &Launch,
    ) -> Result<(Rendered, Vec<Text>), EvalError> {
        let mut env = BTreeMap::new();
        for (key, entry) in &program.env {
            let words = std::slice::from_ref(&entry.value);
            let value = self.expand(&entry.guard, entry.join.as_deref(), words);
            let value = value
                .map_err(|error| error.within(&format!("env.{key}")))?
                .pop();
            env.extend(value.map(|value| (key.clone(), value)));
        }
        let command = self.command(launch.settings())?;
        let launch = match launch {
            Launch::Native { .. } if !command.is_empty() => RenderedLaunch::Native {
                path: command[0].clone(),
                args: command[1..].to_vec(),
            },
            Launch::Container { image, entrypoint } => RenderedLaunch::Container {
                image: self.field("image", image)?,
                entrypoint: self.arguments("entrypoint", entrypoint)?,
            },
            Launch::Native { path, args } => RenderedLaunch::Native {
                path: self.field("path", path)?,
                args: self.arguments("args", args)?,
            },
            Launch::Vm(vm) => self.vm(vm)?,
        };
        if matches!(&launch, RenderedLaunch::Container { entrypoint, .. } if entrypoint.is_empty())
            && command.is_empty()
        {
            return Err(EvalError::new(
                "`entrypoint` is empty once its `when` and `each` are applied",
            ));
        }
        let files = self
            .files(&program.mounts)
            .map_err(|error| error.within("mounts"))?;
        Ok((Rendered { launch, env, files }, command))
    }

    fn command(&self, settings: &Settings) -> Result<Vec<Text>, EvalError> {
        let Some(command) = &settings.command else {
            return Ok(Vec::new());
        };
        let key = if settings.direct.is_some() {
            "direct"
        } else {
            "command"
        };
        let words = self.arguments(key, command)?;
        match words.first() {
            Some(first) if !first.value.is_empty() => Ok(words),
            _ => Err(EvalError::new(format!(
                "`{key}` names nothing to run once it is filled in"
            ))),
        }
    }

    fn field(&self, name: &str, text: &Interpolated) -> Result<Text, EvalError> {
        self.render(text.parts(), None)
            .map_err(|error| error.within(name))
    }

    fn vm(&self, vm: &Vm) -> Result<RenderedLaunch, EvalError> {
        let size = |name: &str, scalar: &Scalar| {
            let text = match scalar {
                Scalar::Number(number) => number.to_string().into(),
                Scalar::Text(text) => self.field(name, text)?,
            };
            let number = text.value.trim().parse().ok().filter(|number| *number > 0);
            number.ok_or_else(|| {
                EvalError::new(format!(
                    "`{name}` must be a whole number above 0, not {}",
                    text.shown()
                ))
            })
        };
        let document = |name, text: &Option<Interpolated>| {
            text.as_ref().map(|text| self.field(name, text)).transpose()
        };
        Ok(RenderedLaunch::Vm {
            image: self.field("image", &vm.image)?,
            cpus: size("cpus", &vm.cpus)?,
            memory_mib: size("memory_mib", &vm.memory_mib)?,
            user_data: document("user_data", &vm.cloud_init.user_data)?,
            vendor_data: document("vendor_data", &vm.cloud_init.vendor_data)?,
        })
    }

    fn arguments(&self, field: &str, arguments: &[Argument]) -> Result<Vec<Text>, EvalError> {
        let mut all = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let words = self.expand(
                &argument.guard,
                argument.join.as_deref(),
                argument.words.as_slice(),
            );
            all.extend(words.map_err(|error| error.within(&format!("{field}[{index}]")))?);
        }
        Ok(all)
    }

    fn expand(
        &self,
        guard: &Guard,
        join: Option<&str>,
        words: &[Interpolated],
    ) -> Result<Vec<Text>, EvalError> {
        let mut texts = Vec::new();
        for item in self.repetitions(guard)? {
            for word in words {
                texts.push(self.render(word.parts(), item.as_ref())?);
            }
        }
        Ok(match join {
            Some(separator) => Text::joined(texts, separator).into_iter().collect(),
            None => texts,
        })
    }

    fn files(&self, mounts: &[Mount]) -> Result<Vec<ConfigFile>, EvalError> {
        let (mut files, mut taken) = (Vec::new(), HashSet::new());
        for mount in mounts {
            match mount {
                Mount::File(file) => {
                    for item in self.repetitions(&file.guard)? {
                        files.push(self.file(file, item.as_ref())?);
                    }
                }
                Mount::Slot { path, .. }
                | Mount::Resource { path, .. }
                | Mount::Framework { path, .. } => {
                    check_path(&path.clone().into())?;
                    taken.insert(path);
                }
            }
        }
        match files.iter().find(|file| !taken.insert(&file.path.value)) {
            Some(repeat) => Err(EvalError::new(format!(
                "two mounts have the path {}",
                repeat.path.shown()
            ))),
            None => Ok(files),
        }
    }

    fn file(&self, file: &FileMount, item: Option<&Item>) -> Result<ConfigFile, EvalError> {
        let render = |parts: &[MountPart]| {
            self.render(
                &parts.iter().cloned().map(Part::from).collect::<Vec<_>>(),
                item,
            )
        };
        let FileSource::Config { path: source } = &file.source;
        let (path, source) = (render(&file.path)?, render(source)?);
        check_path(&path)?;
        if !self
            .node
            .schema
            .as_ref()
            .is_some_and(|schema| schema.has(&source.value))
        {
            return Err(EvalError::new(format!(
                "`from` names {}, which is not a path of `config_schema`",
                source.shown()
            )));
        }
        Ok(ConfigFile {
            path,
            content: self.config(&source.value, Some(""))?,
        })
    }
}

fn check_path(path: &Text) -> Result<(), EvalError> {
    check_mount_path(&path.value).map_err(|_| {
        EvalError::new(format!(
            "a mount path starts with `/` and has no `..`, unlike {}",
            path.shown()
        ))
    })
}
