//! The requests that ingress turned away, each explained with today's keys.

use maud::{Markup, html};
use platform_core::{Diagnosis, Explanation, redact};
use topup_callback::{Received, addressed};
use topup_ledger::{REFUSALS_PER_CHANNEL, RefusalFilter, RefusedCallback};

use super::{causes, explain, recheck};

use crate::problem::Result;
use crate::ui::filters;
use crate::ui::layout::{Section, section_page};
use crate::ui::parts::{self, cut_page, empty, pager, tag, time};
use crate::visit::Visit;
use crate::words::Tone;

const PAGE: usize = 20;
const MAX_SHOWN_CHARS: usize = 4096;

pub async fn list(visit: Visit) -> Result<Markup> {
    let (lang, query) = (visit.lang, &visit.query);
    let filter = RefusalFilter {
        game: query.get("game"),
        channel: query.get("channel"),
        value: None,
    };
    let skip = i64::from(query.parsed::<u32>("skip")?.unwrap_or(0));
    let offer = match skip {
        0 => recheck::offer(&visit).await?,
        _ => html! {},
    };
    let mut refusals = visit
        .ledger
        .reports()
        .refusals(filter, skip, PAGE as i64 + 1)
        .await?;
    let next = cut_page(&mut refusals, PAGE, |_| (skip + PAGE as i64).to_string());
    let tools = html! { a.button href="/explain" { (t!(lang, "Explain a URL", "诊断回调地址")) } };
    let body = html! {
        (filters::form(&visit, &[], html! { (filters::games(&visit)) (filters::channels(&visit)) }))
        (offer)
        section.card {
            @if refusals.is_empty() {
                (empty(&t!(lang, "No refused callbacks", "没有被拒的回调"), html! {
                    p {
                        (t!(
                            lang,
                            "Each channel keeps its latest {REFUSALS_PER_CHANNEL} here, with the reason.",
                            "每个渠道最近 {REFUSALS_PER_CHANNEL} 条被拒回调及其原因会保留在这里。"
                        ))
                    }
                }))
            } @else { (entries(&visit, &refusals)) }
            (pager(&visit, "skip", next))
        }
    };
    Ok(section_page(&visit, Section::Refusals, tools, body))
}

pub fn entries(visit: &Visit, refusals: &[RefusedCallback]) -> Markup {
    html! { ul.items { @for refusal in refusals { li { (entry(visit, refusal)) } } } }
}

fn entry(visit: &Visit, refusal: &RefusedCallback) -> Markup {
    let lang = visit.lang;
    let request = Received::from_stored(refusal);
    let channel = (request.as_ref()).and_then(|request| addressed(&visit.config, request));
    let explanation = request
        .as_ref()
        .zip(channel)
        .and_then(|(request, channel)| {
            let callbacks = request.callbacks(&channel.platform);
            Some(visit.config.explain(channel, callbacks.first()?))
        });
    let shown = request.map_or_else(
        || redact(&refusal.raw),
        |request| request.masked(channel.map(|channel| &channel.platform)),
    );
    html! {
        .text {
            h3 {
                (tag(Tone::Bad, &causes::name(lang, &refusal.cause)))
                @if refusal.settled_at.is_some() { (tag(Tone::Good, &t!(lang, "Settled since", "已补入账"))) }
                span { @match explanation.as_ref().filter(|_| ["bad_signature", "unknown_channel", "bad_game_file"].contains(&&*refusal.cause)) {
                    Some(explanation) if explanation.verifies => (t!(
                        lang,
                        "It verifies with today's keys.",
                        "用当前密钥已能通过验签。"
                    )),
                    Some(Explanation { diagnosis: Diagnosis::Unchecked, refusal: Some(why), .. }) => (explain::prose(&causes::sentence(lang, "", why))),
                    Some(explanation) => (explain::diagnosis(lang, &explanation.diagnosis)),
                    None => (explain::prose(&causes::sentence(lang, &refusal.cause, &refusal.detail))),
                } }
            }
            p.meta {
                @if !refusal.channel.is_empty() { (parts::channel(&refusal.game, &refusal.channel)) }
                span.id { (refusal.address) }
                (time(refusal.received_at))
            }
            details {
                summary { (t!(lang, "As received, and the text that we signed", "原始报文与待签名文本")) }
                pre { (String::from_iter(shown.chars().take(MAX_SHOWN_CHARS))) }
                @if let Some(text) = explanation.and_then(|explanation| explanation.signed_text) { pre { (text) } }
            }
        }
    }
}
