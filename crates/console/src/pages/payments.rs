//! The list of payments, which is also the search's result.

use std::ops::Range;

use maud::{Markup, html};
use platform_core::AnyPlatform;
use topup_ledger::ids::or_empty;
use topup_ledger::{DAY_MS, Payment, PaymentFilter, PaymentStatus, Position, beijing_day, now_ms};

use super::{related, void};
use crate::format::{count, date, money, parse_clock, start_of};
use crate::language::Lang;
use crate::problem::Result;
use crate::ui::layout::{Section, section_page};
use crate::ui::parts::{self, cut_page, empty, id_link, pager, time};
use crate::ui::{filters, links};
use crate::visit::Visit;
use crate::words;

const PAGE: usize = 50;
const ADDRESS_DAYS: i64 = 30;
/// The filters, besides a search, that can single out a few of a game's payments.
pub const NARROW: [&str; 6] = ["channel", "from", "from_time", "to", "to_time", "address"];

pub async fn filter(visit: &Visit) -> Result<PaymentFilter> {
    let query = &visit.query;
    let text = |name| query.get(name).map(str::to_owned);
    Ok(PaymentFilter {
        lookup: match query.get("q") {
            Some(text) => Some(visit.ledger.search().lookup(text, &visit.config).await?),
            None => None,
        },
        game: text("game"),
        channel: text("channel"),
        platform: text("platform"),
        status: query.choice("status")?,
        since: moment(visit, "from", "from_time")?.map(|moment| moment.start),
        until: moment(visit, "to", "to_time")?.map(|moment| moment.end),
        address: query.parsed("address")?,
    })
}

/// The time range that the `day` and `time` parameters name: a whole day, a minute or a second. A time without a day
/// means today.
fn moment(visit: &Visit, day: &'static str, time: &'static str) -> Result<Option<Range<i64>>> {
    let part = visit.query.read(time, parse_clock)?;
    let today = part.is_some().then(|| beijing_day(now_ms()));
    let midnight = visit.query.day(day)?.or(today).map(start_of);
    let part = part.unwrap_or(0..DAY_MS);
    Ok(midnight.map(|midnight| midnight + part.start..midnight + part.end))
}

/// No index leads from an address to its payments, so each payment is looked at. If nothing else bounds that, this
/// makes the search start on a day, and gives the day.
fn limit_address_search(filter: &mut PaymentFilter) -> Option<i64> {
    if filter.address.is_none() || filter.lookup.is_some() || filter.since.is_some() {
        return None;
    }
    let last_day = beijing_day(filter.until.map_or_else(now_ms, |end| end - 1));
    let first_day = last_day - ADDRESS_DAYS + 1;
    filter.since = Some(start_of(first_day));
    Some(first_day)
}

pub async fn list(visit: Visit) -> Result<Markup> {
    let (lang, query) = (visit.lang, &visit.query);
    let mut filter = filter(&visit).await?;
    let first_day = limit_address_search(&mut filter);
    let before = query.parsed("before")?;
    let mut payments = visit
        .ledger
        .search()
        .scan_payments(&filter, before)
        .await?
        .take(PAGE + 1)
        .await?;
    let next = cut_page(&mut payments, PAGE, |last| Position::of(last).to_string());
    let related = match (&filter.lookup, before) {
        (Some(lookup), None) => related::find(&visit, lookup, payments.is_empty()).await?,
        _ => None,
    };

    let mut platforms: Vec<_> = (AnyPlatform::built_in().iter().map(AnyPlatform::name)).collect();
    for channel in (visit.config.games.values()).flat_map(|game| game.channels.values()) {
        if !platforms.contains(&channel.platform.name()) {
            platforms.push(channel.platform.name());
        }
    }
    let platforms = (platforms.into_iter()).map(|name| (name.into(), words::platform(lang, name)));
    let tools = html! {
        @if !payments.is_empty() { (void::link(&visit)) }
        a.button href=(query.link("/payments.csv", &[("before", ""), ("trail", "")])) download data-filtered {
            (t!(lang, "Export CSV", "导出 CSV"))
        }
    };
    let body = html! {
        (filters::form(&visit, &["q"], html! {
            (filters::games(&visit))
            (filters::channels(&visit))
            (filters::select(&visit, "platform", &t!(lang, "All platforms", "全部平台"), platforms))
            (filters::states::<PaymentStatus>(&visit, "status", &t!(lang, "Any status", "全部状态")))
            (filters::dates(&visit, query.get("from"), query.get("to")))
            (fine_filters(&visit))
        }))
        @if let Some(day) = first_day.map(date) {
            p.notice { (t!(
                lang,
                "This list starts on {day}. Choose an earlier first day to see more from this address. Exporting and voiding cover every day.",
                "此列表从 {day} 开始。如需查看该地址更早的支付，请选择更早的开始日期。导出和作废不受此限制。"
            )) }
        }
        @if payments.is_empty() && related.is_some() {
            p.notice.warn {
                (t!(
                    lang,
                    "No payment matches, but this is known about the id.",
                    "没有匹配的支付记录，但找到了以下相关记录。"
                ))
            }
        } @else {
            section.card {
                @if payments.is_empty() { (nothing(&visit)) } @else { (table(lang, &payments)) }
                (pager(&visit, "before", next))
            }
        }
        @if let Some(related) = related { (related) }
    };
    Ok(section_page(&visit, Section::Payments, tools, body))
}

