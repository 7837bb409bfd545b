//! Events, and how far each has got on its way to its game.

use crate::AttemptOutcome;

tables! {
    /// An event, as its game receives it.
    outbox = "outbox" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sequence: i64,
        pub id: String,
        pub payment_id: i64,
        pub server_id: String,
        pub body: String,
        pub traceparent: String,
        pub created_at: i64,
    }

    /// How far a game's outbox has gone to NATS.
    relay_cursors = "relay_cursors" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        pub sequence: i64,
        /// The value of `sequence` before its last advance. The relay advances a cursor only from the value that it
        /// read, so it can't overwrite a rewind.
        pub previous: i64,
    }

    /// A range of events that an operator wants on NATS again.
    relay_replays = "relay_replays" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        /// The last event of the range that has been published again.
        pub sequence: i64,
        pub last_sequence: i64,
    }

    /// A lease on a run of one game's new events, which a worker is sending from memory.
    webhook_spans = "webhook_spans" {
        /// Always negative, unlike the claim on a row of `webhook_deliveries`.
        #[sea_orm(primary_key, auto_increment = false)]
        pub claim: i64,
        pub game: String,
        /// The span covers the sequences above `low`, up to and including `high`.
        pub low: i64,
        pub high: i64,
        pub queued_at: i64,
        /// When the lease ends.
        pub due_at: i64,
    }

    /// A webhook that its game has not accepted yet.
    webhook_deliveries = "webhook_deliveries" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sequence: i64,
        pub lane: String,
        /// When it was queued, or last replayed.
        pub queued_at: i64,
        pub due_at: Option<i64>,
        pub claim: i64,
        /// The number of failed attempts since `queued_at`.
        pub failures: i64,
        pub replays: i64,
        /// When it was first queued, if it has been replayed since and never accepted.
        pub owed_since: Option<i64>,
    }

    /// An event that is deliberately not sent to a game's own delivery call, which can only give coins.
    withheld_events = "withheld_events" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sequence: i64,
    }

    /// One request to a game's webhook.
    webhook_attempts = "webhook_attempts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub sequence: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub claim: i64,
        pub outcome: AttemptOutcome,
        pub host: String,
        pub http_status: Option<i64>,
        pub detail: String,
        pub started_at: i64,
        pub duration_ms: i64,
    }

    /// A grant that its game's own order query has yet to confirm.
    #[derive(Copy)]
    confirmations =  "confirmations" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub payment_id: i64,
        pub due_at: i64,
    }
}
