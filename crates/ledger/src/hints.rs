//! Hints: purchases that topup must look up on a platform, or confirm to it. The reconciler works through them.
//!
//! A hint is unsigned and may be forged, so nothing here takes a game's lock or changes a payment.

use std::collections::BTreeMap;

use platform_core::Hint;
use sea_orm::{ConnectionTrait, FromQueryResult, Value};
use topup_config::Channel;
use topup_messages::{NoticeSource, PaymentNotice};

use crate::digest::hex_digest;
use crate::rows::Rows;
pub use crate::tables::hints::Model as StoredHint;
use crate::{Hints, Result, now_ms, sql};

const KEY: &str = "game = $1 AND channel = $2 AND digest = $3";
/// Matches the hints that may be forged: they did not come from the game, and the platform has not vouched for them.
const UNPROVEN: &str = "platform_order_id IS NULL AND NOT from_game";
/// How many unproven hints a channel keeps: of those that its platform has denied, and of those not answered yet.
const MAX_DENIED: i64 = 1_000;
const MAX_UNANSWERED: i64 = 100_000;

/// Wraps a hint as a notice for the inbox. The request itself is left out, so that forged hints take little room.
pub fn stamp_hint(channel: &Channel, hint: Hint) -> PaymentNotice {
    PaymentNotice {
        id: rand::random(),
        game: channel.game.clone(),
        channel: channel.name.clone(),
        platform: channel.platform.name().to_owned(),
        source: NoticeSource::Callback.into(),
        received_at_ms: now_ms(),
        hint: Some(topup_messages::Hint {
            token: hint.token,
            product_id: hint.product_id,
            says_refunded: hint.says_refunded,
        }),
        ..Default::default()
    }
}

impl StoredHint {
    /// The row to store for a notice that carries a hint, or whose payment must be confirmed to the platform. `None`
    /// for any other notice.
    fn of(notice: &PaymentNotice) -> Option<Self> {
        let payment = notice
            .needs_confirmation
            .then(|| notice.platform_order_id.clone());
        let hint = (notice.hint.clone()).or(payment.as_ref().map(|_| Default::default()))?;
        let key = [&hint.token, &hint.product_id, &notice.platform_order_id];
        Some(Self {
            game: notice.game.clone(),
            channel: notice.channel.clone(),
            digest: hex_digest(&key.map(String::as_bytes)),
            token: hint.token,
            product_id: hint.product_id,
            says_refunded: hint.says_refunded,
            from_game: false,
            times_heard: 1,
            heard_at: notice.received_at_ms,
            needs_lookup: payment.is_none(),
            denials: 0,
            platform_order_id: payment,
            is_confirmed: false,
            failed_confirms: 0,
            due_at: Some(0),
        })
    }

    pub fn hint(&self) -> Hint {
        Hint {
            token: self.token.clone(),
            product_id: self.product_id.clone(),
            says_refunded: self.says_refunded,
        }
    }

    fn key_and(&self, more: impl IntoIterator<Item = Value>) -> Vec<Value> {
        let key = [&self.game, &self.channel, &self.digest].map(Value::from);
        key.into_iter().chain(more).collect()
    }
}

/// Stores hints. A hint that is already stored becomes due for another lookup, since a platform reports a refund with
/// the same token as the purchase.
async fn store(db: &impl ConnectionTrait, hints: impl Iterator<Item = StoredHint>) -> Result<()> {
    // Merge duplicates first, since one statement can't update a row twice.
    let mut distinct = BTreeMap::<_, StoredHint>::new();
    for hint in hints {
        let key = [hint.game.clone(), hint.channel.clone(), hint.digest.clone()];
        let says_refunded = hint.says_refunded;
        distinct.entry(key).or_insert(hint).says_refunded |= says_refunded;
    }
    let again = "ON CONFLICT (game, channel, digest) DO UPDATE SET token = excluded.token,
        says_refunded = hints.says_refunded OR excluded.says_refunded, from_game = hints.from_game OR excluded.from_game,
        heard_at = CASE WHEN hints.due_at IS NULL THEN excluded.heard_at ELSE hints.heard_at END,
        times_heard = hints.times_heard + 1, needs_lookup = excluded.needs_lookup, denials = 0, due_at = excluded.due_at";
    Rows::models(&Vec::from_iter(distinct.values()), None)
        .insert(db, "hints", again)
        .await
}

/// A channel's oldest hint that has not been resolved.
#[derive(FromQueryResult)]
pub struct HintBacklog {
    pub game: String,
    pub channel: String,
    /// True for the backlog of hints that the platform has denied, false for those that it has not answered yet.
    pub is_denied: bool,
    pub since: i64,
}

