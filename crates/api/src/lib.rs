//! The HTTP API for game backends.
