//! What was paid, and where its coins are.

use crate::ids::{AccountId, ChannelId, GameId, OrderId, Payer, PlatformOrderId, RoleId, ServerId};
use crate::wallets::MergeKind;
use crate::{Coins, Doubt, EntryKind, Money, Outcome, Says, Source};

tables! {
    /// A game's settling lock and event counter.
    games = "games" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        pub last_sequence: i64,
        pub merge_count: i64,
        pub pause_count: i64,
        pub has_imports: bool,
    }

    /// A channel whose payments wait.
    pauses = "pauses" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: String,
        pub paused_at: i64,
        /// Set once an operator has resumed the channel, while its waiting payments are being settled. New payments
        /// still wait meanwhile, so that all are granted in order.
        pub resumed_at: Option<i64>,
    }

    /// What one channel granted and reversed on one Beijing day.
    daily_totals = "daily_totals" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub day: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub platform: String,
        pub payments: i64,
        pub amount_fen: i64,
        pub coins: i64,
        pub reversals: i64,
        pub reversed_fen: i64,
        /// Zero if no callback came that day.
        pub last_callback_at: i64,
    }

    /// A player's coins on one server.
    wallets = "wallets" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub player: String,
        pub game: String,
        pub server_id: String,
        pub balance: i64,
        pub entry_count: i64,
        pub grant_count: i64,
    }

    /// A transfer, as its wallet saw it.
    ledger_entries = "ledger_entries" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub transfer_id: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub kind: EntryKind,
        #[sea_orm(primary_key, auto_increment = false)]
        pub account: String,
        pub game: String,
        pub coins: i64,
        /// This, `position` and `balance` are `None` on an entry for the game's side of a transfer. Only older releases
        /// wrote such entries.
        pub wallet_id: Option<i64>,
        pub position: Option<i64>,
        pub balance: Option<i64>,
        pub created_at: i64,
    }

    /// Coins taken from a wallet.
    spends = "spends" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        pub idempotency_key: String,
        pub player: String,
        pub server_id: String,
        pub coins: i64,
        /// The wallet's balance after the spend.
        pub balance: i64,
        pub created_at: i64,
    }

    /// Free coins put in a wallet.
    credits = "credits" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        pub idempotency_key: String,
        pub player: String,
        pub server_id: String,
        pub coins: i64,
        /// The wallet's balance after the credit.
        pub balance: i64,
        pub reason: String,
        pub created_at: i64,
    }

    /// Says that the server id or channel name `merged` now means `merged_into`.
    ///
    /// A row whose `merged` equals its `merged_into` is a merge that was undone. That happens when the configuration
    /// gives a channel a name that had been merged into another. Such a row redirects nothing, and is kept because the
    /// audit must know that coins were once moved out of that name's wallets.
    merges = "merges" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub kind: MergeKind,
        #[sea_orm(primary_key, auto_increment = false)]
        pub merged: String,
        pub merged_into: String,
        pub created_at: i64,
        pub finished_at: Option<i64>,
    }

    /// A platform account that a channel has used. `mark` is a digest of its app id or key: see `accounts`.
    channel_accounts = "channel_accounts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub mark: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: String,
        pub first_at: i64,
        pub last_at: i64,
        /// The account's name, the same in all of its rows. This and `event_channel` are `None` only before the row is
        /// stored.
        pub account: Option<AccountId>,
        /// The channel name from which event ids are made, the same in all of a channel's rows. It changes only if
        /// channels that shared an account are separated.
        pub event_channel: Option<String>,
    }

    /// An order about which an order query was answered -1.
    denials = "denials" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub platform_order_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: String,
        pub count: i64,
        /// When the latest -1 was answered.
        pub denied_at: i64,
    }

    /// One of a payment's refunds, as its platform reported it.
    refund_parts = "refund_parts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub platform_order_id: PlatformOrderId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: GameId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: ChannelId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub refund_id: String,
        pub amount_fen: Money,
        /// False if the amount may include earlier refunds.
        pub is_part: bool,
    }

    /// One report of a payment, and what came of it. Rows from older releases have only the columns that `StoredClaim`
    /// requires.
    claims = "claims" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub payment_id: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub outcome: Outcome,

        // Which channel received the claim, and how.
        pub game: GameId,
        pub channel: ChannelId,
        pub platform: String,
        pub source: Source,
        pub address: Option<String>,
        pub raw: String,
        pub trace_id: String,
        pub received_at: i64,
        /// The same signature was seen before with different fields.
        pub signature_reused: bool,

        // What the claim says. proto/topup/v1/inbox.proto describes these fields and those below.
        pub says: Says,
        /// Set if the recipe found the status or another field suspicious.
        pub doubt: Option<Doubt>,
        pub platform_order_id: PlatformOrderId,
        pub reference: Option<OrderId>,
        pub payer: Option<Payer>,
        pub server_id: Option<ServerId>,
        pub role_id: Option<RoleId>,
        pub amount_fen: Money,
        pub cash_fen: Option<Money>,
        pub coupon_fen: Money,
        /// The total refunded so far. A refund of the whole payment is stored as `Fen::MAX`.
        pub refunded_fen: Money,
        pub test: bool,
        pub product_id: Option<String>,
        pub passthrough: Option<String>,
        pub paid_at: Option<i64>,

        // The game's and the channel's settings when the claim arrived.
        pub coins: Coins,
        pub require_order: bool,
        pub accept_test: bool,
        pub amount_must_match: bool,
        pub payer_may_differ: bool,
        pub hold_above_fen: Option<Money>,
        pub pause_above_fen_per_hour: Option<Money>,
    }
}
