//! Marks a program's own telemetry with where it came from.

use amber_plan::Secrets;
use opentelemetry_proto::tonic::resource::v1::Resource;
use prost::{DecodeError, Message};

/// Bounds how much the added attributes can swell a request.
const MOST_RESOURCES: usize = 1024;

/// The shape that the export requests of all three signals share.
#[derive(Message)]
struct ExportRequest {
    #[prost(message, repeated, tag = "1")]
    groups: Vec<Group>,
}

#[derive(Message)]
struct Group {
    #[prost(message, optional, tag = "1")]
    resource: Option<Resource>,
    #[prost(bytes = "vec", repeated, tag = "2")]
    scopes: Vec<Vec<u8>>,
    #[prost(string, tag = "3")]
    schema_url: String,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("this is not an OTLP request: {0}")]
    Damaged(#[from] DecodeError),
    #[error("a request may have at most {MOST_RESOURCES} resources")]
    TooManyResources,
}

/// The program cannot pose as another, since `origin` replaces what it says of itself.
pub(super) fn stamp(
    body: &[u8],
    origin: &Resource,
    secrets: &Secrets,
) -> Result<Vec<u8>, Unusable> {
    let mut body = body.to_vec();
    secrets.overwrite(&mut body);
    let mut request = ExportRequest::decode(body.as_slice())?;
    if request.groups.len() > MOST_RESOURCES {
        return Err(Unusable::TooManyResources);
    }
    for group in &mut request.groups {
        let attributes = &mut group.resource.get_or_insert_default().attributes;
        attributes.retain(|own| origin.attributes.iter().all(|ours| ours.key != own.key));
        attributes.extend_from_slice(&origin.attributes);
    }
    Ok(request.encode_to_vec())
}
