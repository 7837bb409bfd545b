//! Notices that could not be settled when they arrived, mostly because a row of their game was locked.
//!
//! They are stored in `parked_messages`, which needs no game's lock, and are retried in order. Several processes may
//! retry the same notices, since settling twice is harmless. A large backlog is left to one process.

use std::collections::BTreeSet;
use std::slice;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sea_orm::FromQueryResult;
use topup_messages::PaymentNotice;

use crate::digest::hex_digest;
use crate::parked::{self, Parcel, storable};
use crate::rows::Rows;
use crate::{
    Detail, Lease, LedgerError, Result, Settling, Unsettled, now_ms, read_inbox_message, sql,
};

const AT_ONCE: usize = 500;
/// After this many failures of its own, a notice raises a finding. It is still retried.
const REPORT_AFTER: i64 = 3;
const LONGEST_PAUSE_SECONDS: i64 = 30;
const BACKLOG_LEASE: Duration = Duration::from_secs(3);

/// The games that this process last found locked. Their new notices are deferred without an attempt, so that they queue
/// behind the earlier ones.
pub(crate) struct LockedGames {
    names: Mutex<BTreeSet<String>>,
    /// Only the holder of this lease retries full pages of notices. Other processes would compete for the game's lock
    /// just to repeat its work.
    backlog: Lease,
}

impl Default for LockedGames {
    fn default() -> Self {
        Self {
            names: Mutex::default(),
            // The name differs from release 0.1.1's. After an upgrade, that release's processes can't settle anything
            // but still renew their lease, which would block the new ones.
            backlog: Lease::new("deferred claims"),
        }
    }
}

impl LockedGames {
    pub fn list(&self) -> BTreeSet<String> {
        self.games().clone()
    }

    pub fn add(&self, game: &str) {
        if self.games().insert(storable(game)) {
            tracing::warn!(
                game,
                "a row of this game is locked: its notices are deferred"
            );
        }
    }

    fn remove(&self, game: &str) {
        if self.games().remove(game) {
            tracing::info!(game, "this game's deferred notices are settled");
        }
    }

