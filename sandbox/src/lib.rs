//! Confines one process to what a policy gives it.
