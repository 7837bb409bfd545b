//! How far each channel's month has been compared, and the list of comparisons.

use maud::{Markup, html};
use topup_ledger::{ChannelMonth, Checked, Comparison, Month};

use crate::format::{count, date, money};
use crate::language::Lang;
use crate::problem::Result;
use crate::ui::parts::{self, card, cut_page, empty, pager, tag};
use crate::ui::{filters, links};
use crate::visit::Visit;
use crate::words::Tone;

const PAGE: usize = 20;

pub async fn draw(visit: &Visit) -> Result<Markup> {
    let (lang, now) = (visit.lang, Month::current());
    let month = visit.query.parsed("month")?.unwrap_or(now.previous());
    let channels = visit.ledger.months().channels(month).await?;
    let before = visit.query.parsed("before")?.unwrap_or(i64::MAX);
    let mut recent = visit
        .ledger
        .comparisons()
        .before(before, PAGE as u64 + 1)
        .await?;
    let next = cut_page(&mut recent, PAGE, |last| last.id.to_string());

    let around = [month.previous(), month, month.next()]
        .into_iter()
        .filter(|it| it.first_day() >= 0 && *it <= now);
    let tabs = filters::tabs(
        visit,
        "month",
        &month.to_string(),
        around.map(|it| (it.to_string(), it.to_string())),
    );
    let by_channel = html! {
        (table(lang, month, &channels))
        @if month < now { p.footnote { a href=(links::closing(month)) { (t!(lang, "See what is still open in {month}", "查看 {month} 的结账情况")) } } }
    };
    let list = html! {
        .scroll { table.stacked { tbody { @for it in &recent { tr data-row {
            td { a.cut href=(links::comparison(it.id)) { (it.file_name) } }
            td { (parts::channel(&it.game, &it.channel)) }
            td { (period(it)) }
            td { (standing(lang, it)) }
            td.muted { (parts::time(it.created_at)) " · " (it.operator) }
        } } } } }
        (pager(visit, "before", next))
    };
    Ok(html! {
        (card(&t!(lang, "By channel and month", "各渠道的月度对账"), tabs, by_channel))
        @if !recent.is_empty() { (card(&t!(lang, "Comparisons", "核对记录"), html! {}, list)) }
    })
}

pub fn table(lang: Lang, month: Month, channels: &[ChannelMonth]) -> Markup {
    let (from, to) = (date(month.first_day()), date(month.last_day()));
    if channels.is_empty() {
        return empty(
            &t!(lang, "No revenue in {month}", "{month} 没有收入"),
            html! {},
        );
    }
    html! { .scroll { table.stacked {
        thead { tr {
            th { (t!(lang, "Game / channel", "游戏 / 渠道")) } th.number { (t!(lang, "Net", "净额")) }
            th { (t!(lang, "State", "状态")) } th { (t!(lang, "Files", "对账单")) }
        } }
        tbody { @for it in channels { tr {
            @let place = format!("{}/{}", it.game, it.channel);
            td { (parts::channel(&it.game, &it.channel)) }
            td.number { (money(it.net_fen)) }
            td { @match it.checked {
                Checked::Uncompared => (tag(Tone::Plain, &t!(lang, "Uncompared", "未核对"))),
                Checked::Differing => (tag(Tone::Warn, &t!(lang, "Differing", "有差异"))),
                Checked::Outdated => (tag(Tone::Warn, &t!(lang, "Differing: compare again", "有差异：请重新核对"))),
                Checked::Settled => (tag(Tone::Good, &t!(lang, "Settled", "已对平"))),
            } }
            td.prose {
                @for comparison in &it.comparisons { a href=(links::comparison(comparison.id)) { (comparison.file_name) } " · " }
                a href=(links::with_query("/statements", &[("channel", &place), ("from", &from), ("to", &to), ("month", &month.to_string())])) {
                    (t!(lang, "Upload", "上传"))
                }
            }
        } } }
    } } }
}

pub fn period(comparison: &Comparison) -> String {
    let first = comparison.first_day.map_or("…".into(), date);
    format!("{first} – {}", date(comparison.last_day))
}

fn standing(lang: Lang, comparison: &Comparison) -> Markup {
    match (comparison.found, count(comparison.still_open)) {
        _ if comparison.is_doubted => tag(Tone::Bad, &t!(lang, "Looks wrong", "可能有误")),
        (0, _) => tag(Tone::Good, &t!(lang, "Agrees", "一致")),
        _ if comparison.still_open == 0 => tag(Tone::Good, &t!(lang, "Dealt with", "已处理")),
        (_, open) => tag(Tone::Warn, &t!(lang, "Open: {open}", "未处理：{open}")),
    }
}
