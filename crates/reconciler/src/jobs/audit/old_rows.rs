//! Goes round the whole ledger, reading the same amount in each round however large it is.

use topup_ledger::{Ledger, Walk};

use super::check_page;
use crate::job::Result;

const MARKS: &str = "audit-old";
/// A round checks about this many events, of at most so many games.
const EVENTS_A_ROUND: i64 = 1000;
const GAMES_A_ROUND: usize = 5;
/// A day's totals are checked in one read of its payments, so a day with more than this waits for several rounds.
const TOTALLED_PAYMENTS_A_ROUND: i64 = 5000;

#[derive(Default)]
pub(super) struct OldRows {
    /// How many payments the next day's totals may have, for them to be checked now.
    allowance: i64,
}

impl OldRows {
    pub async fn check(&mut self, ledger: &Ledger, walks: &[(Walk, i64)]) -> Result {
        let marks = ledger.jobs().marks(MARKS).await?;
        let mark = |walk: &Walk| marks.get(&walk.name()).copied().unwrap_or((Walk::START, 0));
        let (mut games, tables): (Vec<_>, Vec<_>) =
            (walks.iter().map(|(walk, _)| walk)).partition(|walk| matches!(walk, Walk::Events(_)));

        for walk in tables {
            let (after, _) = mark(walk);
            if *walk != Walk::Totals || self.can_afford_day(ledger, after).await? {
                advance(ledger, walk, after).await?;
            }
        }

        // A game that has been begun is finished first. Then comes the one that has waited longest.
        games.sort_by_cached_key(|walk| {
            let (after, moved_at) = mark(walk);
            (after == Walk::START, moved_at)
        });
        let mut events = 0;
        for walk in games.into_iter().take(GAMES_A_ROUND) {
            if events < EVENTS_A_ROUND {
                events += advance(ledger, walk, mark(walk).0).await?;
            }
        }
        Ok(())
    }

    async fn can_afford_day(&mut self, ledger: &Ledger, after: i64) -> Result<bool> {
        self.allowance += TOTALLED_PAYMENTS_A_ROUND;
        let can_afford = ledger.audit().payments_of_next_day(after).await? <= self.allowance;
        if can_afford {
            self.allowance = 0;
        }
        Ok(can_afford)
    }
}

/// Checks a walk's next page, and says how many rows that had. After the last page the walk starts again.
async fn advance(ledger: &Ledger, walk: &Walk, after: i64) -> Result<i64> {
    let page = check_page(ledger, walk, after, i64::MAX).await?;
    let next = if page.is_last {
        Walk::START
    } else {
        page.last_key
    };
    ledger.jobs().set_mark(MARKS, &walk.name(), next).await?;
    Ok(page.rows)
}
