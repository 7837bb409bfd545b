//! The payment and login gateway for games on Chinese platforms.

fn main() {}
