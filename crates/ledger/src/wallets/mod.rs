//! Wallets. A balance is the sum of the wallet's entries, kept beside them in the same transaction.

mod credit;
mod credit_void;
pub(crate) mod entries;
mod history;
mod merges;
mod merging;
mod spend;

pub use credit::{Credit, Credited};
pub use entries::EntryKind;
pub use history::HistoryEntry;
pub use merges::MergeKind;
pub(crate) use merges::Merges;
pub use merging::{Merge, Merged};
pub(crate) use merging::{gather, wallets_of};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
pub use spend::Spent;
pub(crate) use spend::{Debit, Debited};

use crate::ids::{OnceKey, PlayerId, ServerId};
use crate::tables::payments;
use crate::{Result, Wallet};

/// The largest integer that every JSON reader holds exactly.
pub const MAX_COINS: i64 = (1 << 53) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WalletKey<'a> {
    pub game: &'a str,
    pub player: &'a str,
    pub server_id: &'a str,
}

/// The wallet that a key means after any merges.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Balance {
    pub player: PlayerId,
    pub server_id: ServerId,
    /// Zero if it has never been paid into.
    pub balance: i64,
}

impl Wallet<'_> {
    pub async fn balance(self) -> Result<Balance> {
        let WalletKey {
            game,
            player,
            server_id,
        } = self.key;
        // In this order: coins that are read in a merged wallet then always have their merge.
        let mut rows = merging::wallets_of(
            &self.ledger.reader,
            game,
            &Merges::default(),
            [player].into(),
        )
        .await?;
        let merges = Merges::load(&self.ledger.reader, game).await?;
        if merges.ids_of(player) != [player] {
            rows = merging::wallets_of(&self.ledger.reader, game, &merges, [player].into()).await?;
        }
        let server_id = merges.server(server_id);
        rows.retain(|row| merges.server(&row.server_id) == server_id);
        Ok(Balance {
            player: merges.player(player),
            server_id: server_id.into(),
            balance: rows
                .iter()
                .fold(0, |sum, row| row.balance.saturating_add(sum)),
        })
    }

    /// The `once` keys that a wallet has used, in order.
    pub async fn used_keys(self) -> Result<Vec<OnceKey>> {
        use payments::Column;
        let key = self.key;
        let merges = Merges::load(&self.ledger.reader, key.game).await?;
        let grants = payments::Entity::find()
            .filter(Column::Player.is_in(merges.ids_of(key.player)))
            .filter(Column::Once.is_not_null());
        let mut grants = grants.all(&self.ledger.reader).await?;
        // In the query, these would let the planner walk the whole game in place of the player's few payments.
        grants.retain(|grant| {
            grant.game == key.game
                && grant.is_delivered()
                && merges.server(&grant.server_id) == merges.server(key.server_id)
        });
        let keys = grants.into_iter().filter_map(|grant| grant.once);
        Ok(Vec::from_iter(std::collections::BTreeSet::from_iter(keys)))
    }
}

impl Merges {
    /// Whether two keys of one game mean the same wallet.
    fn are_one(&self, key: WalletKey, player: &str, server_id: &str) -> bool {
        self.player(key.player) == self.player(player)
            && self.server(key.server_id) == self.server(server_id)
    }
}
