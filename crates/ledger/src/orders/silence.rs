//! Tells a channel whose payments have stopped from one that is only quiet.
//!
//! Many players check out and never pay, and how many differs from channel to channel. So a run of unpaid checkouts is
//! judged by how often the channel's players paid before it.

use std::collections::HashSet;
use std::time::Duration;

use crate::rows::Rows;
use crate::{Jobs, Order, Orders, Result, millis, now_ms, sql};

const CHECKOUTS_READ: i64 = 2000;
const FEWEST_PLAYERS: usize = 5;
/// A run is an alarm if a healthy channel would have it less than once in a thousand times.
const CERTAIN: usize = 1_000_000_000;
const UNLIKELY: usize = CERTAIN / 1000;

/// The player, whether the order got money, and when it was made.
type Checkout = (String, bool, i64);

/// Checkouts up to this time are judged. The latest players are still paying.
fn made_by(silent_after: Duration) -> i64 {
    now_ms() - millis(silent_after / 3)
}

impl Jobs<'_> {
    /// Narrows `channels`, each a game, a name and the time of its last callback, to those that may be silent.
    ///
    /// For each that has had enough checkouts since that callback, it gives the oldest of the latest that are enough.
    pub async fn unanswered_checkouts(
        self,
        channels: &[(&str, &str, Option<i64>)],
        silent_after: Duration,
    ) -> Result<Vec<Order>> {
        let enough = format!(
            "t.game = r.game AND t.order_id = (SELECT order_id FROM orders o
                WHERE o.span_id IS NOT NULL AND o.game = r.game AND o.channel = r.channel
                    AND o.created_at > r.heard_at AND o.created_at <= r.made_by
                ORDER BY o.created_at DESC LIMIT 1 OFFSET {})",
            FEWEST_PLAYERS - 1
        );
        let made_by = made_by(silent_after);
        Rows::of(channels)
            .text("game", |channel| channel.0)
            .text("channel", |channel| channel.1)
            .int("heard_at", |channel| channel.2.unwrap_or(0))
            .int("made_by", |_| made_by)
            .find_where(&self.reader, "orders", &enough)
            .await
    }
}

impl Orders<'_> {
    /// Whether nothing has come for `silent_after`, though more players have checked out than chance explains.
    pub async fn is_silent(
        self,
        channel: &str,
        last_callback_at: Option<i64>,
        silent_after: Duration,
    ) -> Result<bool> {
        let (now, heard_at) = (now_ms(), last_callback_at.unwrap_or(0));
        let quiet_since = now - millis(silent_after);
        if heard_at > quiet_since {
            return Ok(false);
        }
        let latest = "SELECT player, status IN ('paid', 'underpaid'), created_at FROM orders
            WHERE span_id IS NOT NULL AND game = $1 AND channel = $2 AND created_at <= $3
            ORDER BY created_at DESC LIMIT $4";
        let values = [
            self.game.into(),
            channel.into(),
            made_by(silent_after).into(),
            CHECKOUTS_READ.into(),
        ];
        let checkouts: Vec<Checkout> = sql::tuples(&self.ledger.reader, latest, values).await?;

        // A poll, or a callback to another channel of the account, pays an order too.
        let is_in_vain = |(_, is_paid, at): &&Checkout| !is_paid && *at > heard_at;
        let (run, before) = checkouts.split_at(checkouts.iter().take_while(is_in_vain).count());
        let has_lasted = run.len() as i64 == CHECKOUTS_READ
            || run.last().is_some_and(|(.., at)| *at <= quiet_since);
        let payers = players(before.iter().filter(|(_, is_paid, _)| *is_paid));
        Ok(has_lasted && is_unlikely(players(run), payers, players(before)))
    }
}

/// One player who tries again and again counts once.
fn players<'a>(checkouts: impl IntoIterator<Item = &'a Checkout>) -> usize {
    HashSet::<_>::from_iter(checkouts.into_iter().map(|(player, ..)| player)).len()
}

/// Whether so many players in a row would hardly all leave, where `paid` of `earlier` players paid.
fn is_unlikely(in_a_row: usize, paid: usize, earlier: usize) -> bool {
    // Laplace's rule of succession, which takes a channel with no history to lose half of its players.
    let one_more_leaves = |chance, _| chance * (earlier - paid + 1) / (earlier + 2);
    in_a_row >= FEWEST_PLAYERS && (0..in_a_row).fold(CERTAIN, one_more_leaves) < UNLIKELY
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_fewer_players_pay_the_longer_a_run_must_be() {
        let shortest = |(paid, earlier)| (1..).find(|run| super::is_unlikely(*run, paid, earlier));
        let histories = [(99, 100), (0, 0), (500, 1000), (100, 1000)];
        assert_eq!(histories.map(shortest), [5, 10, 10, 66].map(Some));
    }
}
