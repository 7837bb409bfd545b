//! Refused callbacks, kept for diagnosis. Strangers write these, so their size and number are capped.

use std::collections::BTreeSet;

use sea_orm::FromQueryResult;

use crate::rows::Rows;
use crate::{Ledger, Result, sql};

/// How many of its latest refusals a channel keeps.
pub const REFUSALS_PER_CHANNEL: i64 = 200;
const MAX_TEXT_CHARS: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct RefusedCallback {
    pub game: String,
    pub channel: String,
    /// The label that the refusal has in metrics.
    pub cause: String,
    pub detail: String,
    /// The parameters as received, signature included.
    pub raw: String,
    pub address: String,
    pub received_at: i64,
}

impl Ledger {
    pub async fn record_refusals(&self, refusals: &[RefusedCallback]) -> Result<()> {
        let cut = |text: &str| {
            text.chars()
                .filter(|c| *c != '\0')
                .take(MAX_TEXT_CHARS)
                .collect::<String>()
        };
        let txn = self.begin().await?;
        Rows::of(refusals)
            .text("game", |r| &r.game)
            .text("channel", |r| &r.channel)
            .text("cause", |r| &r.cause)
            .text("detail", |r| cut(&r.detail))
            .text("raw", |r| cut(&r.raw))
            .text("address", |r| &r.address)
            .int("received_at", |r| r.received_at)
            .insert(&txn, "refusals", "")
            .await?;
        let trim = "DELETE FROM refusals WHERE game = $1 AND channel = $2 AND id <=
            (SELECT id FROM refusals WHERE game = $1 AND channel = $2 ORDER BY id DESC LIMIT 1 OFFSET $3)";
        for (game, channel) in refusals
            .iter()
            .map(|r| (&r.game, &r.channel))
            .collect::<BTreeSet<_>>()
        {
            sql::execute(
                &txn,
                trim,
                [game.into(), channel.into(), REFUSALS_PER_CHANNEL.into()],
            )
            .await?;
        }
        Ok(txn.commit().await?)
    }
}
