//! A program's text in terms of root config, for a platform that fills in the values itself.

use serde_json::Value;

use super::Evaluator;
use crate::config::{Found, Piece, Template};
use crate::json;
use crate::scenario::{ComponentId, Interpolated, Part};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fragment {
    Text(String),
    /// A root leaf, and the text that stands for it if it is not set.
    Leaf {
        path: String,
        default: Option<String>,
    },
}

impl Evaluator<'_> {
    /// Gives nothing if the text takes more than inserting whole leaves.
    pub fn fragments(&self, id: ComponentId, text: &Interpolated) -> Option<Vec<Fragment>> {
        let node = self.nodes.get(&id)?;
        let mut all = Vec::new();
        for part in text.parts() {
            let path = match part {
                Part::Literal(text) => {
                    all.push(Fragment::Text(text.clone()));
                    continue;
                }
                Part::Config(path) => path,
                Part::Slots(_) | Part::Item(_) => return None,
            };
            let default = node.scope().default_at(path);
            match node.template.find(path) {
                Found::Root(root, rest) => all.push(self.leaf(&json::join(root, rest), default)?),
                Found::Value(Template::Text(pieces)) => {
                    for piece in pieces {
                        all.push(match piece {
                            Piece::Literal(text) => Fragment::Text(text.clone()),
                            Piece::Root(root) => self.leaf(root, None)?,
                        });
                    }
                }
                Found::Value(other) => all.push(Fragment::Text(json::inserted(&other.known()?)?)),
                Found::Nothing => all.push(Fragment::Text(json::inserted(default?)?)),
            }
        }
        Some(all)
    }

    fn leaf(&self, path: &str, fallback: Option<&Value>) -> Option<Fragment> {
        let leaf = self.leaf_at(path)?;
        Some(Fragment::Leaf {
            path: leaf.path.clone(),
            default: leaf.default.as_ref().or(fallback).and_then(json::inserted),
        })
    }
}
