//! What an id of unknown kind may stand for, besides payments.

use platform_core::Platform;
use sea_orm::FromQueryResult;
use topup_config::Config;

use super::Conditions;
use crate::{Ledger, Order, ParkedMessage, Result, player_id, sql};

/// Far more stores than Junhai has.
const MAX_STORES: usize = 500;

/// A text to search for, with the players that it may name.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub(super) text: String,
    /// Never empty.
    pub(super) players: Vec<String>,
}

impl Lookup {
    /// Takes `text` for a player only if it is the whole id, channel included.
    pub fn exact(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            players: vec![text.to_owned()],
        }
    }
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct WalletSummary {
    pub game: String,
    pub player: String,
    pub server_id: String,
    pub balance: i64,
    pub entry_count: i64,
    pub grant_count: i64,
}

impl Ledger {
    /// Also takes `text` for the platform's own user id, on any channel. That is the only id that a player knows.
    pub async fn lookup(&self, text: &str, config: &Config) -> Result<Lookup> {
        let channels = config
            .games
            .values()
            .flat_map(|game| game.channels.values());
        let channels: std::collections::BTreeSet<_> = channels
            .map(|channel| (channel.name.as_str(), channel.platform))
            .collect();
        let mut lookup = Lookup::exact(text);
        for (channel, platform) in channels {
            lookup.players.push(player_id(channel, text));
            if platform == Platform::Junhai {
                let stores = self.store_prefixes(channel).await?;
                lookup
                    .players
                    .extend(stores.iter().map(|store| player_id(store, text)));
            }
        }
        Ok(lookup)
    }

    /// Each `{channel}:{game_channel_id}` in use, found by skipping through the indexes on player.
    async fn store_prefixes(&self, channel: &str) -> Result<Vec<String>> {
        let next = "SELECT (SELECT min(player) FROM payments WHERE player > $1),
                           (SELECT min(player) FROM orders WHERE player > $1)";
        let start = player_id(channel, "");
        let (mut prefixes, mut after) = (Vec::new(), start.clone());
        while prefixes.len() < MAX_STORES {
            let row: Vec<(Option<String>, Option<String>)> =
                sql::tuples(&self.reader, next, [(&after).into()]).await?;
            let player = row
                .into_iter()
                .flat_map(|(paid, ordered)| [paid, ordered])
                .flatten()
                .min();
            let Some(payer) = player
                .as_ref()
                .and_then(|player| player.strip_prefix(&start))
            else {
                break;
            };
            let prefix = player_id(channel, payer.split(':').next().unwrap_or_default());
            // `;` is the byte after `:`.
            after = match payer.contains(':') {
                true => format!("{prefix};"),
                false => prefix.clone(),
            };
            prefixes.push(prefix);
        }
        Ok(prefixes)
    }

    /// The latest orders with that id, or of those players, for which no payment is on record.
    pub async fn orders_without_payment(
        &self,
        lookup: &Lookup,
        game: Option<&str>,
        limit: i64,
    ) -> Result<Vec<Order>> {
        let mut key = Conditions::default().any_of("player", &lookup.players);
        let (players, id) = (key.sql(), key.bind(&lookup.text));
        let mut rest = Conditions { parts: Vec::new(), values: key.values }.with_some("game = ?", game).and(
            "status IN ('unpaid', 'expired') AND NOT EXISTS
                (SELECT 1 FROM payments p WHERE p.reference = o.order_id AND p.reference <> '' AND p.game = o.game)",
        );
        let limit = rest.bind(limit);
        let query = format!(
            "SELECT * FROM (SELECT * FROM orders WHERE {players} UNION SELECT * FROM orders WHERE order_id = {id}) o
             WHERE {} ORDER BY created_at DESC LIMIT {limit}",
            rest.sql()
        );
        sql::models(&self.reader, &query, rest.values).await
    }

    pub async fn wallets_of(
        &self,
        lookup: &Lookup,
        game: Option<&str>,
    ) -> Result<Vec<WalletSummary>> {
        let key = Conditions::default()
            .any_of("player", &lookup.players)
            .with_some("game = ?", game);
        let query = format!(
            "SELECT * FROM wallets WHERE {} ORDER BY game, player, server_id LIMIT 500",
            key.sql()
        );
        sql::models(&self.reader, &query, key.values).await
    }

    /// The messages about that platform order which are still parked.
    pub async fn parked_for(&self, lookup: &Lookup) -> Result<Vec<ParkedMessage>> {
        let query = "SELECT * FROM parked_messages WHERE settled_at IS NULL AND platform_order_id = $1 LIMIT 20";
        sql::models(&self.reader, query, [(&lookup.text).into()]).await
    }
}
