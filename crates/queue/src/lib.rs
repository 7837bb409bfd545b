//! The inbox and the event stream on NATS JetStream.

mod connect;
mod contents;
mod error;
mod events;
mod game_consumers;
mod inbox;
mod leader;
mod pull;
mod readers;
mod streams;

pub use connect::Queue;
pub use contents::{EventKey, EventsState};
pub use error::{QueueError, Result};
pub use events::{MAX_EVENT_BATCH, event_subject};
pub use inbox::InboxState;
pub use pull::{InboxReader, Pulled};
pub use readers::EventReader;
pub use streams::{EVENTS_STREAM, INBOX_STREAM, INBOX_SUBJECT};
