//! Servers on this machine that never outlive the process that started them.

mod port;
mod process;
mod scratch;

pub use port::Port;
pub use process::Process;
pub use rustix::process::Signal;
pub use scratch::Scratch;