impl Hints<'_> {
    /// Stores the hints among `notices`, and a row for each payment that must be confirmed to its platform.
    pub(crate) async fn keep(self, notices: &[PaymentNotice]) -> Result<()> {
        let txn = self.begin().await?;
        store(&txn, notices.iter().filter_map(StoredHint::of)).await?;
        Ok(txn.commit().await?)
    }

    /// Stores a hint that the game's backend brings.
    pub async fn hand_in(self, channel: &Channel, hint: Hint) -> Result<()> {
        let stored = StoredHint::of(&stamp_hint(channel, hint)).map(|hint| StoredHint {
            from_game: true,
            ..hint
        });
        let txn = self.begin().await?;
        store(&txn, stored.into_iter()).await?;
        Ok(txn.commit().await?)
    }

    /// The game and the name of each of `channels` that has a hint which is due.
    pub async fn due_among(self, channels: &[&Channel]) -> Result<Vec<(String, String)>> {
        let longest_due = "t.game = r.game AND t.channel = r.channel AND t.digest = (SELECT digest FROM hints h
            WHERE h.game = r.game AND h.channel = r.channel AND h.due_at <= r.now_ms ORDER BY h.due_at LIMIT 1)";
        let now = now_ms();
        let due: Vec<StoredHint> = Rows::of(channels)
            .text("game", |channel| &channel.game)
            .text("channel", |channel| &channel.name)
            .int("now_ms", |_| now)
            .find_where(&self.reader, "hints", longest_due)
            .await?;
        Ok(due
            .into_iter()
            .map(|hint| (hint.game, hint.channel))
            .collect())
    }

    /// Reserves up to `limit` of a channel's due hints until `held_until`. With `denied`, takes the unproven hints that
    /// the platform has denied before; without it, all the others.
    ///
    /// Proven hints come first and then the newest, so that a real hint does not wait behind a flood of forged ones.
    pub async fn claim(
        self,
        channel: &Channel,
        denied: bool,
        limit: i64,
        held_until: i64,
    ) -> Result<Vec<StoredHint>> {
        let (due, not) = (
            "game = $1 AND channel = $2 AND due_at <= $3",
            if denied { "" } else { "NOT" },
        );
        let claim = format!(
            "UPDATE hints SET due_at = $4 WHERE {due} AND digest IN (
                SELECT digest FROM hints WHERE {due} AND {not} (denials > 0 AND {UNPROVEN})
                ORDER BY ({UNPROVEN}), heard_at DESC LIMIT $5)
            RETURNING *"
        );
        let values = [
            (&channel.game).into(),
            (&channel.name).into(),
            now_ms().into(),
            held_until.into(),
            limit.into(),
        ];
        sql::models(&self.writer, &claim, values).await
    }

    /// Saves the progress on a claimed hint, or deletes the hint if it ended with no payment. If the hint arrived again
    /// meanwhile, it stays due for a lookup.
    pub async fn save(self, hint: &StoredHint) -> Result<()> {
        if hint.due_at.is_none() && hint.platform_order_id.is_none() {
            let forget = format!("DELETE FROM hints WHERE {KEY} AND times_heard = $4");
            return sql::execute(
                &self.writer,
                &forget,
                hint.key_and([hint.times_heard.into()]),
            )
            .await
            .map(drop);
        }
        let unless_heard = |column, value| {
            format!("{column} = CASE WHEN times_heard = $4 THEN {value} ELSE {column} END")
        };
        let work = [
            ("token", "$5"),
            ("says_refunded", "$6"),
            ("needs_lookup", "$7"),
            ("denials", "$8"),
            ("due_at", "$9"),
        ];
        let save = format!(
            "UPDATE hints SET {}, platform_order_id = coalesce($10, platform_order_id),
                is_confirmed = is_confirmed OR $11, failed_confirms = $12 WHERE {KEY}",
            work.map(|(column, value)| unless_heard(column, value))
                .join(", ")
        );
        let values = hint.key_and([
            hint.times_heard.into(),
            hint.due_at.map_or("", |_| &hint.token).into(),
            (hint.says_refunded && hint.needs_lookup).into(),
            hint.needs_lookup.into(),
            hint.denials.into(),
            hint.due_at.into(),
            hint.platform_order_id.clone().into(),
            hint.is_confirmed.into(),
            hint.failed_confirms.into(),
        ]);
        sql::execute(&self.writer, &save, values).await.map(drop)
    }

    pub async fn backlogs(self) -> Result<Vec<HintBacklog>> {
        let query =
            "SELECT game, channel, denials > 0 AS is_denied, min(heard_at) AS since FROM hints
            WHERE due_at IS NOT NULL AND needs_lookup AND (denials = 0 OR platform_order_id IS NULL)
            GROUP BY game, channel, denials > 0";
        sql::models(&self.reader, query, []).await
    }

    /// The oldest grants that were heard of before `time_ms`, and whose confirmation keeps failing.
    pub async fn unconfirmed(self, time_ms: i64, limit: i64) -> Result<Vec<StoredHint>> {
        let query = "SELECT * FROM hints WHERE due_at IS NOT NULL AND failed_confirms > 0 AND NOT is_confirmed
            AND heard_at <= $1 ORDER BY heard_at LIMIT $2";
        sql::models(&self.reader, query, [time_ms.into(), limit.into()]).await
    }

    /// Deletes a backlog's unproven hints beyond its limit, and returns how many were deleted.
    ///
    /// Of denied hints, the newest are kept. Of unanswered hints the oldest are kept, since they came before the flood.
    pub async fn trim(self, backlog: &HintBacklog) -> Result<u64> {
        let (kind, beyond, order, limit) = match backlog.is_denied {
            true => ("denials > 0", "<", "DESC", MAX_DENIED),
            false => ("denials = 0", ">", "ASC", MAX_UNANSWERED),
        };
        let these =
            format!("game = $1 AND channel = $2 AND due_at IS NOT NULL AND {kind} AND {UNPROVEN}");
        let trim = format!(
            "DELETE FROM hints WHERE {these}
            AND heard_at {beyond} (SELECT heard_at FROM hints WHERE {these} ORDER BY heard_at {order} LIMIT 1 OFFSET $3)"
        );
        let values = [
            (&backlog.game).into(),
            (&backlog.channel).into(),
            (limit - 1).into(),
        ];
        sql::execute(&self.writer, &trim, values).await
    }
}
