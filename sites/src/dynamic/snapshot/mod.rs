//! A run's structure as a value, from which another run can start.

mod record;
mod replay;

use super::children::Child;
pub(super) use record::take;
pub(super) use replay::family;

/// Sorts and numbers them by name, so that the order of creation leaves no trace.
fn renumber(children: &mut [Child]) {
    children.sort_by(|a, b| (&a.realm, &a.name).cmp(&(&b.realm, &b.name)));
    for (child, id) in children.iter_mut().zip(1..) {
        child.id = id;
    }
}
