use std::collections::BTreeMap;

/// A set of sequence numbers, kept as unbroken runs: the first of each, and its last.
#[derive(Debug, Default)]
pub(super) struct Runs(BTreeMap<i64, i64>);

impl Runs {
    pub fn insert(&mut self, sequence: i64) {
        let before = self.0.range(..=sequence).next_back();
        let first = match before {
            Some((_, &last)) if last >= sequence => return,
            Some((&first, &last)) if last + 1 == sequence => first,
            _ => sequence,
        };
        let joined = sequence
            .checked_add(1)
            .and_then(|next| self.0.remove(&next));
        self.0.insert(first, joined.unwrap_or(sequence));
    }

    /// How far the set reaches from `after` with no gap. That is `after` itself if the next number is missing.
    pub fn unbroken_from(&self, after: i64) -> i64 {
        let run = self.0.range(..=after.saturating_add(1)).next_back();
        run.map_or(after, |(_, &last)| last.max(after))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_and_late_arrivals_close_gaps() {
        let mut runs = Runs::default();
        [3, 4, 7, 3, 6]
            .into_iter()
            .for_each(|sequence| runs.insert(sequence));
        assert_eq!(
            [0, 2, 4, 5, 9].map(|after| runs.unbroken_from(after)),
            [0, 4, 4, 7, 9]
        );
        runs.insert(5);
        assert_eq!(runs.unbroken_from(2), 7);
        assert_eq!(runs.0.len(), 1);
    }
}
