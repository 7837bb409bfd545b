//! Checks each row soon after it is written. A cursor follows each sequence of ids, and costs nothing while that is idle.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::time::{Duration, Instant};

use topup_ledger::{Ledger, Walk, beijing_day, now_ms};

use super::check_page;
use crate::job::Result;

const MARKS: &str = "audit-new";
const VOIDED_CREDITS: &str = "voided credits";
/// A round takes this part of the interval, so that a burst of payments has the database to itself.
/// While that is not enough to keep up, it takes a whole interval.
const SHARE_OF_INTERVAL: u32 = 10;
/// Changed rows whose ids are at most this far apart are checked together, with those between them.
const NEAR: i64 = 50;

#[derive(Default)]
pub(super) struct NewRows {
    /// Each cursor's highest key in the last round.
    seen: HashMap<String, i64>,
    is_behind: bool,
}

struct Cursor {
    name: String,
    walk: Walk,
    after: i64,
    end: i64,
    moved_at: i64,
}

impl Cursor {
    fn is_of_events(&self) -> bool {
        matches!(self.walk, Walk::Events(_))
    }
}

impl NewRows {
    pub async fn check(
        &mut self,
        ledger: &Ledger,
        walks: &[(Walk, i64)],
        interval: Duration,
    ) -> Result {
        let (started, marks) = (Instant::now(), ledger.jobs().marks(MARKS).await?);
        let allowed = interval / if self.is_behind { 1 } else { SHARE_OF_INTERVAL };
        let sources = ledger.audit().transfer_sources().await?;
        let mut cursors = self.cursors(walks, &sources, &marks);
        let position = |name: &str| marks.get(name).map_or(0, |(position, _)| *position);
        // The cursors have yet to come to a payment above this, and will check it then.
        let mut reached = position(&Walk::Payments.name()).max(position("entries/payments"));

        // However little time there is, each table has a page, and so has the game that has waited longest.
        let mut assured = 1 + cursors
            .iter()
            .filter(|cursor| !cursor.is_of_events())
            .count();
        while assured > 0 || started.elapsed() < allowed {
            assured = assured.saturating_sub(1);
            let Some(mut cursor) = cursors.pop_front() else {
                break;
            };
            let page = check_page(ledger, &cursor.walk, cursor.after, cursor.end).await?;
            let changed = page
                .changed_payments
                .into_iter()
                .filter(|id| *id <= reached);
            check_again(ledger, &Walk::Payments, changed.collect()).await?;

            cursor.after = page.checked_to.min(cursor.end);
            ledger
                .jobs()
                .set_mark(MARKS, &cursor.name, cursor.after)
                .await?;
            if cursor.name.ends_with("payments") && !cursor.is_of_events() {
                reached = reached.max(cursor.after);
            }
            if cursor.after < cursor.end {
                cursors.push_back(cursor);
            }
        }
        self.is_behind = !cursors.is_empty();

        let voids = ledger
            .audit()
            .voided_credits(position(VOIDED_CREDITS))
            .await?;
        if let Some((last, _)) = voids.last() {
            check_again(
                ledger,
                &Walk::Credits,
                voids.iter().map(|void| void.1).collect(),
            )
            .await?;
            ledger.jobs().set_mark(MARKS, VOIDED_CREDITS, *last).await?;
        }
        Ok(())
    }

    /// The cursors that have rows to check: the tables' first, and then the games', the longest waiting first.
    fn cursors(
        &mut self,
        walks: &[(Walk, i64)],
        sources: &[(&str, i64)],
        marks: &HashMap<String, (i64, i64)>,
    ) -> VecDeque<Cursor> {
        let of_sources = (sources.iter())
            .map(|(table, highest)| (format!("entries/{table}"), Walk::Transfers, *highest));
        let own = (walks.iter()).map(|(walk, highest)| (walk.name(), walk.clone(), *highest));
        let highest_source = sources.iter().map(|(_, highest)| *highest).max();

        let mut cursors = Vec::new();
        for (name, walk, highest) in own.chain(of_sources) {
            let (mut after, moved_at) = marks.get(&name).copied().unwrap_or((Walk::START, 0));
            // The sources' cursors check the entries that belong to something, and leave this one the rest.
            if name == Walk::Transfers.name() {
                after = after.max(highest_source.unwrap_or(0));
            }
            let end = match walk {
                Walk::Events(_) => highest,
                Walk::Totals => highest.min(beijing_day(now_ms()) - 1),
                // Ids are taken before their rows are committed, so a row may appear below the highest.
                // Staying a round behind gives it the time to.
                _ => (self.seen.insert(name.clone(), highest))
                    .map_or(highest, |seen| seen.min(highest)),
            };
            if after.max(0) < end {
                cursors.push(Cursor {
                    name,
                    walk,
                    after,
                    end,
                    moved_at,
                });
            }
        }
        cursors.sort_by_key(|cursor| (cursor.is_of_events(), cursor.moved_at));
        cursors.into()
    }
}

/// Checks rows that have changed since their cursor passed them, and their entries, which have the same old ids.
async fn check_again(ledger: &Ledger, rows: &Walk, ids: BTreeSet<i64>) -> Result {
    let ids = Vec::from_iter(ids);
    let runs = ids.chunk_by(|one, next| next - one <= NEAR);
    let runs = Vec::from_iter(runs.filter_map(|run| Some((*run.first()?, *run.last()?))));
    for (first, last) in runs {
        for walk in [rows, &Walk::Transfers] {
            let mut after = first - 1;
            while after < last {
                after = check_page(ledger, walk, after, last).await?.checked_to;
            }
        }
    }
    Ok(())
}
