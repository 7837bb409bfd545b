//! The HTTP server that every service shares: limits, request spans and draining.
