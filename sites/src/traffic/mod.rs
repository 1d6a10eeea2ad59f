//! Records what crosses the links.
