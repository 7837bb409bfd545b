use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The unbroken, ascending runs among a game's sequence numbers, as the stream has them: the last of each, and its first.
///
/// Order counts. A game that reads 4, 1, 2, 3 and never crosses a gap has got no further than 3.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Runs(BTreeMap<i64, i64>);

impl Runs {
    /// Adds the stream's next event.
    pub fn insert(&mut self, sequence: i64) {
        let continued = self.0.remove(&sequence.saturating_sub(1));
        let first = self.0.entry(sequence).or_insert(sequence);
        *first = continued.unwrap_or(sequence).min(*first);
    }

    /// How far a reader gets from `after` with no gap. That is `after` itself if the next number is missing.
    pub fn unbroken_from(&self, after: i64) -> i64 {
        let next = after.saturating_add(1);
        let longest = self.0.range(next..).rfind(|&(_, &first)| first <= next);
        longest.map_or(after, |(&last, _)| last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reach(stream: &[i64], after: i64) -> i64 {
        let mut runs = Runs::default();
        stream.iter().for_each(|&sequence| runs.insert(sequence));
        runs.unbroken_from(after)
    }

    #[test]
    fn a_gap_ends_a_run() {
        let reached = [0, 2, 4, 5, 9].map(|after| reach(&[3, 4, 6, 7], after));
        assert_eq!(reached, [0, 4, 4, 7, 9]);
    }

    #[test]
    fn an_event_counts_only_behind_those_before_it() {
        assert_eq!(reach(&[4, 1, 2, 3], 0), 3);
        assert_eq!(reach(&[4, 1, 2, 3, 4], 0), 4);
    }

    #[test]
    fn repeats_and_replays_take_nothing_away() {
        assert_eq!(reach(&[1, 2, 3, 1, 2, 4, 3, 5], 0), 5);
        assert_eq!(reach(&[5, 6, 7, 3, 4, 5], 4), 7);
    }
}
