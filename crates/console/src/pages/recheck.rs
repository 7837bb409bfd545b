//! "Check again": what today's configuration makes of a channel's refused callbacks.

use maud::{Markup, html};
use topup_callback::{Recheck, Tally};
use topup_config::{Channel, Game};

use crate::format::money;
use crate::problem::Result;
use crate::ui::dialog::Dialog;
use crate::ui::links;
use crate::ui::parts::{self, card};
use crate::visit::Visit;

/// The tally of the channel that the page is filtered to, or else links to the channels that have refusals.
pub async fn offer(visit: &Visit) -> Result<Markup> {
    let chosen = visit.query.get("game").zip(visit.query.get("channel"));
    match chosen.and_then(|(game, channel)| visit.config.channel(game, channel)) {
        Some((game, channel)) => tally(visit, game, channel).await,
        None => channels(visit).await,
    }
}

async fn tally(visit: &Visit, game: &Game, channel: &Channel) -> Result<Markup> {
    let lang = visit.lang;
    let recheck = Recheck::of(&visit.ledger, &visit.config, game, channel).await?;
    let Tally {
        checked,
        verified,
        payments,
        amount_fen,
    } = recheck.tally();
    let amount = money(amount_fen);
    let summary = t!(
        lang,
        "{verified} of {checked} refused callbacks verify with today's keys. Payments in them: {payments}, for {amount}.",
        "{checked} 条被拒回调中有 {verified} 条可用当前密钥通过验签，涉及 {payments} 笔支付，共 {amount}。"
    );
    let dialog = Dialog {
        visit,
        action: "/refusals/recheck".to_owned(),
        label: t!(lang, "Check again", "重新校验"),
        style: "primary",
        body: html! {
            p { (summary) }
            p { (t!(
                lang,
                "They are settled as callbacks. A payment that is already on record is not granted again.",
                "这些回调将按正常回调入账；已有记录的支付不会重复发放。"
            )) }
            input type="hidden" name="channel" value={ (game.name) "/" (channel.name) };
        },
    };
    Ok(html! {
        @if checked > 0 {
            (card(&title(visit), html! { @if verified > 0 { (dialog) } }, html! {
                ul.items { li { .text { p { (summary) } } } }
            }))
        }
    })
}

async fn channels(visit: &Visit) -> Result<Markup> {
    let mut refused = visit.ledger.reports().refusals_by_channel(0).await?;
    refused.retain(|row| {
        row.unsettled > 0
            && visit.config.channel(&row.game, &row.channel).is_some()
            && visit.query.get("game").is_none_or(|game| game == row.game)
    });
    let check_again = t!(visit.lang, "Check again", "重新校验");
    refused.sort_by_key(|row| -row.last_at);
    let rows = html! { .scroll { table { tbody { @for row in &refused { tr {
        td { (parts::channel(&row.game, &row.channel)) }
        td.number { (row.unsettled) }
        td.number { a href=(links::with_query("/refusals", &[("game", &row.game), ("channel", &row.channel)])) { (check_again) } }
    } } } } } };
    Ok(html! { @if !refused.is_empty() { (card(&title(visit), html! {}, rows)) } })
}

fn title(visit: &Visit) -> String {
    t!(visit.lang, "Recover refused payments", "找回被拒的支付")
}
