//! Totals by month and by store, and the adjustments of a period.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use maud::{Markup, html};
use platform_core::AnyPlatform;
use topup_ledger::{Adjustment, Month, Totals};

use super::{figures, headings};
use crate::format::{date, money};
use crate::language::Lang;
use crate::pages::sums::sum;
use crate::problem::Result;
use crate::ui::links;
use crate::ui::parts::{self, none, tag};
use crate::visit::Visit;
use crate::words::{self, Tone};

/// One row for each channel in each period that `period` puts its days in. The latest comes first.
fn regroup(days: &[Totals], period: impl Fn(i64) -> i64) -> Vec<Totals> {
    let mut groups = BTreeMap::<_, Vec<Totals>>::new();
    for row in days {
        let key = (-period(row.period), &row.game, &row.channel, &row.platform);
        groups.entry(key).or_default().push(row.clone());
    }
    let total = |((period, game, channel, platform), rows): (
        (i64, &String, &String, &String),
        Vec<Totals>,
    )| Totals {
        period: -period,
        game: game.clone(),
        channel: channel.clone(),
        platform: platform.clone(),
        ..sum(&rows, |_| true)
    };
    groups.into_iter().map(total).collect()
}

/// Each row's `period` is the first day of its month.
pub fn by_month(days: &[Totals]) -> Vec<Totals> {
    regroup(days, |day| Month::of(day).first_day())
}

/// The store is empty for a platform that fronts none.
pub async fn by_store(
    visit: &Visit,
    rows: &[Totals],
    days: RangeInclusive<i64>,
) -> Result<Vec<(String, Totals)>> {
    let mut stores = Vec::new();
    for channel in regroup(rows, |_| *days.start()) {
        match AnyPlatform::named(&channel.platform).is_some_and(AnyPlatform::fronts_stores) {
            true => stores.extend(
                visit
                    .ledger
                    .reports()
                    .store_totals(&channel, days.clone())
                    .await?,
            ),
            false => stores.push((String::new(), channel)),
        }
    }
    Ok(stores)
}

pub fn months(lang: Lang, rows: &[Totals], closed: &[Month]) -> Markup {
    html! { .scroll { table {
        (headings(lang, t!(lang, "Month, game / channel", "月份、游戏 / 渠道"), t!(lang, "Platform", "平台")))
        @for of_month in rows.chunk_by(|a, b| a.period == b.period) { tbody {
            @let month = Month::of(of_month[0].period);
            tr.group {
                td { a href=(links::closing(month)) { (month) } }
                td { @if closed.contains(&month) { (tag(Tone::Good, &t!(lang, "Closed", "已结账"))) } @else { (tag(Tone::Plain, &t!(lang, "Open", "未结账"))) } }
                (figures(&sum(of_month, |_| true)))
            }
            @for row in of_month { tr {
                td { (parts::channel(&row.game, &row.channel)) } td.muted { (words::platform(lang, &row.platform)) } (figures(row))
            } }
        } }
    } } }
}

pub fn stores(lang: Lang, rows: &[(String, Totals)]) -> Markup {
    html! { .scroll { table {
        (headings(lang, t!(lang, "Game / channel", "游戏 / 渠道"), t!(lang, "Store", "子渠道")))
        tbody { @for (store, row) in rows { tr {
            td { (parts::channel(&row.game, &row.channel)) }
            td { @if store.is_empty() { (none()) } @else { (store) } }
            (figures(row))
        } } }
    } } }
}

pub fn adjustments(lang: Lang, rows: &[Adjustment]) -> Markup {
    let aside = html! { (t!(lang, "News of closed months, included above", "已结账月份的后续变动，已计入上表")) };
    parts::card(
        &t!(lang, "Adjustments", "调整"),
        aside,
        html! { .scroll { table {
            thead { tr {
                th { (t!(lang, "Booked on", "入账日期")) } th { (t!(lang, "Belongs to", "所属日期")) }
                th { (t!(lang, "Game / channel", "游戏 / 渠道")) } th.number { (t!(lang, "Net", "净额")) }
            } }
            tbody { @for row in rows { tr {
                td { (date(row.day)) } td { (date(row.own_day)) } td { (parts::channel(&row.game, &row.channel)) } td.number { (money(row.net_fen)) }
            } } }
        } } },
    )
}
