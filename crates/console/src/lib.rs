//! The operators' web console.
