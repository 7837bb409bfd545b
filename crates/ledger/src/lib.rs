//! Orders, payments, wallets and the outbox, on PostgreSQL or SQLite.
//!
//! [`Ledger`] is the database, and `handles` lists what can be done with it. Start with `machine`,
//! which has a payment's rules, then `settle`, which applies them.
//! Times are milliseconds since the Unix epoch.

mod accounts;
mod actions;
mod amounts;
mod approvals;
mod audit;
mod claims;
mod clock;
mod comparisons;
mod confirmations;
mod connect;
mod copy;
mod deferrals;
mod deliveries;
mod digest;
mod error;
mod findings;
mod games;
mod groups;
mod handles;
mod hints;
pub mod ids;
mod imports;
mod intake;
mod leases;
mod machine;
mod marks;
mod months;
mod movements;
mod orders;
mod outbox;
mod parked;
mod pauses;
mod payments;
mod player;
mod postgres;
mod refusals;
mod renamings;
mod reports;
mod retention;
mod rows;
mod schedules;
mod schema;
mod scoped;
mod sessions;
mod settle;
mod sql;
mod statements;
mod tables;
mod test_payments;
mod timed;
mod turns;
mod uploads;
mod wallets;

pub use actions::{Acted, Action, ActionError, LoggedAction, Signoff};
pub use amounts::{Coins, Money};
pub use approvals::{Approval, ApprovalStatus, Authority, Beneficiary, Gift};
pub use audit::{AuditPage, Violation, Walk};
pub use claims::StoredClaim;
pub use clock::{BEIJING_OFFSET_MS, DAY_MS, age, beijing_day, millis, now_ms, rfc3339};
pub use comparisons::{Comparison, Difference, DifferenceKind, Resolution, Selection};
pub use confirmations::Confirmation;
pub use connect::Ledger;
pub use copy::{Copied, CopyError, CopyProgress, LedgerFile};
pub use deferrals::Deferred;
pub use deliveries::{
    Attempt, AttemptOutcome, Attempted, Claim, Claimed, Delivery, DeliveryHistory, DeliveryStatus,
    Lane, Leased, MAX_REPLAY_EVENTS, NatsReplay, Resend, Unqueued, Unrecorded, WebhookBacklog,
    WebhookTurn,
};
pub use error::{LedgerError, Result};
pub use findings::{Finding, FindingKind, NewFinding, Subjects};
pub use handles::*;
pub use hints::{HintBacklog, StoredHint, stamp_hint};
pub use imports::{DeliveredPayment, OpeningBalance, Pass, Verdict};
pub use intake::{Arrival, stamp, stamp_amount};
pub use leases::Lease;
pub use machine::{Decision, Recipient, Standing, allowed};
pub use months::{ChannelMonth, Checked, ClosedMonth, Month, MonthReview};
pub use movements::{
    Adjustment, Moved, MovementCursor, MovementKind, MovementScan, RevenueMovement,
};
pub use orders::{NewOrder, Order, OrderStatus, Placed};
pub use outbox::{EventType, News, RelayBacklog, RelayBatch};
pub use parked::{ParkedMessage, Unsettled, read_inbox_message};
pub use pauses::{Pause, Waiting};
pub use payments::{
    Doubt, Doubts, Flag, Outcome, Payment, PaymentStatus, Says, Source, State, Witness,
};
pub use player::{NO_SERVER, check_player, payer_of, player_id, user_id_of};
pub use postgres::{PostgresFacts, PostgresSetup, Unfit};
pub use refusals::{NewRefusal, REFUSALS_PER_CHANNEL, RefusedCallback, Shelf};
pub use reports::{
    AuditFilter, ChannelActivity, ChannelRefusals, Entry, FreeCoins, ListedEvent, Lookup,
    ORDERS_SEARCHED, PaymentFilter, PaymentScan, PaymentStory, Position, RefusalFilter, Totals,
    WalletSummary, WhichEvents,
};
pub use scoped::ScopedLedger;
/// Gives the stored enums `to_value()`, `try_from_value()` and `iter()`.
pub use sea_orm::{ActiveEnum, Iterable};
pub use settle::{Denial, Forecast, Transfer, Voided};
pub use statements::{Namesake, Namesakes, Receipt};
pub use topup_findings::{Detail, Rule};
pub use topup_postgres_tls::Protection;
pub use uploads::UploadKey;
pub use wallets::{
    Balance, Credit, Credited, EntryKind, HistoryEntry, MAX_COINS, Merge, MergeKind, Merged, Spent,
    WalletKey,
};
