//! Reads, checks and reloads the configuration.
