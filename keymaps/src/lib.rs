//! The amber workbench's actions and the keys bound to them.
