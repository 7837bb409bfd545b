//! Simulated platforms and a sample game.
