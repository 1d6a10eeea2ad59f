//! Expands endpoints, which must be wholly known at compile time.

use std::collections::HashSet;

use super::expand::{self, Repetition};
use super::{Linked, Tree};
use crate::Diagnostic;
use crate::config::Known;
use crate::manifest::{Document, EndpointDecl};
use crate::scenario::{Endpoint, Origin, Protocol, Scalar};

const UNSUPPORTED: &str = "linker::unsupported_program_endpoint";

pub(super) fn lower(
    document: &Document,
    declared: &[EndpointDecl],
    known: Known,
) -> Result<Vec<Endpoint>, Vec<Diagnostic>> {
    let mut endpoints = Vec::with_capacity(declared.len());
    let (mut names, mut errors) = (HashSet::new(), Vec::new());
    for (index, declared) in declared.iter().enumerate() {
        let expanded = expand::copies(&declared.guard, known, endpoints.len()).and_then(|copies| {
            copies.iter().try_for_each(|copy| {
                let endpoint = endpoint(declared, copy, known)?;
                if !names.insert(endpoint.name.clone()) {
                    return Err(Diagnostic::error(format!(
                        "two endpoints are named `{}`",
                        endpoint.name
                    )));
                }
                endpoints.push(endpoint);
                Ok(())
            })
        });
        errors.extend(expanded.err().map(|error| {
            error
                .with_code(UNSUPPORTED)
                .at(document.endpoint_place(index).value())
        }));
    }
    if errors.is_empty() {
        Ok(endpoints)
    } else {
        Err(errors)
    }
}

fn endpoint(
    declared: &EndpointDecl,
    copy: &Repetition,
    known: Known,
) -> Result<Endpoint, Diagnostic> {
    match (&copy.guard.when, &copy.guard.each) {
        (Some(when), _) => return Err(expand::not_known(when)),
        (_, Some(each)) => return Err(expand::not_known(each)),
        (None, None) => {}
    }
    let render = |text| expand::render(text, known, copy.item.as_ref());
    let name = render(&declared.name)?;
    if name.is_empty() {
        return Err(Diagnostic::error("an endpoint's name cannot be empty"));
    }
    let port = match &declared.port {
        Scalar::Number(port) => port.to_string(),
        Scalar::Text(text) => render(text)?,
    };
    let port = port.parse().map_err(|_| {
        Diagnostic::error(format!("the port `{port}` is not a number from 0 to 65535"))
    })?;
    let protocol = match render(&declared.protocol)?.as_str() {
        "http" => Protocol::Http,
        "https" => Protocol::Https,
        "tcp" => Protocol::Tcp,
        other => {
            return Err(Diagnostic::error(format!("unknown protocol `{other}`"))
                .with_help("write `http`, `https` or `tcp`; use `tcp` for gRPC, HTTP/2 and anything that is not HTTP"));
        }
    };
    Ok(Endpoint {
        name,
        port,
        protocol,
    })
}

/// Every provide that is bound or exported needs its endpoint to have survived expansion.
pub(super) fn check_served(tree: &Tree, linked: &Linked, errors: &mut Vec<Diagnostic>) {
    let bound = linked.edges.iter().filter_map(|edge| match &edge.from {
        Origin::Component(provide) => Some(provide),
        _ => None,
    });
    let mut seen = HashSet::new();
    let served = bound.chain(linked.exports.iter().map(|export| &export.from));
    for from in served.filter(|from| seen.insert(*from)) {
        let component = &linked.components[from.component];
        let (Some(program), Some(name)) = (
            &component.program,
            &component.provides[&from.provide].endpoint,
        ) else {
            continue;
        };
        if !program
            .endpoints
            .iter()
            .any(|endpoint| endpoint.name == *name)
        {
            let message = format!(
                "with its config, {} has no endpoint `{name}` for provide `{}`",
                component.moniker, from.provide
            );
            let place = tree[from.component]
                .document()
                .place("provides", &from.provide);
            let names = program.endpoints.iter().map(|endpoint| &endpoint.name);
            let error = Diagnostic::coded(UNSUPPORTED, message).at(place.get("endpoint").value());
            errors.push(error.suggest(name, "its endpoints are", names));
        }
    }
}
