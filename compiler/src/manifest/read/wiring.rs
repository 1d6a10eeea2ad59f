//! Reads bindings and exports.

use super::Reader;
use super::shape::{self, Fields};
use crate::Diagnostic;
use crate::manifest::wiring::split_pair;
use crate::manifest::{Binding, BindingFlaw, ExportDecl, Owner};
use crate::syntax::Node;

const TO: &str = "`to` is a slot of a child, as in \"#app.db\"";
const FROM: &str = "`from` is `#CHILD.EXPORT`, `provides.NAME`, `slots.NAME`, `resources.NAME` or `framework.NAME`";
const EXPORT: &str = "an export names `provides.NAME`, `slots.NAME` or `#CHILD.EXPORT`";

/// One end of a binding.
struct End {
    owner: Owner,
    name: String,
}

impl Reader<'_> {
    pub(super) fn binding(&mut self, node: &Node) -> Option<Binding> {
        let fields = self.fields(node, &shape::BINDING)?;
        let weak = self.defaulted(fields, "weak", Self::boolean);
        let to = self.required(fields, "to", Self::str);
        let from = self.required(fields, "from", Self::str);
        let (to, from) = (to?, from?);
        let (to, from) = match (fields.given("slot"), fields.given("capability")) {
            (None, None) => (
                self.dotted_end(fields, "to", TO),
                self.dotted_end(fields, "from", FROM),
            ),
            (Some(_), Some(_)) if to.contains('.') => return Some(mixed("to")),
            (Some(_), Some(_)) if from.contains('.') => return Some(mixed("from")),
            (Some(slot), Some(capability)) => (
                self.split_end(fields, "to", slot, TO),
                self.split_end(fields, "from", capability, FROM),
            ),
            (Some(lone), None) | (None, Some(lone)) => {
                let error =
                    Diagnostic::error("`slot` and `capability` come together or not at all")
                        .with_help("the short form is `{ to: \"#app.db\", from: \"#db.api\" }`");
                self.record(node.span.end, &lone.span, error);
                return None;
            }
        };
        let (to, from) = (to?, from?);
        let (child, flaw) = match to.owner {
            Owner::Child(child) => (child, None),
            _ => (String::new(), Some(BindingFlaw::TargetIsSelf)),
        };
        Some(Binding {
            child,
            slot: to.name,
            written_with_self: from.owner == Owner::Unresolved,
            owner: from.owner,
            capability: from.name,
            weak,
            flaw,
        })
    }

    fn dotted_end(&mut self, fields: Fields, key: &str, help: &str) -> Option<End> {
        let node = fields.node.get(key)?;
        let text = node.as_str()?;
        let end = split_pair(text).and_then(|(owner, name)| end(key, owner, name));
        end.or_else(|| {
            let blamed = if text.contains('.') {
                fields.node
            } else {
                node
            };
            self.record(fields.node.span.end, &blamed.span, bad_end(key, text, help));
            None
        })
    }

    fn split_end(&mut self, fields: Fields, key: &str, name: &Node, help: &str) -> Option<End> {
        let node = fields.node.get(key)?;
        let (owner, text) = (node.as_str()?, self.str(name)?);
        if text.contains('.') {
            return self.reject(
                name,
                Diagnostic::error(format!("the name `{text}` has a dot")),
            );
        }
        end(key, owner, text).or_else(|| self.reject(node, bad_end(key, owner, help)))
    }

    pub(super) fn export(&mut self, node: &Node) -> Option<ExportDecl> {
        let Some(text) = node.as_str() else {
            let message = format!(
                "expected the name of what to export, found {}",
                node.describe()
            );
            return self.reject(node, Diagnostic::error(message).with_help(EXPORT));
        };
        let bare =
            !text.contains('.') && !text.starts_with('#') && !matches!(text, "" | "framework");
        let target = match split_pair(text) {
            Some((owner, name)) => Owner::parse(owner).map(|owner| (owner, name)),
            None => bare.then_some((Owner::Unresolved, text)),
        };
        match target {
            None | Some((Owner::Resources | Owner::Framework, _)) => {
                let error = Diagnostic::error(format!("`{text}` cannot be exported"));
                self.reject(node, error.with_help(EXPORT))
            }
            Some((owner, name)) => Some(ExportDecl {
                written_with_self: owner == Owner::Unresolved && !bare,
                owner,
                name: name.to_owned(),
            }),
        }
    }
}

fn end(key: &str, owner: &str, name: &str) -> Option<End> {
    let allowed =
        |owner: &Owner| key == "from" || matches!(owner, Owner::Child(_) | Owner::Unresolved);
    Some(End {
        owner: Owner::parse(owner).filter(allowed)?,
        name: name.to_owned(),
    })
}

fn bad_end(key: &str, text: &str, help: &str) -> Diagnostic {
    let error =
        Diagnostic::error(format!("`{text}` cannot be the `{key}` of a binding")).with_help(help);
    match split_pair(text) {
        Some((owner, _)) if Owner::parse(owner).is_none() && owner != "#" => {
            error.with_help(format!("if `{owner}` is a child, write \"#{text}\""))
        }
        _ => error,
    }
}

fn mixed(field: &'static str) -> Binding {
    Binding {
        child: String::new(),
        slot: String::new(),
        owner: Owner::Unresolved,
        capability: String::new(),
        weak: false,
        written_with_self: false,
        flaw: Some(BindingFlaw::MixedForm(field)),
    }
}
