//! Totals by game and channel, for each day, month or store.

pub mod grouped;

use std::ops::RangeInclusive;

use maud::{Markup, html};
use topup_ledger::{FreeCoins, Month, Totals, beijing_day, now_ms};

use super::sums::sum;
use crate::format::{count, date, money};
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::layout::{Section, section_page};
use crate::ui::parts::{self, empty, none, pager, stat};
use crate::ui::{filters, links};
use crate::visit::Visit;
use crate::words;

const DEFAULT_DAYS: i64 = 30;
const MAX_DAYS: i64 = 366;
/// A page ends with the day in which it reaches this many rows.
const PAGE: usize = 100;

/// What each row of the totals is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum By {
    Day,
    Month,
    Store,
}

impl By {
    pub fn of(visit: &Visit) -> Result<Self> {
        match visit.query.get("by") {
            None | Some("day") => Ok(Self::Day),
            Some("month") => Ok(Self::Month),
            Some("store") => Ok(Self::Store),
            Some(_) => Err(Problem::Invalid("by")),
        }
    }
}

pub fn days(visit: &Visit) -> Result<RangeInclusive<i64>> {
    let to = visit
        .query
        .day("to")?
        .unwrap_or_else(|| beijing_day(now_ms()));
    let usual = match By::of(visit)? {
        By::Month => Month::of(to - MAX_DAYS + 1).next().first_day(),
        _ => to - DEFAULT_DAYS + 1,
    };
    let from = visit.query.day("from")?.unwrap_or(usual);
    if !(0..MAX_DAYS).contains(&(to - from)) {
        let text = t!(
            visit.lang,
            "A period runs forwards, for at most {MAX_DAYS} days.",
            "开始日期不能晚于结束日期，且跨度最多 {MAX_DAYS} 天。"
        );
        return Err(Problem::Said(axum::http::StatusCode::BAD_REQUEST, text));
    }
    Ok(from..=to)
}

pub async fn totals(visit: &Visit) -> Result<Vec<Totals>> {
    let mut rows = visit
        .ledger
        .reports()
        .daily_totals(days(visit)?, visit.query.get("game"))
        .await?;
    let is = |name, value: &str| visit.query.get(name).is_none_or(|wanted| wanted == value);
    rows.retain(|row| is("channel", &row.channel) && is("platform", &row.platform));
    Ok(rows)
}

pub async fn show(visit: Visit) -> Result<Markup> {
    let (lang, days, rows) = (visit.lang, days(&visit)?, totals(&visit).await?);
    let (from, to, all) = (date(*days.start()), date(*days.end()), sum(&rows, |_| true));
    let before = visit.query.day("before")?.unwrap_or(i64::MAX);
    let rest = &rows[rows.partition_point(|row| row.period >= before)..];
    let last_day = rest.get(PAGE - 1).map_or(i64::MIN, |row| row.period);
    let shown = &rest[..rest.partition_point(|row| row.period >= last_day)];
    let next = (shown.len() < rest.len()).then(|| date(last_day));

    // Free coins belong to no channel, so they are left out when the page is filtered to one.
    let free = match visit.query.get("channel") {
        Some(_) => Vec::new(),
        None => {
            visit
                .ledger
                .reports()
                .free_coins(days.clone(), visit.query.get("game"))
                .await?
        }
    };

    let table = match By::of(&visit)? {
        _ if rows.is_empty() => empty(
            &t!(lang, "No payments in this period", "该时段没有支付"),
            html! {},
        ),
        By::Day => html! { (table(lang, shown)) (pager(&visit, "before", next)) },
        By::Month => grouped::months(
            lang,
            &grouped::by_month(&rows),
            &visit.ledger.months().closed().await?,
        ),
        By::Store => grouped::stores(lang, &grouped::by_store(&visit, &rows, days.clone()).await?),
    };
    let reports = visit.ledger.reports();
    let mut adjustments = reports
        .adjustments(days.clone(), visit.query.get("game"))
        .await?;
    adjustments
        .retain(|row| (visit.query.get("channel")).is_none_or(|channel| channel == row.channel));
    let views = [
        ("", t!(lang, "By day", "按日")),
        ("month", t!(lang, "By month", "按月")),
        ("store", t!(lang, "By store", "按子渠道")),
    ];
    let views = views.map(|(by, label)| (by.to_owned(), label));

    let export = |path| {
        visit.query.link(
            path,
            &[("from", &from), ("to", &to), ("before", ""), ("trail", "")],
        )
    };
    let tools = html! {
        a.button href=(export("/payments.csv")) download data-filtered { (t!(lang, "Export payments", "导出明细")) }
        a.button href=(export("/finance.csv")) download data-filtered { (t!(lang, "Export totals", "导出日报")) }
        a.button href=(export("/movements.csv")) download data-filtered { (t!(lang, "Export movements", "导出收入流水")) }
        a.button href="/finance/close" { (t!(lang, "Month end", "月结")) }
    };
    let (payments, reversals) = (count(all.payments), count(all.reversals));
    let body = html! {
        (filters::form(
            &visit,
            &["by"],
            html! {
                (filters::games(&visit))
                (filters::channels(&visit))
                (filters::dates(&visit, Some(&from), Some(&to)))
                (filters::tabs(&visit, "by", visit.query.get("by").unwrap_or_default(), views))
            }
        ))
        .card.stats {
            (stat(
                &t!(lang, "Revenue", "收入"),
                &money(all.amount_fen),
                html! { (t!(lang, "Payments: {payments}", "{payments} 笔")) }
            ))
            (stat(
                &t!(lang, "Refunds and chargebacks", "退款与拒付"),
                &money(all.reversed_fen),
                html! { (t!(lang, "Payments: {reversals}", "{reversals} 笔")) }
            ))
            (stat(
                &t!(lang, "Net", "净额"),
                &money(all.amount_fen - all.reversed_fen),
                html! { (t!(lang, "Before the platforms' shares", "未扣除平台分成")) }
            ))
            (stat(
                &t!(lang, "Coins granted", "发放游戏币"),
                &count(all.coins),
                html! { (t!(lang, "Bonuses included", "含赠送")) }
            ))
        }
        section.card {
            (table)
            p.footnote {
                (t!(
                    lang,
                    "A grant counts on the day it was paid, and a reversal on the day it was recorded. Held payments count once granted, and test payments never.",
                    "发放计入支付当日，冲正计入登记当日；待审核的支付在发放后才计入，测试支付不计入。"
                ))
            }
        }
        @if !adjustments.is_empty() { (grouped::adjustments(lang, &adjustments)) }
        @if !free.is_empty() { (free_coins(lang, &free)) }
    };
    Ok(section_page(&visit, Section::Finance, tools, body))
}