fn fine_filters(visit: &Visit) -> Markup {
    let (lang, query) = (visit.lang, &visit.query);
    let address = t!(lang, "Source address", "来源地址");
    html! {
        span.range {
            input type="time" name="from_time" value=[query.get("from_time")]
                aria-label=(t!(lang, "From this time of the first day", "开始日期的起始时刻"));
            span.faint { "–" }
            input type="time" name="to_time" value=[query.get("to_time")]
                aria-label=(t!(lang, "To this time of the last day", "结束日期的截止时刻"));
        }
        input name="address" value=[query.get("address")] size="15" placeholder=(address) aria-label=(address);
    }
}

fn nothing(visit: &Visit) -> Markup {
    let lang = visit.lang;
    let is_filtered = (["game", "platform", "status"].iter().chain(&NARROW))
        .any(|name| visit.query.get(name).is_some());
    let unfiltered = links::with_query(
        "/payments",
        &[("q", visit.query.get("q").unwrap_or_default())],
    );
    let advice = html! {
        p {
            @if visit.query.get("q").is_some() && is_filtered {
                (t!(lang, "The filters may be hiding it.", "可能被筛选条件排除了。"))
            } @else if visit.query.get("q").is_some() {
                (t!(lang, "Ids and role names must match exactly. A role's id finds payments, but not orders. Try the player's id, or the platform's order id from the player's receipt.",
                    "ID 和角色名须完全一致。角色 ID 只能查到支付，查不到订单。可以试试玩家 ID，或付款凭证上的平台订单号。"))
            } @else if !is_filtered {
                (t!(
                    lang,
                    "They appear here as soon as a platform reports one.",
                    "平台通知支付后，记录会立即显示在这里。"
                ))
            }
        }
        @if is_filtered { a.button href=(unfiltered) { (t!(lang, "Clear the filters", "清除筛选条件")) } }
    };
    empty(&t!(lang, "No payments found", "没有找到支付记录"), advice)
}

pub fn table(lang: Lang, payments: &[Payment]) -> Markup {
    let heading = t!(lang, "Status", "状态");
    table_with(lang, payments, &heading, |payment| {
        parts::standing(lang, payment)
    })
}

/// The table with another column in place of the status.
pub fn table_with(
    lang: Lang,
    payments: &[Payment],
    heading: &str,
    cell: impl Fn(&Payment) -> Markup,
) -> Markup {
    html! {
        .scroll { table {
            thead { tr {
                th { (t!(lang, "Platform order", "平台订单号")) }
                th { (heading) }
                th.number { (t!(lang, "Amount", "金额")) }
                th.number { (t!(lang, "Coins", "游戏币")) }
                th { (t!(lang, "Player", "玩家")) }
                th { (t!(lang, "Game / channel", "游戏 / 渠道")) }
                th { (t!(lang, "Time", "时间")) }
            } }
            tbody { @for payment in payments { tr data-row {
                td { (id_link(&links::payment(payment.id), &payment.platform_order_id)) }
                td { (cell(payment)) }
                td.number.strong { (money(payment.amount_fen)) }
                td.number.faint[payment.status() != PaymentStatus::Fulfilled] { (count(payment.net_coins())) }
                td.second {
                    (id_link(
                        &links::player(&payment.game, or_empty(&payment.player), &payment.server_id),
                        or_empty(&payment.player)
                    ))
                }
                td { (parts::channel(&payment.game, &payment.channel)) }
                td.muted { (time(payment.created_at)) }
            } } }
        } }
    }
}
