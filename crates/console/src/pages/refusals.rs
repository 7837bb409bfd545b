//! Recently refused callbacks, each explained with today's keys.

use maud::{Markup, html};
use platform_core::redact;
use topup_ledger::{REFUSALS_PER_CHANNEL, RefusalFilter, RefusedCallback};

use super::explain;
use crate::language::Lang;
use crate::problem::Result;
use crate::ui::filters;
use crate::ui::layout::{Section, section_page};
use crate::ui::parts::{self, cut_page, empty, pager, tag, time};
use crate::visit::Visit;
use crate::words::Tone;

const PAGE: usize = 20;

pub async fn list(visit: Visit) -> Result<Markup> {
    let (lang, query) = (visit.lang, &visit.query);
    let filter = RefusalFilter {
        game: query.get("game"),
        channel: query.get("channel"),
        value: None,
    };
    let skip = i64::from(query.parsed::<u32>("skip")?.unwrap_or(0));
    let mut refusals = visit.ledger.refusals(filter, skip, PAGE as i64 + 1).await?;
    let next = cut_page(&mut refusals, PAGE, |_| (skip + PAGE as i64).to_string());
    let tools = html! { a.button href="/explain" { (t!(lang, "Explain a URL", "诊断回调地址")) } };
    let body = html! {
        (filters::form(&visit, &[], html! { (filters::games(&visit)) (filters::channels(&visit)) }))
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
    let channel = visit.config.channel(&refusal.game, &refusal.channel);
    let explanation =
        channel.map(|(_, channel)| visit.config.explain(channel, refusal.raw.as_bytes()));
    html! {
        .text {
            h3 {
                (tag(Tone::Bad, &cause(lang, &refusal.cause)))
                span { @match explanation.as_ref().filter(|_| refusal.cause == "bad_signature") {
                    Some(explanation) if explanation.verifies => (t!(
                        lang,
                        "It verifies with today's keys, so the platform can send it again.",
                        "用当前密钥已能通过验签，可请平台重发。"
                    )),
                    Some(explanation) => (explain::diagnosis(lang, &explanation.diagnosis)),
                    None => (explain::prose(&refusal.detail)),
                } }
            }
            p.meta {
                (parts::channel(&refusal.game, &refusal.channel)) span.id { (refusal.address) }
                (time(refusal.received_at))
            }
            details {
                summary { (t!(lang, "As received, and the text that we signed", "原始报文与待签名文本")) }
                pre { (redact(&refusal.raw)) }
                @if let Some(text) = explanation.and_then(|explanation| explanation.signed_text) { pre { (text) } }
            }
        }
    }
}

fn cause(lang: Lang, cause: &str) -> String {
    match cause {
        "too_many_parameters" => t!(lang, "Too many parameters", "参数过多"),
        "nul_byte" => t!(lang, "NUL byte", "含 NUL 字节"),
        "repeated_parameter" => t!(lang, "Repeated parameter", "参数重复"),
        "missing_field" => t!(lang, "Missing field", "缺少字段"),
        "malformed_field" => t!(lang, "Malformed field", "字段格式错误"),
        "bad_amount" => t!(lang, "Bad amount", "金额无效"),
        "bad_signature" => t!(lang, "Bad signature", "签名错误"),
        "wrong_app_id" => t!(lang, "Wrong app id", "应用 ID 不符"),
        "wrong_rate" => t!(lang, "Wrong rate", "兑换比例不符"),
        "not_configured" => t!(lang, "Not configured", "缺少配置"),
        "address_not_allowed" => t!(lang, "Address not allowed", "来源地址不在白名单"),
        other => other.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cause_has_a_name() {
        for label in platform_core::Refusal::CAUSES {
            assert_ne!(cause(Lang::Zh, label), label);
        }
    }
}
