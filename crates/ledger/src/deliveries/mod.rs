//! Webhook deliveries, their attempts, and replays.
//!
//! Settling knows nothing of them. A worker leases new events from the outbox a run at a time (`fan_out`, `spans`), and
//! only an event that it can't deliver at once gets a row in the queue. It leases the rows that are due (`claim`) and
//! writes down how each request went (`attempts`), all in one `turn`. Operators see what is stuck (`backlog`) and send
//! it again (`replay`). A game's own delivery call is spared some events (`withhold`), and a person is told what to do
//! about those (`by_hand`).

mod attempts;
mod backlog;
mod by_hand;
mod claim;
mod fan_out;
mod replay;
mod spans;
mod turn;
mod withhold;

pub use attempts::{Attempt, AttemptOutcome, Attempted, DeliveryHistory, DeliveryStatus};
pub use backlog::WebhookBacklog;
pub use claim::{Claim, Claimed};
pub use fan_out::Unqueued;
pub use replay::{MAX_REPLAY_EVENTS, NatsReplay, Resend};
pub(crate) use spans::held;
pub use turn::{Leased, Unrecorded, WebhookTurn};

use crate::rows::Rows;
pub use crate::tables::webhook_deliveries::Model as Delivery;

const TABLE: &str = "webhook_deliveries";

/// The deliveries for one server of one game. Each lane is claimed by itself, so none waits behind another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lane(String);

impl Lane {
    pub fn new(game: &str, server_id: &str) -> Self {
        Self(format!("{game}/{server_id}"))
    }

    pub fn game(&self) -> &str {
        self.0.split_once('/').map_or("", |(game, _)| game)
    }

    pub fn server_id(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, server)| server)
    }
}

impl Delivery {
    pub fn lane(&self) -> Lane {
        Lane(self.lane.clone())
    }

    /// Whether it is leased as part of a span, and so has no row of its own.
    pub fn is_held(&self) -> bool {
        self.claim < 0
    }
}

fn rows(deliveries: &[Delivery]) -> Rows<'_, Delivery> {
    Rows::of(deliveries)
        .text("game", |d| &d.game)
        .int("sequence", |d| d.sequence)
        .text("lane", |d| &d.lane)
        .int("queued_at", |d| d.queued_at)
        .int("due_at", |d| d.due_at)
        .int("claim", |d| d.claim)
        .int("failures", |d| d.failures)
        .int("replays", |d| d.replays)
        .int("owed_since", |d| d.owed_since)
}
