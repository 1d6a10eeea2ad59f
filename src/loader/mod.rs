//! Reads manifests from disk and the network for the compiler.
