//! Explains a pasted callback, as `topup explain` does.

use std::iter::once;

use axum::body::Body;
use axum::http::StatusCode;
use maud::{Markup, html};
use platform_core::{Callback, Diagnosis, Explanation};
use topup_callback::Route;
use topup_config::Channel;

use super::causes;
use crate::input::MAX_URL_CHARS;
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::layout::{Section, page};
use crate::ui::parts::{self, card};
use crate::ui::{dialog, filters};
use crate::visit::Visit;

pub async fn form(visit: Visit) -> Markup {
    draw(visit, None, "", html! {})
}

/// A POST, to keep the signature out of browser history and access logs. It is not shown again either.
pub async fn submit(visit: Visit, body: Body) -> Result<(StatusCode, Markup)> {
    let form = visit.form(body).await?;
    let again = form.read("pasted", |text| hex::decode(text).ok())?;
    let pasted = again
        .or(form.get("url").map(Vec::from))
        .ok_or(Problem::Invalid("url"))?;
    // The URL may be one word in a pasted log line or shell command, so try each word too.
    let words = pasted.split(|byte| b" '\"".contains(byte));
    let mut readings = once(&pasted[..]).chain(words).map(Callback::from_pasted);
    let addressed = readings.find(|callback| Route::of(callback.path.as_bytes()).is_some());
    let callback = addressed.unwrap_or_else(|| Callback::from_pasted(&pasted));

    // Explain it for the channel in the URL, which is the one that ingress would use, and also for any that the
    // operator chose.
    let route = Route::of(callback.path.as_bytes());
    let named = route.and_then(|route| visit.config.channel(&route.game, &route.channel));
    let mut channels = Vec::from_iter(named.map(|(_, channel)| channel));
    if channels.is_empty() || form.get("channel").is_some() {
        let Ok((_, chosen)) = visit.chosen_channel(&form) else {
            let error = html! { p.notice.bad role="alert" { (t!(
                visit.lang,
                "This names no configured channel, so choose the channel below.",
                "粘贴的内容未指明已配置的渠道，请在下方选择渠道。"
            )) } };
            return Ok((
                StatusCode::BAD_REQUEST,
                draw(visit, None, form.get("url").unwrap_or_default(), error),
            ));
        };
        channels.push(chosen);
    }
    channels.dedup_by_key(|channel| (channel.game.clone(), channel.name.clone()));
    let verdicts = html! {
        @for channel in channels { (verdict(visit.lang, channel, &visit.config.explain(channel, &callback))) }
        // The script sends this when the language is switched.
        form method="post" action="/explain" hidden data-again {
            (dialog::csrf(&visit))
            input type="hidden" name="channel" value=[form.get("channel")];
            input type="hidden" name="pasted" value=(hex::encode(&pasted));
        }
    };
    Ok((
        StatusCode::OK,
        draw(visit, form.get("channel"), "", verdicts),
    ))
}

fn draw(mut visit: Visit, channel: Option<&str>, pasted: &str, verdicts: Markup) -> Markup {
    visit.call = visit.at("/explain");
    let (visit, lang) = (&visit, visit.lang);
    let title = t!(lang, "Explain a URL", "诊断回调地址");
    let body = html! {
        header.heading { h1 { (title) } }
        (verdicts)
        form.card.stack.padded method="post" action="/explain" {
            (dialog::csrf(visit))
            (filters::channel_choice(visit, channel, Some(t!(lang, "The one in the URL", "按 URL 中的渠道"))))
            label {
                (t!(lang, "The callback's URL, its query or its JSON body, or the whole HTTP request with its headers", "回调的完整 URL、查询串或 JSON 请求体，或含请求头的完整 HTTP 请求"))
                textarea.id name="url" rows="4" required maxlength=(MAX_URL_CHARS) spellcheck="false" { (pasted) }
            }
            footer { button.primary { (t!(lang, "Explain", "诊断")) } }
        }
    };
    page(visit, Some(Section::Refusals), &title, body)
}

