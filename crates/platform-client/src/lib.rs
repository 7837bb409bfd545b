//! Calls to the platforms, within limits of time, size and concurrency.
