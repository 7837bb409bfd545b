//! Answers a platform's order query. The answer -1, "no such order", can make 4399 refund the player, so it is written
//! to the ledger before it is sent. That record is a "denial".
//!
//! A denial takes the game's lock, and so waits for the writes under way in any process. If a notice arrived before the
//! denial's time and is settled afterwards, its payment is held instead of granted.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use tokio::time::sleep;
use topup_config::Channel;

use super::books::Books;
use super::load::Subject;
use crate::accounts::{Accounts, Kinship, Place, marks_of};
use crate::ids::PlatformOrderId;
use crate::tables::parked_messages;
use crate::{OrderQuery, Pause, Result, Standing, millis, now_ms, payments, sql};

/// 4399 may refund the player once it hears -1, so a callback that arrives while that answer is being recorded must
/// count as earlier than the denial. The denial is therefore dated this far ahead, and the answer is not sent until
/// that time. The lead doubles whenever the database is too slow for it.
const FIRST_LEAD: Duration = Duration::from_millis(50);
/// The pause before a denial is tried again. Other writes may have been waiting for the same lock, and they may settle
/// the payment, so they go first.
const GIVE_WAY: Duration = Duration::from_millis(150);

pub use crate::tables::denials::Model as Denial;

impl OrderQuery<'_> {
    /// Looks for a payment on any channel of `channel`'s account, without a lock.
    pub async fn standing(self, channel: &Channel, id: &PlatformOrderId) -> Result<Standing> {
        let mut books = Books::default();
        books.extend(payments::families(&self.reader, &[id], false).await?);
        let place = (&*channel.game, &*channel.name);
        if books
            .payments
            .iter()
            .any(|payment| payment.place() != place)
        {
            books.accounts = Accounts::load(&self.reader).await?;
        }
        Ok(books.family(place, id).standing(channel.platform.name()))
    }

    /// Like [`Self::standing`], but records a denial before it returns `Deniable`. The caller must then answer -1 at
    /// once, since callbacks that arrive from now on are granted.
    pub async fn deny(self, channel: &Channel, id: &PlatformOrderId) -> Result<Standing> {
        let mut lead = FIRST_LEAD;
        loop {
            let attempt = || self.try_denial(channel, id, lead);
            if let Some(standing) = self.in_turn(&channel.game, attempt).await? {
                return Ok(standing);
            }
            sleep(GIVE_WAY).await;
            lead *= 2;
        }
    }

    /// One attempt to record a denial dated `lead` ahead. `None` if the database was too slow to meet that time.
    async fn try_denial(
        self,
        channel: &Channel,
        id: &PlatformOrderId,
        lead: Duration,
    ) -> Result<Option<Standing>> {
        let denied_at = now_ms() + millis(lead);
        let (txn, marks) = (self.begin().await?, marks_of(channel));
        let place = (&*channel.game, &*channel.name);
        let books = Books::open(
            &txn,
            &[Subject {
                place,
                marks: &marks,
                id,
                is_refund: false,
            }],
        )
        .await?;
        let standing = books.family(place, id).standing(channel.platform.name());
        if !matches!(standing, Standing::Deniable(_)) {
            return Ok(Some(standing));
        }
        // A channel is paused while a game moves over from an earlier system. That system may have taken the payment,
        // and its import may be still to come.
        if is_account_paused(&txn, &books, place).await? {
            return Ok(Some(Standing::Unsure));
        }
        // A write that is stalled on one of these tables may not hold the game's lock. An update of no rows waits for
        // any lock on the table, so no denial is recorded while such a write is blocked.
        for table in ["payments", "parked_messages"] {
            sql::execute(
                &txn,
                &format!("UPDATE {table} SET game = game WHERE false"),
                [],
            )
            .await?;
        }
        if may_be_parked(&txn, id).await? || was_kept_unverified(&txn, place.0, id).await? {
            return Ok(Some(Standing::Unsure));
        }
        if now_ms() > denied_at - millis(lead) / 2 {
            return Ok(None);
        }
        let record = "INSERT INTO denials (platform_order_id, game, channel, count, denied_at) VALUES ($1, $2, $3, 1, $4)
            ON CONFLICT (platform_order_id, game, channel) DO UPDATE SET count = denials.count + 1, denied_at =
                CASE WHEN denials.denied_at > $4 THEN denials.denied_at ELSE $4 END";
        sql::execute(
            &txn,
            record,
            [id.into(), place.0.into(), place.1.into(), denied_at.into()],
        )
        .await?;
        txn.commit().await?;
        let Ok(left) = u64::try_from(denied_at - now_ms()) else {
            return Ok(None);
        };
        sleep(Duration::from_millis(left + 1)).await;
        Ok(Some(standing))
    }
}

async fn is_account_paused(
    txn: &crate::timed::Transaction,
    books: &Books<'_>,
    place: Place<'_>,
) -> Result<bool> {
    let pauses = books
        .games
        .get(place.0)
        .map_or(&[][..], |game| &game.pauses);
    if pauses.is_empty() {
        return Ok(false);
    }
    let accounts = Accounts::load(txn).await?;
    let is_own = |pause: &Pause| {
        accounts.kinship(place, (&pause.game, &pause.channel)) == Kinship::SameAccount
    };
    Ok(pauses.iter().any(is_own))
}

/// Whether a notice with this id is parked or deferred, in any game or channel. An unreadable message could be about
/// any payment, so it counts too, until an operator dismisses its finding.
async fn may_be_parked(txn: &crate::timed::Transaction, id: &PlatformOrderId) -> Result<bool> {
    let parked = parked_messages::Entity::find()
        .filter(parked_messages::Column::SettledAt.is_null())
        .filter(parked_messages::Column::PlatformOrderId.eq(id));
    let unreadable = "SELECT id FROM findings WHERE resolved_at IS NULL AND kind = 'parked_message' AND game = '' LIMIT 1";
    Ok(parked.one(txn).await?.is_some()
        || !sql::tuples::<i64>(txn, unreadable, []).await?.is_empty())
}

/// Whether a callback with this id was refused because its game's configuration file was bad, and has not been
/// rechecked yet.
async fn was_kept_unverified(
    txn: &crate::timed::Transaction,
    game: &str,
    id: &str,
) -> Result<bool> {
    let kept =
        "SELECT id FROM refusals WHERE game = $1 AND cause = 'bad_game_file' AND settled_at IS NULL
        AND replace(raw || '&', $2, '') <> raw || '&' LIMIT 1";
    let values = [game.into(), format!("orderid={id}&").into()];
    Ok(!sql::tuples::<i64>(txn, kept, values).await?.is_empty())
}
