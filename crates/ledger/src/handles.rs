//! A handle for each concern, as in `ledger.relay().backlog()`. Each one's methods are in the module of that concern.
//!
//! A game's own records are reached through a [`Tenant`], so no query on them can be written without the game.

use std::ops::Deref;

use crate::{Ledger, ScopedLedger, WalletKey};

/// One game's part of the ledger.
#[derive(Clone, Copy)]
pub struct Tenant<'a> {
    pub(crate) ledger: &'a Ledger,
    pub(crate) game: &'a str,
}

/// One player's coins on one server.
#[derive(Clone, Copy)]
pub struct Wallet<'a> {
    pub(crate) ledger: &'a Ledger,
    pub(crate) key: WalletKey<'a>,
}

impl Ledger {
    pub fn game<'a>(&'a self, game: &'a str) -> Tenant<'a> {
        Tenant { ledger: self, game }
    }
}

impl<'a> Tenant<'a> {
    pub fn wallet(self, player: &'a str, server_id: &'a str) -> Wallet<'a> {
        let Self { ledger, game } = self;
        let key = WalletKey {
            game,
            player,
            server_id,
        };
        Wallet { ledger, key }
    }
}

/// `accessor: Name;` makes the handle `Name`, which holds its owner, and the owner's method that gives it.
macro_rules! handles {
    ($(impl $owner:ty as $held:ty { $($(#[$doc:meta])* $accessor:ident: $name:ident;)+ })+) => {$($(
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<'a>($held);

        impl<'a> Deref for $name<'a> {
            type Target = $held;

            fn deref(&self) -> &$held {
                &self.0
            }
        }

        impl<'a> $owner {
            pub fn $accessor(self: $held) -> $name<'a> {
                $name(self)
            }
        }
    )+)+};
}

handles! {
    impl Ledger as &'a Ledger {
        /// Migrating, and filling a new database.
        schema: Schema;
        /// Applying notices, and keeping those that can't be applied yet.
        settling: Settling;
        /// Answering a platform's order query.
        order_query: OrderQuery;
        /// The accounts and the names that channels have had.
        channels: Channels;
        /// Copying the outbox to NATS.
        relay: Relay;
        webhooks: Webhooks;
        /// The schedule on which platforms are asked about unpaid orders.
        polling: Polling;
        /// The schedule on which games are asked about their grants.
        confirmations: Confirmations;
        /// The purchases that must be looked up on a platform, or confirmed to it.
        hints: Hints;
        findings: Findings;
        audit: Audit;
        refusals: Refusals;
        /// Deleting what has expired.
        retention: Retention;
        /// Who runs a background job, and how far it has got.
        jobs: Jobs;
        sessions: Sessions;
    }
    impl Tenant<'a> as Tenant<'a> {
        payments: Payments;
        orders: Orders;
        events: Events;
        /// Merging servers, and following renamed channels.
        merges: Merging;
        /// What a settlement file is compared with.
        receipts: Receipts;
        /// Importing the records of a game's earlier system.
        imports: Imports;
        /// Stopping a channel's grants, and starting them again.
        pauses: Pauses;
        test_platform: TestPlatform;
    }
    impl ScopedLedger as &'a ScopedLedger {
        search: Search;
        /// Totals and logs.
        reports: Reports;
        /// What waits for a person.
        review: Review;
        /// Closing a month, and what is still open in one.
        months: Months;
        /// The settlement files that were compared.
        comparisons: Comparisons;
        uploads: Uploads;
        /// What an operator can change. Each action goes into the audit log.
        actions: Actions;
        /// Actions that wait for a second admin.
        approvals: Approvals;
    }
}