fn verdict(lang: Lang, channel: &Channel, explanation: &Explanation) -> Markup {
    let title = match explanation.verifies {
        true => t!(lang, "The signature verifies", "验签通过"),
        false => t!(lang, "The signature does not verify", "验签未通过"),
    };
    let refusal = explanation.refusal.as_ref().filter(|_| {
        matches!(
            explanation.diagnosis,
            Diagnosis::Valid | Diagnosis::Unchecked
        )
    });
    card(
        &title,
        parts::channel(&channel.game, &channel.name),
        html! { .stack.padded {
            p.notice.(if explanation.verifies { "good" } else { "bad" }) {
                (diagnosis(lang, &explanation.diagnosis))
            }
            @if let Some(refusal) = refusal {
                p.notice.bad { (t!(lang, "The callback is refused: ", "回调会被拒绝：")) (prose(&causes::sentence(lang, "", refusal))) }
            }
            @if let Some(text) = &explanation.signed_text {
                p.muted { (t!(lang, "The text that we signed", "待签名文本")) }
                pre { (text) }
            }
        } },
    )
}

pub fn diagnosis(lang: Lang, diagnosis: &Diagnosis) -> Markup {
    prose(&match lang {
        Lang::En => diagnosis.to_string(),
        Lang::Zh => in_chinese(diagnosis),
    })
}

/// Sets what stands between backticks as code.
pub fn prose(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn in_chinese(diagnosis: &Diagnosis) -> String {
    let list = |names: &[String]| format!("`{}`", names.join("`、`"));
    match diagnosis {
        Diagnosis::Valid => "签名正确。".into(),
        Diagnosis::Unchecked => "无法验签。".into(),
        Diagnosis::NoSignature => "缺少 `sign` 参数。".into(),
        Diagnosis::MalformedSignature => "`sign` 不是 32 位十六进制数，URL 可能被截断。".into(),
        Diagnosis::OtherKey { used } => format!(
            "签名用的是本渠道的另一个密钥 `{used}`，请检查 `secret` 与 `pay_key` 是否填反。"
        ),
        Diagnosis::OtherChannel { channel } => {
            format!("签名用的是渠道 {channel} 的密钥，请检查提供给平台的回调地址。")
        }
        Diagnosis::NoKey => "签名没有使用任何密钥，任何人都能伪造。".into(),
        Diagnosis::KeyWhitespace => "对方的密钥与我方相差一个空格或换行。".into(),
        Diagnosis::DoubleDecoding => {
            "参数值解码两次后与签名吻合：URL 在途中被重复编码，或对方在签名前多解码了一次。".into()
        }
        Diagnosis::NotDecoded => {
            "签名与未解码的参数值吻合：对方对编码后的值签名，或代理已先解码过一次。".into()
        }
        Diagnosis::PlusBecameSpace => {
            "把空格换成 `+` 后与签名吻合：`+` 未经编码就发出，或被代理重复解码。".into()
        }
        Diagnosis::NotEncoded => "该平台要求先对参数值做 URL 编码再签名，而对方没有编码。".into(),
        Diagnosis::HtmlEscaped => "把 `&amp;` 还原为 `&` 后与签名吻合：URL 被 HTML 转义了。".into(),
        Diagnosis::EmptyFieldNotSigned { names } => format!(
            "对方签名时漏掉了 {}；为空或为 0 的字段也必须参与签名。",
            list(names)
        ),
        Diagnosis::EmptyFieldNotSent { name } => {
            format!("签名包含空字段 `{name}`，但它在途中被从 URL 里丢掉了。")
        }
        Diagnosis::ExtraParameter { names } => format!(
            "去掉多余的参数 {} 后与签名吻合：它是签名之后才加上的，请检查回调地址和代理。",
            list(names)
        ),
        Diagnosis::Unknown => "不属于常见错误：所用密钥不在配置中，或字段在签名后被改动。".into(),
    }
}
