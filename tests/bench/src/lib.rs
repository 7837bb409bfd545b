//! The part of the benchmarks that the system tests run too, in a small form.

pub mod growth;
