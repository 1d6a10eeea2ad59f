use std::fmt;

use url::Url;

/// All that one link needs to know: who calls, and what answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub caller: Caller,
    pub target: Target,
    /// The capability's kind, such as `a2a`.
    pub kind: String,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Caller {
    Program { moniker: String, slot: String },
    Export { name: String },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Program(Provide),
    /// A root slot, with its URL if it was given one.
    External {
        slot: String,
        url: Option<Url>,
    },
    Framework(Framework),
}

/// A service inside amber.
#[derive(Clone, Debug, PartialEq)]
pub enum Framework {
    Component {
        /// The moniker of the component whose manifest named the capability.
        realm: String,
    },
    Docker,
}

impl Framework {
    /// What follows `framework.` in a manifest.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Component { .. } => "component",
            Self::Docker => "docker",
        }
    }
}

impl fmt::Display for Framework {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "framework.{}", self.name())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Provide {
    pub moniker: String,
    pub site_id: String,
    pub name: String,
    pub port: u16,
    pub protocol: Protocol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Http,
    /// Only a label: amber speaks plain HTTP to the port.
    Https,
    Tcp,
}

impl Provide {
    /// The far end of a link that is dead for good. No moniker has a dot, so no program answers.
    pub fn departed(moniker: &str, name: &str, is_tcp: bool) -> Self {
        Self {
            moniker: format!("{moniker}.gone"),
            site_id: String::new(),
            name: name.to_owned(),
            port: 0,
            protocol: if is_tcp {
                Protocol::Tcp
            } else {
                Protocol::Http
            },
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Http => "http",
            Self::Https => "https",
            Self::Tcp => "tcp",
        })
    }
}

impl Route {
    /// The name that the graph, rates and recordings share for this edge.
    pub fn edge(&self) -> String {
        match (&self.caller, &self.target) {
            (Caller::Export { name }, _) => name.clone(),
            (Caller::Program { moniker, slot }, Target::Program(provide)) => {
                format!("{moniker}.{slot} -> {}.{}", provide.moniker, provide.name)
            }
            (Caller::Program { moniker, slot }, Target::External { slot: root, .. }) => {
                format!("{moniker}.{slot} -> external.{root}")
            }
            (Caller::Program { moniker, slot }, Target::Framework(framework)) => {
                format!("{moniker}.{slot} -> {framework}")
            }
        }
    }

    /// The scheme of the URL that the caller uses.
    pub fn scheme(&self) -> &'static str {
        match &self.target {
            Target::Program(provide) if provide.protocol == Protocol::Tcp => "tcp",
            Target::Framework(Framework::Docker) => "tcp",
            _ => "http",
        }
    }
}