fn table(lang: Lang, rows: &[Totals]) -> Markup {
    html! {
        .scroll { table {
            (headings(lang, t!(lang, "Day, game / channel", "日期、游戏 / 渠道"), t!(lang, "Platform", "平台")))
            @for of_day in rows.chunk_by(|a, b| a.period == b.period) {
                @let day = date(of_day[0].period);
                tbody {
                    tr.group { td colspan="2" { (day) } (figures(&sum(of_day, |_| true))) }
                    @for row in of_day { tr data-row {
                        td.second { a href=(links::with_query(
                            "/payments",
                            &[("game", &row.game), ("channel", &row.channel), ("from", &day), ("to", &day)]
                        )) {
                            (parts::channel(&row.game, &row.channel))
                        } }
                        td.muted { (words::platform(lang, &row.platform)) }
                        (figures(row))
                    } }
                }
            }
        } }
    }
}

fn free_coins(lang: Lang, rows: &[FreeCoins]) -> Markup {
    let total = count(
        rows.iter()
            .fold(0, |sum, row| row.coins.saturating_add(sum)),
    );
    let aside = html! { (t!(lang, "{total} in all, not among the coins granted", "共 {total}，不计入发放游戏币")) };
    parts::card(
        &t!(lang, "Free coins", "赠送的游戏币"),
        aside,
        html! { .scroll { table {
            thead { tr {
                th { (t!(lang, "Day", "日期")) } th { (t!(lang, "Game", "游戏")) }
                th.number { (t!(lang, "Credits", "笔数")) } th.number { (t!(lang, "Coins", "游戏币")) }
            } }
            tbody { @for row in rows { tr {
                td { (date(row.day)) } td { (row.game) } td.number { (count(row.credits)) } td.number { (count(row.coins)) }
            } } }
        } } },
    )
}

fn headings(lang: Lang, first: String, second: String) -> Markup {
    html! { thead { tr {
        th { (first) } th { (second) }
        th.number { (t!(lang, "Payments", "笔数")) } th.number { (t!(lang, "Coins", "游戏币")) }
        th.number { (t!(lang, "Revenue", "收入")) } th.number { (t!(lang, "Reversed", "冲正")) } th.number { (t!(lang, "Net", "净额")) }
    } } }
}

fn figures(totals: &Totals) -> Markup {
    html! {
        td.number { (count(totals.payments)) }
        td.number { (count(totals.coins)) }
        td.number { (money(totals.amount_fen)) }
        td.number {
            @if totals.reversals == 0 { (none()) } @else { span.negative { (money(-totals.reversed_fen)) } }
        }
        td.number { (money(totals.amount_fen - totals.reversed_fen)) }
    }
}
