//! Starts real servers and topup processes for tests.
