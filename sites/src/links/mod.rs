//! Carries every connection between programs, and in and out of a scenario.
