//! Pausing and resuming a channel. A paused channel acknowledges callbacks but grants nothing: its payments are held,
//! with one finding for them all.
//!
//! Settling reads the pauses under the game's lock, so no grant can commit after a pause has. `settle::resume` settles
//! the payments that waited.

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter, QueryOrder,
    QuerySelect, Select,
};

use crate::actions::Target;
use crate::settle::forget_grants;
pub use crate::tables::pauses::Model as Pause;
use crate::tables::pauses::{Column, Entity};
use crate::tables::{is, is_not, payments};
use crate::timed::Transaction;
use crate::wallets::{MergeKind, Merges};
use crate::{
    Acted, Action, ActionError, Authority, Beneficiary, Detail, Finding, FindingKind, Gift, Jobs,
    NewFinding, Pauses, Result, Review, Signoff, State, findings, games, now_ms, sql,
};

/// The payments that wait on one channel.
#[derive(Clone, Copy, Debug, Default, FromQueryResult)]
pub struct Waiting {
    pub payments: i64,
    /// `None` if there is no payment.
    pub amount_fen: Option<i64>,
}

impl Pause {
    /// Whether `channel` is this one, under any of its names.
    pub(crate) fn covers(&self, channel: &str, merges: &Merges) -> bool {
        let current = |name| merges.follow(MergeKind::Channel, name);
        current(&self.channel) == current(channel)
    }

    fn subject(&self) -> String {
        format!("{}/{}", self.game, self.channel)
    }
}

pub(crate) async fn of_game(db: &impl ConnectionTrait, game: &str) -> Result<Vec<Pause>> {
    Ok(Entity::find().filter(Column::Game.eq(game)).all(db).await?)
}

/// The payments that wait under any of a channel's `names`.
pub(crate) fn waiting(game: &str, names: &[String]) -> Select<payments::Entity> {
    use payments::Column;
    payments::Entity::find()
        .filter(is_not(Column::State, State::Fulfilled))
        .filter(is(Column::State, State::Held))
        .filter(Column::Game.eq(game))
        .filter(Column::Channel.is_in(names))
        // Doubts are stored most serious first, and `paused` is the most serious.
        .filter(Column::Doubts.starts_with("paused"))
}

/// Pauses a channel, even one that is still being resumed, and raises its finding. The game must be locked.
pub(crate) async fn begin(
    txn: &Transaction,
    game: &str,
    channel: &str,
    cause: Detail,
) -> Result<()> {
    let pause = Pause {
        game: game.into(),
        channel: channel.into(),
        paused_at: now_ms(),
        resumed_at: None,
    };
    let insert = "INSERT INTO pauses (game, channel, paused_at) VALUES ($1, $2, $3)
        ON CONFLICT (game, channel) DO UPDATE SET paused_at = $3, resumed_at = NULL";
    sql::execute(
        txn,
        insert,
        [game.into(), channel.into(), pause.paused_at.into()],
    )
    .await?;
    let finding = NewFinding {
        kind: FindingKind::PausedChannel,
        subject: pause.subject(),
        game: game.into(),
        payment_id: None,
        detail: cause,
    };
    let reopen =
        "ON CONFLICT (kind, subject) DO UPDATE SET code = excluded.code, params = excluded.params,
        raised_at = excluded.raised_at, resolved_at = NULL, resolved_by = NULL";
    (findings::rows(&[finding], pause.paused_at).insert(txn, "findings", reopen)).await?;
    recount(txn, game).await
}

/// Marks the channel as resumed, as of the time when the operator decided. The payments that were waiting by then count
/// against the operator's approval limit.
async fn reopen(
    txn: &Transaction,
    pause: &Pause,
    merges: &Merges,
    signoff: &Signoff,
) -> Result<(), ActionError> {
    let Pause { game, channel, .. } = pause;
    let decided_at = signoff.decided_at();
    let is_approved = matches!(signoff.authority, Authority::Approved { .. });
    if is_approved && decided_at < pause.paused_at {
        return Err(ActionError::RequestOutdated);
    }
    // A payment with a further doubt stays held. It counts against the limit of whoever grants it later.
    let released = waiting(game, &merges.names_of(channel))
        .filter(payments::Column::Doubts.eq("paused"))
        .filter(payments::Column::CreatedAt.lte(decided_at));
    let gift = Gift {
        game: game.clone(),
        payment_id: None,
        worth_fen: totals(txn, released).await?.amount_fen.unwrap_or(0),
        coins: None,
        to: Beneficiary::Channel(channel.clone()),
    };
    signoff.authorize(txn, gift).await?;
    let resume = "UPDATE pauses SET resumed_at = $3 WHERE game = $1 AND channel = $2";
    sql::execute(
        txn,
        resume,
        [game.into(), channel.into(), decided_at.into()],
    )
    .await?;
    Ok(forget_grants(txn, game, channel).await?)
}

