//! Settles the inbox and delivers events. Any number of copies can run.

pub mod clock;
pub mod deferred;
pub mod game_consumers;
pub mod inbox;
mod outage;
pub mod relay;
mod replay;
mod rollback;
pub mod webhooks;
