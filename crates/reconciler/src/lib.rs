//! Finds lost payments and raises findings.
