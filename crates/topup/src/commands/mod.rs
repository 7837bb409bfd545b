//! The commands that do one thing and exit.

pub mod demo;
pub mod migrate;
