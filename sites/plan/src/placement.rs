//! Says which site runs each program.

use std::collections::BTreeMap;

use amber_compiler::scenario::Launch;
use amber_compiler::syntax::Node;
use amber_compiler::{Diagnostic, Location, Scenario};
use amber_control::SiteKind;
use serde::Serialize;
use serde_json::{Value, json};

use super::reader::{Reader, unmatched};
use super::saved::Saved;
use crate::inputs::TextFile;

const SORTS: [&str; 3] = ["path", "vm", "image"];
const KINDS: [(&str, SiteKind); 4] = [
    ("direct", SiteKind::Direct),
    ("vm", SiteKind::Vm),
    ("compose", SiteKind::Compose),
    ("kubernetes", SiteKind::Kubernetes),
];
const FIELDS: [&str; 7] = [
    "schema",
    "version",
    "sites",
    "defaults",
    "components",
    "dynamic_capabilities",
    "framework_children",
];

#[derive(Clone, Debug)]
pub struct Placement {
    pub(super) sites: BTreeMap<String, Site>,
    /// By sort of program.
    pub(super) defaults: BTreeMap<String, Choice>,
    /// By moniker.
    pub(super) components: BTreeMap<String, Choice>,
    /// What a snapshot brings back, and the same as it is written, by key.
    pub saved: Saved,
    pub(super) saved_as_written: BTreeMap<&'static str, Value>,
    /// Where the file starts.
    location: Option<Location>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Site {
    pub kind: SiteKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub(super) struct Choice {
    pub site_id: String,
    #[serde(skip)]
    location: Option<Location>,
}

/// One local site for each sort of program.
impl Default for Placement {
    fn default() -> Self {
        let (mut sites, mut defaults) = (BTreeMap::new(), BTreeMap::new());
        for (sort, (name, kind)) in SORTS.into_iter().zip(KINDS) {
            let (site_id, context, location) = (format!("{name}_local"), None, None);
            sites.insert(site_id.clone(), Site { kind, context });
            defaults.insert(sort.to_owned(), Choice { site_id, location });
        }
        Self {
            sites,
            defaults,
            components: BTreeMap::new(),
            saved: Saved::default(),
            saved_as_written: BTreeMap::new(),
            location: None,
        }
    }
}

impl Placement {
    /// The built-in sites, but with images on a cluster if `kind` is Kubernetes.
    pub fn preferring(kind: SiteKind) -> Self {
        let mut placement = Self::default();
        if kind == SiteKind::Kubernetes {
            let (site_id, context, location) = (kind.to_string(), None, None);
            placement
                .sites
                .insert(site_id.clone(), Site { kind, context });
            placement
                .defaults
                .insert("image".to_owned(), Choice { site_id, location });
        }
        placement
    }

    pub(super) fn context_of(&self, site_id: &str) -> Option<String> {
        let site = self
            .sites
            .get(site_id)
            .filter(|site| site.kind == SiteKind::Kubernetes);
        site?.context.clone()
    }

    /// The result is of use only if no error was added to `diagnostics`.
    pub fn read(file: &TextFile, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let Some((mut reader, root)) = Reader::open(file, diagnostics) else {
            return Self::default();
        };
        reader.fields(&root, &FIELDS);
        if let Some(schema) = reader.required(&root, "schema") {
            reader.one_of(schema, &[("amber.run.placement", ())]);
        }
        if let Some(version) = reader.required(&root, "version") {
            reader.version(version, 1);
        }
        let sites = reader.members(root.get("sites")).iter();
        let sites = sites.filter_map(|m| Some((m.key.clone(), site(&mut reader, &m.value)?)));
        let sites = sites.collect();
        let mut defaults = BTreeMap::new();
        if let Some(node) = root.get("defaults") {
            reader.fields(node, &SORTS);
            let entries = SORTS
                .iter()
                .filter_map(|sort| Some((*sort, node.get(sort)?)));
            let entries = entries.filter(|(_, value)| !value.to_value().is_null());
            defaults = site_choices(&mut reader, entries);
        }
        let (saved, saved_as_written) = saved(&mut reader, &root);
        let components = reader.members(root.get("components")).iter();
        Self {
            saved,
            saved_as_written,
            sites,
            defaults,
            components: site_choices(&mut reader, components.map(|m| (&*m.key, &m.value))),
            location: Some(reader.locate(&(root.span.start..root.span.start + 1))),
        }
    }

    pub(super) fn assign(
        &self,
        moniker: &str,
        launch: &Launch,
    ) -> Result<(String, SiteKind), Diagnostic> {
        let (sort, fitting) = sort_of(launch);
        let error = |message: String, location: &Option<Location>| {
            (location.iter().cloned()).fold(Diagnostic::error(message), Diagnostic::at)
        };
        let named = self.components.get(moniker).filter(|choice| {
            // `direct` takes a program off the site that its image was meant for.
            let site = self.sites.get(&choice.site_id);
            launch.settings().direct.is_none() || site.is_none_or(|s| fitting.contains(&s.kind))
        });
        let choice = named.or(self.defaults.get(sort));
        let Some(Choice { site_id, location }) = choice else {
            let help = format!("set `defaults.{sort}`, or name it under `components`");
            return Err(error(format!("{moniker} has no site"), &self.location).with_help(help));
        };
        let Some(Site { kind, .. }) = self.sites.get(site_id) else {
            let message = format!("{moniker} is placed on `{site_id}`, which is not in `sites`");
            return Err(error(message, location).suggest(site_id, "sites", self.sites.keys()));
        };
        if !fitting.contains(kind) {
            let message = format!("{moniker} cannot run on `{site_id}`, which is a {kind} site");
            let kinds: Vec<String> = fitting.iter().map(SiteKind::to_string).collect();
            let help = format!(
                "a program with `{sort}` needs a {} site",
                kinds.join(" or ")
            );
            return Err(error(message, location).with_help(help));
        }
        Ok((site_id.clone(), *kind))
    }

    /// The site for such a program, unless `components` names another.
    pub(super) fn default_for(&self, launch: &Launch) -> Option<&str> {
        Some(&self.defaults.get(sort_of(launch).0)?.site_id)
    }

    /// The sites and defaults, as a snapshot has them.
    pub fn offer(&self) -> Value {
        json!({ "offered_sites": self.sites, "defaults": self.defaults })
    }

    /// An error, if the saved children are those of another scenario.
    pub(super) fn check_saved(&self, scenario: &Scenario) -> Option<Diagnostic> {
        let name = self.saved.first_unknown_child(scenario)?;
        let error = Diagnostic::error(format!("this scenario has no saved child `{name}`"));
        let error = self.location.iter().cloned().fold(error, Diagnostic::at);
        Some(error.with_help("run the snapshot's own scenario, or remove `framework_children`"))
    }

    pub(super) fn unmatched(&self, sorted_monikers: &[&str]) -> impl Iterator<Item = Diagnostic> {
        self.components.iter().filter_map(|(moniker, choice)| {
            unmatched(moniker, choice.location.as_ref()?, sorted_monikers)
        })
    }
}

/// The key of `defaults` for a program, and the kinds of site that can run it.
fn sort_of(launch: &Launch) -> (&'static str, &'static [SiteKind]) {
    match launch {
        Launch::Native { .. } => ("path", &[SiteKind::Direct]),
        Launch::Vm(_) => ("vm", &[SiteKind::Vm]),
        Launch::Container { .. } => ("image", &[SiteKind::Compose, SiteKind::Kubernetes]),
    }
}

fn saved(reader: &mut Reader, root: &Node) -> (Saved, BTreeMap<&'static str, Value>) {
    let (mut saved, mut written) = (Saved::default(), BTreeMap::new());
    let mut read = |key, take: fn(&mut Saved, Value) -> Result<(), String>| {
        if let Some(node) = root.get(key) {
            if let Err(why) = take(&mut saved, node.to_value()) {
                let error =
                    Diagnostic::error(format!("`{key}` is not as a snapshot has it: {why}"));
                reader.report(&(node.span.start..node.span.start + 1), error);
            }
            written.insert(key, node.to_value());
        }
    };
    read("framework_children", Saved::read_children);
    read("dynamic_capabilities", Saved::read_grants);
    (saved, written)
}

fn site(reader: &mut Reader, node: &Node) -> Option<Site> {
    reader.fields(node, &["kind", "context"]);
    let context = node.get("context").filter(|c| !c.to_value().is_null());
    let context = context.and_then(|c| reader.string(c)).map(str::to_owned);
    let kind = reader.required(node, "kind")?;
    let kind = reader.one_of(kind, &KINDS)?;
    Some(Site { kind, context })
}

fn site_choices<'a>(
    reader: &mut Reader,
    entries: impl Iterator<Item = (&'a str, &'a Node)>,
) -> BTreeMap<String, Choice> {
    let choices = entries.filter_map(|(key, value)| {
        let site_id = reader.string(value)?.to_owned();
        let location = Some(reader.locate(&value.span));
        Some((key.to_owned(), Choice { site_id, location }))
    });
    choices.collect()
}
