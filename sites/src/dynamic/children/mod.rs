//! `framework.component`: a realm's templates, and the children made from them.

mod create;
mod destroy;
mod family;
mod manifests;
mod realm;
mod routes;
mod sources;
mod templates;
mod tools;

pub(super) use family::{Child, Family, Grown, Stage, is_within};
pub(super) use realm::Realm;
pub(super) use routes::ComponentService;
pub(super) use sources::{Source, Supply};
