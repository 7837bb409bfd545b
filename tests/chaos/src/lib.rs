//! Breaks a running system from a seed, and checks that no payment is lost or doubled.
//!
//! The seed fixes the payments and the faults. It can't fix how they interleave.

mod books;
mod check;
mod database;
mod disks;
mod faults;
mod operator;
mod platforms;
mod receiver;
mod report;
mod rounds;
mod run;
mod schedule;
mod subscriber;
mod traffic;
mod upgrade;
mod workload;

pub use books::Books;
pub use check::{Findings, check};
pub use disks::enter_mount_namespace;
pub use report::Report;
pub use run::{Plan, Run};