    fn games(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.names.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What waits to be tried again.
pub struct Deferred {
    /// The games to call [`Settling::retry_deferred`] for.
    pub games: BTreeSet<String>,
    /// When the oldest notice was deferred, not counting those that have already raised a finding.
    pub oldest_at: Option<i64>,
}

#[derive(FromQueryResult)]
struct Waiting {
    id: i64,
    payload: Vec<u8>,
    failures: i64,
}

impl Settling<'_> {
    /// Keeps `notices` for [`Settling::retry_deferred`]. Deferring one that is waiting already changes nothing.
    pub(crate) async fn defer(self, notices: &[PaymentNotice]) -> Result<()> {
        match self.defer_together(notices).await {
            Err(error) if error.is_caused_by_data() => {}
            result => return result,
        }
        for notice in notices {
            if let Err(error) = self.defer_together(slice::from_ref(notice)).await {
                let reason = error.fault_of_data().ok_or(error)?;
                self.park(Unsettled::Notice(notice), &reason).await?;
            }
        }
        Ok(())
    }

    async fn defer_together(self, notices: &[PaymentNotice]) -> Result<()> {
        let mut parcels: Vec<_> = notices.iter().map(Parcel::of).collect();
        for parcel in &mut parcels {
            // A retry may park this notice. The digest must differ from a parked notice's, or that new row would be
            // dropped as a duplicate of this one.
            parcel.digest = hex_digest(&[b"deferred", &parcel.payload]);
        }
        let (txn, now) = (self.begin().await?, now_ms());
        Rows::of(&parked::store(&txn, &parcels, &Detail::deferred()).await?)
            .int("message_id", |(id, _)| *id)
            .text("game", |(_, game)| game)
            .int("failures", |_| 0)
            .int("due_at", |_| 0)
            .int("deferred_at", |_| now)
            .insert(&txn, "deferrals", "")
            .await?;
        Ok(txn.commit().await?)
    }

    pub async fn deferred(self) -> Result<Deferred> {
        self.check_schema().await?;
        let query = "SELECT game, min(due_at), min(CASE WHEN failures < $1 THEN deferred_at END)
            FROM deferrals GROUP BY game";
        let rows: Vec<(String, i64, Option<i64>)> =
            sql::tuples(&self.reader, query, [REPORT_AFTER.into()]).await?;
        let oldest_at = rows.iter().filter_map(|row| row.2).min();
        // Include the games last found locked, even with nothing due. Another process may have settled their notices,
        // and only a retry takes a game off this process's list.
        let (mut games, now) = (self.locked_games.list(), now_ms());
        games.extend(rows.into_iter().filter(|row| row.1 <= now).map(|row| row.0));
        Ok(Deferred { games, oldest_at })
    }

    /// Settles a game's deferred notices, oldest first, until none is due or the game turns out to be locked.
    pub async fn retry_deferred(self, game: &str) -> Result<()> {
        let query = format!(
            "SELECT m.id, m.payload, d.failures FROM
                (SELECT message_id, failures FROM deferrals WHERE game = $1 AND due_at <= $2
                 ORDER BY message_id LIMIT {AT_ONCE}) d
             JOIN parked_messages m ON m.id = d.message_id ORDER BY m.id"
        );
        loop {
            let due = [game.into(), now_ms().into()];
            let page: Vec<Waiting> = sql::models(&self.writer, &query, due).await?;
            if page.len() == AT_ONCE
                && !self
                    .jobs()
                    .hold(self.locked_games.backlog, BACKLOG_LEASE)
                    .await?
            {
                return Ok(());
            }
            match self.retry_page(&page).await {
                Err(LedgerError::Locked) => {
                    self.locked_games.add(game);
                    return Ok(());
                }
                result => result?,
            }
            if page.len() < AT_ONCE {
                self.locked_games.remove(game);
                return Ok(());
            }
        }
    }

    /// Settles a page of notices. A part that fails is split in half until the failing notice is alone, and that notice
    /// is postponed.
    async fn retry_page(self, page: &[Waiting]) -> Result<()> {
        let mut pending = Vec::from_iter((!page.is_empty()).then_some(page));
        while let Some(part) = pending.pop() {
            match (self.settle_waiting(part).await, part) {
                (Ok(()), _) => self.end_deferrals(part).await?,
                (Err(LedgerError::Locked), _) => return Err(LedgerError::Locked),
                (Err(error), [alone]) => self.postpone(alone, &error).await?,
                (Err(_), _) => {
                    let (first, second) = part.split_at(part.len() / 2);
                    pending.extend([second, first]);
                }
            }
        }
        Ok(())
    }

    async fn settle_waiting(self, waiting: &[Waiting]) -> Result<()> {
        let mut notices = Vec::with_capacity(waiting.len());
        for Waiting { payload, .. } in waiting {
            match read_inbox_message(payload) {
                Ok(read) => notices.extend(read),
                Err(reason) => self.park(Unsettled::Unreadable(payload), &reason).await?,
            }
        }
        self.settle_now(&notices).await.map(drop)
    }

    /// Deletes the rows of settled notices. A notice that raised a finding is marked as settled instead, since the
    /// finding refers to it.
    async fn end_deferrals(self, settled: &[Waiting]) -> Result<()> {
        let txn = self.begin().await?;
        let ended: Vec<(i64, i64)> = Rows::of(settled)
            .int("message_id", |waiting| waiting.id)
            .delete_returning(&txn, "deferrals", "message_id, failures")
            .await?;
        let (reported, unseen): (Vec<_>, Vec<_>) =
            ended.into_iter().partition(|row| row.1 >= REPORT_AFTER);
        Rows::of(&unseen)
            .int("id", |row| row.0)
            .delete_returning::<i64>(&txn, "parked_messages", "id")
            .await?;
        for (id, _) in reported {
            parked::mark_settled(&txn, id, None).await?;
        }
        Ok(txn.commit().await?)
    }

    /// Delays a failing notice, so that those behind it can be settled. During a database outage this write fails too,
    /// so an outage adds to no notice's count of failures.
    async fn postpone(self, waiting: &Waiting, error: &LedgerError) -> Result<()> {
        let failures = waiting.failures + 1;
        let due_at = now_ms() + failures.min(LONGEST_PAUSE_SECONDS) * 1000;
        let postpone = "UPDATE deferrals SET failures = $2, due_at = $3 WHERE message_id = $1 AND failures < $2";
        let values = [waiting.id.into(), failures.into(), due_at.into()];
        let txn = self.begin().await?;
        if sql::execute(&txn, postpone, values).await? > 0 && failures == REPORT_AFTER {
            let reason = Detail::keeps_failing(&storable(&error.to_string()));
            return parked::report(txn, waiting.id, &reason).await;
        }
        Ok(txn.commit().await?)
    }
}
