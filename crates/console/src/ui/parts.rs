//! Small pieces that most pages use.

use maud::{Markup, Render, html};
use topup_ledger::Money;
use topup_ledger::rfc3339;

use super::layout::icon;
use crate::format;
use crate::language::Lang;
use crate::visit::Call;
use crate::words::{Tone, Word};

pub fn badge(lang: Lang, state: impl Word) -> Markup {
    tag(state.tone(), &state.word(lang))
}

pub fn tag(tone: Tone, text: &str) -> Markup {
    html! { span.badge.(tone.class()) { (text) } }
}

pub fn none() -> Markup {
    html! { span.faint { "—" } }
}

/// An id in a table, cut short if it must be.
pub fn id_link(href: &str, id: &str) -> Markup {
    html! { @if id.is_empty() { (none()) } @else { a.id.cut href=(href) title=(id) { (id) } } }
}

/// An id in full, with a button that copies it.
pub fn copyable(lang: Lang, id: &str) -> Markup {
    html! { @if id.is_empty() { (none()) } @else { span.id { (id) } (copy_button(lang, id)) } }
}

pub fn copy_button(lang: Lang, text: &str) -> Markup {
    let label = t!(lang, "Copy", "复制");
    html! {
        button.copy type="button" data-copy=(text) title=(label) aria-label=(label) {
            (icon("M7 7h10v10H7zM4 13H3V3h10v1"))
        }
    }
}

pub fn time(time_ms: i64) -> Markup {
    html! { time datetime=(rfc3339(time_ms)) { (format::time(time_ms)) } }
}

pub fn ago(lang: Lang, time_ms: i64) -> Markup {
    let elapsed = format::elapsed(lang, time_ms);
    html! {
        time datetime=(rfc3339(time_ms)) title=(format::time(time_ms)) {
            (t!(lang, "{elapsed} ago", "{elapsed}前"))
        }
    }
}

pub fn channel(game: &str, channel: &str) -> Markup {
    html! { span.nowrap { (game) span.faint { " / " } (channel) } }
}

pub fn card(title: &str, aside: Markup, body: Markup) -> Markup {
    html! { section.card { header { h2 { (title) } .aside { (aside) } } (body) } }
}

/// One line of a `dl.facts`.
pub fn fact(label: String, value: impl Render) -> Markup {
    html! { div { dt { (label) } dd { (value) } } }
}

pub fn stat(label: &str, value: &str, note: Markup) -> Markup {
    html! { .stat { span.label { (label) } strong { (value) } span.note { (note) } } }
}

pub fn empty(title: &str, advice: Markup) -> Markup {
    html! { .empty { h2 { (title) } (advice) } }
}

/// Links to the first page, the previous one and, if `next` names a position, the following one.
///
/// `key` is the query parameter that holds the position. A position can only be followed forwards, so the URL keeps a
/// `trail` of recent positions for the "previous" link.
pub fn pager(call: &Call, key: &str, next: Option<String>) -> Markup {
    const FIRST: &str = "first";
    const MAX_TRAIL: usize = 15;
    let (lang, here) = (call.lang, call.query.get(key));
    let is_later_page = here.is_some();
    let trail = here.and(call.query.get("trail")).into_iter();
    let mut trail = Vec::from_iter(trail.flat_map(|trail| trail.split('.')));
    let link = |position: &str, trail: &[&str]| {
        let latest = &trail[trail.len().saturating_sub(MAX_TRAIL)..];
        call.link(&[
            (key, if position == FIRST { "" } else { position }),
            ("trail", &latest.join(".")),
        ])
    };
    let previous = trail
        .split_last()
        .map(|(position, earlier)| link(position, earlier));
    trail.push(here.unwrap_or(FIRST));
    html! { @if is_later_page || next.is_some() {
            nav.pager {
                @if is_later_page {
                    a.button href=(link(FIRST, &[])) { (t!(lang, "First page", "回到第一页")) }
                }
                @if let Some(previous) = previous {
                    a.button rel="prev" href=(previous) { (t!(lang, "Previous page", "上一页")) }
                }
                @if let Some(next) = next {
                    a.button rel="next" href=(link(&next, &trail)) { (t!(lang, "Next page", "下一页")) }
                }
            }
        }
    }
}

/// Truncates `rows`, which were read with one extra, to a page. If there were more, returns the position of the page's
/// last row.
pub fn cut_page<T, K>(rows: &mut Vec<T>, size: usize, position: impl FnOnce(&T) -> K) -> Option<K> {
    let has_more = rows.len() > size;
    rows.truncate(size);
    rows.last().filter(|_| has_more).map(position)
}

pub fn wallet(game: &str, player: &str, server_id: &str) -> Markup {
    html! { a.id href=(super::links::player(game, player, server_id)) { (player) " @ " (server_id) } }
}

/// A payment's status, and whatever else must never be missed about it.
pub fn standing(lang: Lang, payment: &topup_ledger::Payment) -> Markup {
    let refunded = payment.refunded();
    let is_closed_by_refund =
        !payment.was_granted() && refunded > Money::ZERO && payment.net_fen() == Money::ZERO;
    html! {
        @if payment.is_voided() { (tag(Tone::Plain, &t!(lang, "Voided", "已作废"))) }
        @else if payment.is_withdrawn() { (tag(Tone::Plain, &t!(lang, "Withdrawn", "已撤回"))) }
        @else if is_closed_by_refund { (tag(Tone::Info, &t!(lang, "Refunded", "已退款"))) }
        @else { (badge(lang, payment.status())) }
        @if (Money(1)..payment.amount_fen).contains(&refunded) {
            " " (tag(Tone::Info, &t!(lang, "Partly refunded", "部分退款")))
        }
        @if payment.is_imported() { " " (tag(Tone::Plain, &t!(lang, "Imported", "导入"))) }
        @if payment.test { " " (test_mark(lang)) }
    }
}

pub fn order_standing(lang: Lang, order: &topup_ledger::Order) -> Markup {
    html! { (badge(lang, order.status)) @if order.test { " " (test_mark(lang)) } }
}

pub fn test_mark(lang: Lang) -> Markup {
    tag(Tone::Warn, &t!(lang, "Test", "测试"))
}