async fn totals(db: &impl ConnectionTrait, payments: Select<payments::Entity>) -> Result<Waiting> {
    use payments::Column;
    let totals = payments
        .select_only()
        .column_as(Column::Id.count(), "payments")
        .column_as(Column::AmountFen.sum().cast_as("BIGINT"), "amount_fen");
    Ok((totals.into_model().one(db).await?).unwrap_or_default())
}

/// Deletes a pause once all of its waiting payments are settled. The game must be locked.
pub(crate) async fn end(txn: &Transaction, pause: &Pause) -> Result<()> {
    let key = (pause.game.clone(), pause.channel.clone());
    Entity::delete_by_id(key).exec(txn).await?;
    findings::resolve(
        txn,
        FindingKind::PausedChannel,
        &pause.subject(),
        None,
        now_ms(),
    )
    .await?;
    recount(txn, &pause.game).await
}

async fn recount(txn: &Transaction, game: &str) -> Result<()> {
    let count = "UPDATE games SET pause_count = (SELECT count(*) FROM pauses WHERE game = $1) WHERE game = $1";
    sql::execute(txn, count, [game.into()]).await.map(drop)
}

impl Pauses<'_> {
    pub async fn get(self, channel: &str) -> Result<Option<Pause>> {
        let key = (self.game.to_owned(), channel.to_owned());
        Ok(Entity::find_by_id(key).one(&self.ledger.reader).await?)
    }

    /// Whether the channel refuses checkouts. It takes them again as soon as an operator resumes it, even while waiting
    /// payments are still being settled.
    pub async fn is_paused(self, channel: &str) -> Result<bool> {
        Ok((self.get(channel).await?).is_some_and(|pause| pause.resumed_at.is_none()))
    }

    pub async fn waiting(self, channel: &str) -> Result<Waiting> {
        let waiting = waiting(self.game, &self.names_of(channel).await?);
        totals(&self.ledger.reader, waiting).await
    }

    pub async fn pause(self, channel: &str, signoff: &Signoff) -> Result<Acted, ActionError> {
        self.switch(channel, Action::Pause, signoff).await
    }

    /// Opens the channel again. [`Self::finish_resuming`] then settles what waited.
    pub async fn resume(self, channel: &str, signoff: &Signoff) -> Result<Acted, ActionError> {
        self.switch(channel, Action::Resume, signoff).await
    }

    async fn switch(
        self,
        channel: &str,
        action: Action,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        signoff.check()?;
        let attempt = || async {
            let (game, txn) = (self.game, self.ledger.begin().await?);
            let locked = games::lock(&txn, game).await?;
            let pause =
                (locked.pauses.iter()).find(|p| p.channel == channel && p.resumed_at.is_none());
            if pause.is_some() == (action == Action::Pause) {
                return Ok(Acted::AlreadyDone);
            }
            // The audit log drops a line whose submission it already has, but a script may send the same form for every
            // pause. The check above has ruled out a repeat, so the time is added to make the submission unique.
            let submission = format!("{}/{}", signoff.submission, now_ms());
            let line = Signoff {
                submission,
                ..signoff.clone()
            };
            line.log(&txn, action, Target(game, channel, None)).await?;
            if let Some(pause) = pause {
                reopen(&txn, pause, &locked.merges, signoff).await?;
            } else {
                let cause = Detail::paused_by(channel, &signoff.operator, signoff.reason.trim());
                begin(&txn, game, channel, cause).await?;
            }
            txn.commit().await?;
            Ok(Acted::Done)
        };
        self.ledger.in_turn(self.game, attempt).await
    }
}

impl Review<'_> {
    pub async fn pauses(self) -> Result<Vec<Pause>> {
        let pauses = self.find::<Entity>().order_by_asc(Column::PausedAt);
        Ok(pauses.all(self.reader()).await?)
    }

    /// The finding that says who or what paused the channel.
    pub async fn finding_of(self, pause: &Pause) -> Result<Option<Finding>> {
        use crate::tables::findings::{Column, Entity};
        let finding = (self.find::<Entity>())
            .filter(Column::Kind.eq(FindingKind::PausedChannel))
            .filter(Column::Subject.eq(pause.subject()));
        Ok(finding.one(self.reader()).await?)
    }
}

impl Jobs<'_> {
    /// The channels that were resumed, and may still have payments waiting.
    pub async fn unfinished_resumes(self) -> Result<Vec<Pause>> {
        let resumed = Entity::find().filter(Column::ResumedAt.is_not_null());
        Ok(resumed.all(&self.reader).await?)
    }
}
