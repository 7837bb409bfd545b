//! Which wallet an id means, after servers were merged and channels renamed.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, ConnectionTrait, DeriveActiveEnum, EntityTrait, EnumIter, QueryFilter};

use crate::ids::PlayerId;
use crate::player::player_id;
use crate::tables::merges::{Column, Entity};
use crate::{Payment, Result, Tenant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum MergeKind {
    Server,
    /// The channel's name at the start of a player's id.
    Channel,
}

/// One game's merges. Each map leads from a name to the one that it was merged into.
#[derive(Debug, Default)]
pub(crate) struct Merges {
    servers: HashMap<String, String>,
    channels: HashMap<String, String>,
    /// Some coins may still be in wallets that have been merged.
    pub is_unfinished: bool,
}

impl Merges {
    pub async fn load(db: &impl ConnectionTrait, game: &str) -> Result<Self> {
        let mut merges = Self::default();
        for row in Entity::find().filter(Column::Game.eq(game)).all(db).await? {
            merges.is_unfinished |= row.finished_at.is_none();
            let map = match row.kind {
                MergeKind::Server => &mut merges.servers,
                MergeKind::Channel => &mut merges.channels,
            };
            if row.merged != row.merged_into {
                map.insert(row.merged, row.merged_into);
            }
        }
        Ok(merges)
    }

    pub fn is_empty(&self) -> bool {
        self.servers.is_empty() && self.channels.is_empty()
    }

    /// The end of the chain of merges that starts at `name`.
    pub fn follow<'a>(&'a self, kind: MergeKind, name: &'a str) -> &'a str {
        let map = match kind {
            MergeKind::Server => &self.servers,
            MergeKind::Channel => &self.channels,
        };
        let chain = std::iter::successors(Some(name), |name| map.get(*name).map(String::as_str));
        // Merges never form a cycle, but a table edited by hand might. Bound the walk so that it can't hang a worker.
        chain.take(map.len() + 1).last().unwrap_or(name)
    }

    pub fn server<'a>(&'a self, server_id: &'a str) -> &'a str {
        self.follow(MergeKind::Server, server_id)
    }

    pub fn player(&self, player: &str) -> PlayerId {
        match player.split_once(':') {
            Some((channel, payer)) => {
                player_id(self.follow(MergeKind::Channel, channel), payer).into()
            }
            None => player.into(),
        }
    }

    /// Every id that means the same player as `player`.
    pub fn ids_of(&self, player: &str) -> Vec<String> {
        let current = self.player(player);
        let payer = current.split_once(':').map_or("", |(_, payer)| payer);
        let others = self.channels.keys().map(|name| player_id(name, payer));
        let mut ids: Vec<_> = others.filter(|id| self.player(id) == current).collect();
        ids.push(current.into());
        ids
    }

    /// Every name under which the ledger may have records of a channel.
    pub fn names_of(&self, channel: &str) -> Vec<String> {
        let current = self.follow(MergeKind::Channel, channel);
        let others =
            (self.channels.keys()).filter(|name| self.follow(MergeKind::Channel, name) == current);
        others.cloned().chain([current.to_owned()]).collect()
    }

    pub fn is_of_channel(&self, player: &str, channel: &str) -> bool {
        let channel = self.follow(MergeKind::Channel, channel);
        crate::payer_of(channel, &self.player(player)).is_some()
    }

    /// The player and the server of the wallet that has, or would get, the payment's coins.
    pub fn wallet_of<'a>(&'a self, payment: &'a Payment) -> (Option<PlayerId>, &'a str) {
        let player = payment.player.as_ref().map(|player| self.player(player));
        (player, self.server(&payment.server_id))
    }

    /// Updates the payment's player and server to the ids that they have been merged into.
    pub fn apply(&self, payment: &mut Payment) {
        if !self.is_empty() {
            let (player, server_id) = self.wallet_of(payment);
            (payment.player, payment.server_id) = (player, server_id.into());
        }
    }
}

impl Tenant<'_> {
    /// Every name under which the ledger may have records of a channel.
    pub(crate) async fn names_of(self, channel: &str) -> Result<Vec<String>> {
        let merges = Merges::load(&self.ledger.reader, self.game).await?;
        Ok(merges.names_of(channel))
    }
}
