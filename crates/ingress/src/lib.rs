//! Verifies and acknowledges the platforms' callbacks.
