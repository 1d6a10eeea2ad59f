//! The owner of an object, as its labels record it.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::Gateway;
use super::engine::Kind;
use super::fields::Fields;
use super::refusal::Refusal;

pub(super) const COMPONENT: &str = "amber.component";
pub(super) const PROJECT: &str = "amber.project";
pub(super) const COMPOSE_PROJECT: &str = "com.docker.compose.project";

pub(crate) struct Owner {
    /// The moniker.
    pub component: String,
    pub project: String,
    /// Further labels for each object, by which the run can find it.
    pub marks: BTreeMap<String, String>,
}

impl Owner {
    fn identity(&self) -> [(&str, &str); 3] {
        [
            (COMPONENT, &self.component),
            (PROJECT, &self.project),
            (COMPOSE_PROJECT, &self.project),
        ]
    }

    pub(super) fn selectors(&self) -> [String; 3] {
        self.identity()
            .map(|(name, value)| format!("{name}={value}"))
    }

    pub(super) fn label(&self, object: &mut Fields) -> Result<(), Refusal> {
        let mut labels: BTreeMap<String, Option<String>> = object.read("Labels")?;
        let marks = self.marks.iter().map(|(name, value)| (&**name, &**value));
        let own = BTreeMap::from_iter(marks.chain(self.identity()));
        // amber finds its own containers by these.
        let is_ambers = |name: &str| name.starts_with("amber.run") || name == "amber.exports";
        labels.retain(|name, _| !is_ambers(name));
        labels.extend(
            own.into_iter()
                .map(|(name, value)| (name.into(), Some(value.into()))),
        );
        object.set("Labels", labels);
        Ok(())
    }

    /// A `filters` parameter that matches only the owner's share of what `filters` matches.
    pub(super) fn narrow(&self, filters: &str) -> Result<String, Refusal> {
        let malformed =
            || Refusal::malformed("`filters` must be a JSON object with lists of strings");
        let given: Map<String, Value> = match filters {
            "" => Map::new(),
            text => serde_json::from_str(text).map_err(|_| malformed())?,
        };
        // The engine takes lists or maps, but not both at once.
        let sets = given
            .into_iter()
            .map(|(name, terms)| Some((name, as_set(terms)?)));
        let mut sets: BTreeMap<_, _> = sets.collect::<Option<_>>().ok_or_else(malformed)?;
        let labels = sets.entry("label".to_owned()).or_default();
        labels.retain(|term, _| {
            term.split_once('=')
                .is_none_or(|(name, _)| name != COMPOSE_PROJECT)
        });
        labels.extend(self.selectors().map(|selector| (selector, true)));
        Ok(json!(sets).to_string())
    }
}

fn as_set(terms: Value) -> Option<BTreeMap<String, bool>> {
    let member = |term: &Value| Some((term.as_str()?.to_owned(), true));
    match &terms {
        Value::Null => Some(BTreeMap::new()),
        Value::Array(terms) => terms.iter().map(member).collect(),
        Value::Object(_) => serde_json::from_value(terms).ok(),
        term => Some(BTreeMap::from([member(term)?])),
    }
}

/// Whoever made a volume before amber did would own a program's storage.
pub(super) fn check_name(name: &str) -> Result<(), Refusal> {
    if name.trim_start_matches('/').starts_with("amber_run") || name.contains("amber-storage-") {
        Err(Refusal::forbidden(format!(
            "names like {name:?} are amber's own; choose another"
        )))
    } else {
        Ok(())
    }
}

impl Gateway {
    /// The full id of an object, if the caller owns it. A name could come to mean another.
    pub(super) async fn owned(&self, kind: Kind, name: &str) -> Result<String, Refusal> {
        let object = self.engine.inspect(kind, name).await?;
        let labels = match kind {
            Kind::Container => object["Config"]["Labels"].clone(),
            Kind::Exec => {
                let container = object["ContainerID"].as_str().unwrap_or_default();
                self.engine.inspect(Kind::Container, container).await?["Config"]["Labels"].take()
            }
            Kind::Network | Kind::Volume => object["Labels"].clone(),
        };
        let Owner {
            component, project, ..
        } = &self.owner;
        let is_owned = labels[COMPONENT] == **component && labels[PROJECT] == **project;
        let id = kind.id(&object).filter(|_| is_owned).ok_or_else(|| {
            Refusal::forbidden(format!(
                "the {} {name:?} does not belong to {component}, which can use only what it has created",
                kind.noun()
            ))
        })?;
        Ok(id.to_owned())
    }
}
