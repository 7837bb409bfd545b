//! Measures topup beside a hand-written receiver.

fn main() {}
