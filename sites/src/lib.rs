//! Plans an amber scenario, runs its programs and links them.
