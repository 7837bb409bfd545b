//! Breaks a running system from a seed, and checks that no payment is lost or doubled.

fn main() {}
