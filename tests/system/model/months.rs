//! Months are closed while files' rows still fall in them. A closed month's figures must stay as they were.

use std::collections::BTreeMap;

use rand::prelude::*;
use topup_config::Scope;
use topup_ledger::{Acted, BEIJING_OFFSET_MS, DAY_MS, Month, Signoff};

use super::history::History;

const MONTHS: usize = 3;

/// Of one day: the payments, their fen, their coins and the fen refunded.
type Figures = BTreeMap<i64, [i64; 4]>;

pub struct Months {
    rng: StdRng,
    own: Vec<Month>,
    closed: BTreeMap<Month, Figures>,
}

impl Months {
    /// A month is closed for every game, so each history has months of its own, before those of the last.
    pub fn new(seed: u64, histories_before: usize) -> Self {
        let earlier = std::iter::successors(Some(Month::current()), |it| Some(it.previous()));
        Self {
            rng: StdRng::seed_from_u64(seed),
            own: earlier
                .skip(1 + MONTHS * histories_before)
                .take(MONTHS)
                .collect(),
            closed: BTreeMap::new(),
        }
    }

    /// The time in a file's row, if it has one: the first or the last moment of a month.
    pub fn time_of_row(&mut self) -> Option<i64> {
        let month = *self.own.choose(&mut self.rng).unwrap();
        let [start, end] =
            [month, month.next()].map(|it| it.first_day() * DAY_MS - BEIJING_OFFSET_MS);
        *[None, Some(start), Some(end - 1)]
            .choose(&mut self.rng)
            .unwrap()
    }
}

impl History<'_> {
    pub async fn perhaps_close_a_month(&mut self) {
        if !self.months.rng.random_ratio(1, 80) {
            return;
        }
        let month = *self.months.own.choose(&mut self.months.rng).unwrap();
        let signoff = Signoff {
            operator: "ada".into(),
            reason: "a test".into(),
            submission: month.to_string(),
            authority: topup_ledger::Authority::Unlimited,
        };
        let ledger = self.ledger.scoped(Scope::All);
        let acted = ledger.months().close(month, true, &signoff).await.unwrap();
        assert_eq!(
            acted == Acted::AlreadyDone,
            self.months.closed.contains_key(&month)
        );
        let figures = self.figures(month).await;
        self.months.closed.entry(month).or_insert(figures);
        self.compare_months().await;
    }

    pub async fn compare_months(&mut self) {
        for &month in &self.months.own {
            let figures = self.figures(month).await;
            if let Some(when_closed) = self.months.closed.get(&month) {
                assert_eq!(&figures, when_closed, "{month}");
            }
        }
        if self.sql.count("movements WHERE day <> own_day").await > 0 {
            self.reached.insert("Adjusted".into());
        }
    }

    /// What Finance shows, having checked that each day's movements add up to its net.
    async fn figures(&self, month: Month) -> Figures {
        let (ledger, mut figures) = (self.ledger.scoped(Scope::All), Figures::new());
        let mut unexplained = BTreeMap::<i64, i64>::new();
        for it in ledger
            .reports()
            .daily_totals(month.days(), None)
            .await
            .unwrap()
        {
            let parts = [it.payments, it.amount_fen, it.coins, it.reversed_fen];
            let sums = figures.entry(it.period).or_default();
            sums.iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum += part);
            *unexplained.entry(it.period).or_default() += it.amount_fen - it.reversed_fen;
        }
        let scan = ledger
            .reports()
            .movements(Default::default(), month.days(), None);
        let mut scan = scan.await.unwrap();
        while let Some(batch) = scan.next_batch().await.unwrap() {
            for it in batch.into_iter().map(|moved| moved.movement) {
                *unexplained.entry(it.day).or_default() -= it.amount_fen - it.reversed_fen;
            }
        }
        assert!(
            unexplained.values().all(|fen| *fen == 0),
            "{month}: {unexplained:?}"
        );
        figures
    }
}
