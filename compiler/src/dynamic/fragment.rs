//! Compiles a child for one place in a scenario.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::Blueprint;
use super::blueprint::resolve_frozen;
use crate::compile::on_large_stack;
use crate::config::{self, Budget, Scope, Template};
use crate::link::{self, Tree};
use crate::manifest::{Declaration, Reference};
use crate::resolve::host_paths;
use crate::scenario::{Component, ComponentId, Edge, Origin, SlotRef, TemplateConfig};
use crate::schema::ConfigSchema;
use crate::{Diagnostic, Scenario, passes};

/// A child and its descendants, numbered from 0, and not yet joined to anything outside.
#[derive(Clone, Debug)]
pub struct Fragment {
    pub(super) components: Vec<Component>,
    /// One that draws on a slot of the top component has a stand-in for its origin.
    pub(super) edges: Vec<Edge>,
}

impl Fragment {
    /// The top one is first.
    pub fn components(&self) -> &[Component] {
        &self.components
    }
}

/// A component's config, as far as it is known before the root's values arrive.
struct Composed {
    template: Template,
    schema: Option<ConfigSchema>,
}

impl Composed {
    fn scope(&self) -> Scope<'_> {
        let (template, schema) = (&self.template, self.schema.as_ref());
        Scope { template, schema }
    }
}

impl Scenario {
    /// `config` is as a parent would write it, and `bound` are the slots that will be filled.
    /// Nothing is removed as dead code, since anything in the child may yet be bound or shared.
    pub fn compile_child(
        &self,
        realm: &Component,
        name: &str,
        blueprint: &Blueprint,
        config: Map<String, Value>,
        bound: &BTreeSet<String>,
    ) -> Result<Fragment, Vec<Diagnostic>> {
        let declaration = Declaration {
            reference: Reference {
                url: blueprint.url().to_string(),
                digest: None,
            },
            config: (!config.is_empty()).then_some(Value::Object(config)),
            environment: None,
            long_form: true,
        };
        let compile = || {
            let unit = resolve_frozen(blueprint.url(), blueprint.catalog())?;
            host_paths::forbid(&unit)?;
            let tree = Tree::of_child(&unit, &realm.moniker, name, &declaration, bound);
            let root_schema = self
                .component(self.root)
                .map(schema_of)
                .transpose()?
                .flatten();
            let linked =
                link::link_child(&tree, self.composed(realm)?.scope(), root_schema.as_ref())?;
            let (mut scenario, ..) = passes::run(&tree, linked, false);
            keep_inlets(&mut scenario.edges, bound);
            let (components, edges) = (scenario.components, scenario.edges);
            Ok(Fragment { components, edges })
        };
        on_large_stack(compile).map_err(|error| vec![error])?
    }

    /// The paths of root config that some template would give to a child.
    pub fn root_paths_of_templates(&self) -> BTreeSet<String> {
        let realms = self
            .components
            .iter()
            .filter(|c| !c.child_templates.is_empty());
        let paths = realms.filter_map(|realm| {
            let composed = self.composed(realm).ok()?;
            let any_object = ConfigSchema::new(&json!({ "type": "object" })).ok()?;
            let prefilled = realm
                .child_templates
                .values()
                .flat_map(|t| t.config.values());
            // One that does not compose fails each create, with the cause.
            let values = prefilled.filter_map(|field| {
                let TemplateConfig::Prefilled { value } = field else {
                    return None;
                };
                let (config, budget) = (json!({ "field": value }), &mut Budget::default());
                config::compose(Some(&config), Some(&any_object), composed.scope(), budget).ok()
            });
            Some(Vec::from_iter(
                values.flat_map(|value| value.root_paths("")),
            ))
        });
        paths.flatten().collect()
    }

    fn composed(&self, component: &Component) -> Result<Composed, Vec<Diagnostic>> {
        let parent = |component: &&Component| self.component(component.parent?);
        let lineage: Vec<&Component> = std::iter::successors(Some(component), parent).collect();
        let (mut above, mut budget): (Option<Composed>, _) = (None, Budget::default());
        for component in lineage.into_iter().rev() {
            let (config, schema) = (component.config.as_ref(), schema_of(component)?);
            let template = match &above {
                None => Template::root(),
                Some(parent) => {
                    config::compose(config, schema.as_ref(), parent.scope(), &mut budget)
                        .map_err(|faults| Vec::from_iter(faults.into_iter().map(|f| f.error)))?
                }
            };
            above = Some(Composed { template, schema });
        }
        above.ok_or_else(Vec::new)
    }
}

fn schema_of(component: &Component) -> Result<Option<ConfigSchema>, Vec<Diagnostic>> {
    let schema = component.config_schema.as_ref().map(ConfigSchema::new);
    (schema.transpose()).map_err(|breaches| breaches.into_iter().map(|b| *b.error).collect())
}

/// The passes drop an edge into a slot that is only passed on, but the child's own templates and
/// exports may still draw on that slot.
fn keep_inlets(edges: &mut Vec<Edge>, bound: &BTreeSet<String>) {
    const TOP: ComponentId = 0;
    for slot in bound {
        let (component, slot) = (TOP, slot.clone());
        let (from, to): (Origin, _) = (link::stand_in(&slot), SlotRef { component, slot });
        if !edges.iter().any(|edge| edge.to == to) {
            edges.push(Edge {
                from,
                to,
                weak: false,
            });
        }
    }
}
