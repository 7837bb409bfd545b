//! Revenue and payments over time, split by platform or by game.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use maud::{Markup, html};
use platform_core::AnyPlatform;
use topup_ledger::Totals;

use crate::format::{compact, count, date, money};
use crate::ui::chart::{Chart, Column, share};
use crate::ui::parts::{card, empty};
use crate::ui::{filters, links};
use crate::visit::Visit;
use crate::words;

/// The number of series colours in the style sheet. Any further series are added to the last.
const MAX_SERIES: usize = 6;

pub enum Period {
    Days(RangeInclusive<i64>),
    /// The hours of one day.
    Hours(i64),
}

struct Series {
    by_game: bool,
    keys: Vec<String>,
}

impl Series {
    /// Platforms keep their order. Games go by revenue.
    fn new(by_game: bool, rows: &[Totals]) -> Self {
        let mut revenue = BTreeMap::<&str, i64>::new();
        for row in rows {
            let total = revenue.entry(&row.game).or_default();
            *total = total.saturating_add(row.amount_fen);
        }
        let mut games = Vec::from_iter(revenue);
        games.sort_by_key(|(_, total)| Reverse(*total));
        let keys = match by_game {
            true => games.into_iter().map(|(game, _)| game.to_owned()).collect(),
            false => platforms_in(rows),
        };
        Self { by_game, keys }
    }

    fn names(&self, visit: &Visit) -> Vec<String> {
        let name = |(index, key): (usize, &String)| match self.by_game {
            _ if index + 1 == MAX_SERIES && self.keys.len() > MAX_SERIES => {
                t!(visit.lang, "Others", "其他")
            }
            true => key.clone(),
            false => words::platform(visit.lang, key),
        };
        self.keys
            .iter()
            .take(MAX_SERIES)
            .enumerate()
            .map(name)
            .collect()
    }

    /// Each series' sum of `value` over `rows`.
    fn split<'a>(
        &self,
        rows: impl Iterator<Item = &'a Totals>,
        value: fn(&Totals) -> i64,
    ) -> Vec<i64> {
        let mut sums = vec![0_i64; self.keys.len().min(MAX_SERIES)];
        for row in rows {
            let key = if self.by_game {
                &row.game
            } else {
                &row.platform
            };
            if let Some(index) = self.keys.iter().position(|known| known == key) {
                let sum = &mut sums[index.min(MAX_SERIES - 1)];
                *sum = sum.saturating_add(value(row));
            }
        }
        sums
    }
}

/// The built-in platforms in their usual order, then recipes by name.
fn platforms_in(rows: &[Totals]) -> Vec<String> {
    let built_in = AnyPlatform::built_in();
    let rank = |name: &str| built_in.iter().position(|known| known.name() == name);
    let ranked =
        (rows.iter()).map(|row| (rank(&row.platform).unwrap_or(usize::MAX), &row.platform));
    let names = BTreeSet::from_iter(ranked).into_iter();
    names.map(|(_, name)| name.clone()).collect()
}

pub fn draw(visit: &Visit, period: Period, rows: &[Totals]) -> Markup {
    let (lang, by) = (visit.lang, visit.query.get("by").unwrap_or_default());
    let (revenue, payments) = (
        t!(lang, "Revenue", "收入"),
        t!(lang, "Payments", "支付笔数"),
    );
    let title = t!(lang, "Trend", "趋势");
    if rows.is_empty() {
        return card(
            &title,
            html! {},
            empty(
                &t!(lang, "No payments in this period", "该时段没有支付"),
                html! {},
            ),
        );
    }
    let series = Series::new(by == "game", rows);
    let names = series.names(visit);
    let columns = |value| {
        let slots = match &period {
            Period::Days(days) => days.clone(),
            Period::Hours(_) => 0..=23,
        };
        let column = |slot| {
            let (day, label) = match period {
                Period::Days(_) => (date(slot), date(slot).split_off("2026-".len())),
                Period::Hours(day) => (date(day), format!("{slot:02}:00")),
            };
            let href = links::with_query(
                "/payments",
                &[
                    ("game", visit.query.get("game").unwrap_or_default()),
                    ("from", &day),
                    ("to", &day),
                ],
            );
            Column {
                label,
                href,
                values: series.split(rows.iter().filter(|row| row.period == slot), value),
            }
        };
        slots.map(column).collect()
    };
    let revenue_chart = Chart {
        title: &revenue,
        series: &names,
        columns: columns(|row| row.amount_fen),
        unit: 100,
        axis_label: &|yuan| format!("¥{}", compact(lang, yuan)),
        value_label: money,
    };
    let payments_chart = Chart {
        title: &payments,
        series: &names,
        columns: columns(|row| row.payments),
        unit: 1,
        axis_label: &|number| compact(lang, number),
        value_label: count,
    };

    let sums = series.split(rows.iter(), |row| row.amount_fen);
    let whole = sums
        .iter()
        .fold(0_i64, |whole, sum| whole.saturating_add(*sum));
    let tabs = [
        (String::new(), t!(lang, "By platform", "按平台")),
        ("game".to_owned(), t!(lang, "By game", "按游戏")),
    ];
    card(
        &title,
        filters::tabs(visit, "by", by, tabs),
        html! {
            .charts {
                figure { figcaption { (revenue) } (revenue_chart.draw()) }
                figure { figcaption { (payments) } (payments_chart.draw()) }
            }
            ul.legend {
                @for (index, (name, sum)) in names.iter().zip(&sums).enumerate().filter(|(_, (_, sum))| **sum > 0) { li {
                    span.name {
                        i class={ "series" (index) }
                        {}
                        span.cut { (name) }
                        small { ((share(*sum, whole, 200) + 1) / 2) "%" }
                    }
                    b { (money(*sum)) }
                } }
            }
        },
    )
}
