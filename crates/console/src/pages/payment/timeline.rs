//! Everything that happened to a payment, in order.

use maud::{Markup, html};
use platform_core::redact;
use topup_ledger::{
    Action, ActiveEnum, Attempt, Doubt, Entry, EventType, Finding, FindingKind, Flag, LoggedAction,
    Order, Outcome, Payment, PaymentStory, Source, StoredClaim, WalletSummary,
};
use topup_messages::{Envelope, FulfillmentEvent};

use super::Delivery;
use crate::format::{change, count, exact_time, money};
use crate::language::Lang;
use crate::pages::{events, player, review};
use crate::problem::Result;
use crate::ui::links;
use crate::ui::parts::{self, badge, copyable, fact};
use crate::visit::Visit;
use crate::words::{self, Tone, Word};

struct Moment {
    at: i64,
    tone: Tone,
    title: Markup,
    body: Markup,
}

pub async fn draw(visit: &Visit, story: &PaymentStory, deliveries: &[Delivery]) -> Result<Markup> {
    let lang = visit.lang;
    let mut moments = Vec::from_iter(story.order.as_ref().map(|order| ordered(lang, order)));
    moments.extend(
        story
            .claims
            .iter()
            .map(|claim| claimed(visit, story, claim)),
    );
    // A hold is shown with the claim that caused it, so its finding is left out here.
    let findings = story
        .findings
        .iter()
        .filter(|finding| finding.kind != FindingKind::HeldPayment);
    for finding in findings {
        moments.push(raised(visit, finding, &story.payment).await?);
    }
    moments.extend(
        story
            .actions
            .iter()
            .map(|action| acted(lang, action, &story.entries)),
    );
    for entry in &story.entries {
        moments.push(posted(visit, entry, &story.wallets).await?);
    }
    for ((event_type, event), delivery) in story.events.iter().zip(deliveries) {
        moments.push(written(visit, *event_type, event, delivery));
        moments.extend(
            delivery
                .webhook
                .attempts
                .iter()
                .map(|attempt| attempted(lang, event, attempt)),
        );
    }
    moments.sort_by_key(|moment| moment.at);

    let hidden_attempts: i64 = deliveries
        .iter()
        .map(|d| d.webhook.attempt_count - d.webhook.attempts.len() as i64)
        .sum();
    let hidden = story.claim_count - story.claims.len() as i64 + hidden_attempts;
    Ok(html! {
        ol.timeline {
            @for Moment { at, tone, title, body } in moments {
                li.(tone.class()) { header { h3 { (title) } time { (exact_time(at)) } } (body) }
            }
        }
        @if hidden > 0 {
            p.footnote {
                (t!(
                    lang,
                    "{hidden} more notices and attempts are not shown.",
                    "另有 {hidden} 条通知和推送记录未显示。"
                 ))
            }
        }
    })
}

fn ordered(lang: Lang, order: &Order) -> Moment {
    Moment {
        at: order.created_at,
        tone: Tone::Plain,
        title: html! { (t!(lang, "Order placed", "下单")) },
        body: html! { p {
            (order.product_name) " · " (money(order.amount_fen)) " · "
            a.id href=(links::player(&order.game, &order.player, &order.server_id)) { (order.player) }
        } },
    }
}

fn claimed(visit: &Visit, story: &PaymentStory, claim: &StoredClaim) -> Moment {
    let (lang, payment) = (visit.lang, &story.payment);
    let game = claim.game.as_ref().unwrap_or(&payment.game);
    let channel = claim.channel.as_ref().unwrap_or(&payment.channel);
    let raw = match visit.config.channel(game, channel) {
        Some((_, channel)) => channel.platform.redact(&claim.raw),
        None => redact(&claim.raw),
    };
    Moment {
        at: claim.received_at,
        tone: claim.outcome.tone(),
        title: html! { (claim.source.word(lang)) (badge(lang, claim.outcome)) },
        body: html! {
            p { (decision(lang, story, claim)) }
            details open[claim.outcome != Outcome::Duplicate] {
                summary { (t!(lang, "As received", "原始报文")) }
                pre { (raw) }
                dl.facts {
                    @if (game, channel) != (&payment.game, &payment.channel) {
                        (fact(t!(lang, "Came to", "接收渠道"), parts::channel(game, channel)))
                    }
                    @if let Some(address) = &claim.address { (fact(t!(lang, "From", "来源地址"), address)) }
                    @if let Some(time) = claim.paid_at { (fact(t!(lang, "Paid at", "支付时间"), exact_time(time))) }
                    @if let Some(id) = &claim.product_id { (fact(t!(lang, "Platform's product", "平台商品 ID"), id)) }
                    @if let Some(value) = &claim.passthrough { (fact(t!(lang, "Pass-through", "透传参数"), value)) }
                }
                @if claim.trace_id != payment.trace_id {
                    p { (t!(lang, "Trace", "链路追踪")) " " (links::trace(visit, &claim.trace_id)) }
                }
            }
        },
    }
}

/// Explains a grant by its event, since the payment may have been moved or corrected afterwards.
fn granted(lang: Lang, story: &PaymentStory, claim: &StoredClaim) -> String {
    let grants = story
        .events
        .iter()
        .filter(|(kind, _)| *kind == EventType::Fulfilled);
    let own = grants
        .clone()
        .find(|(_, event)| event.created_at_ms >= claim.received_at);
    let body = own
        .or(grants.clone().next())
        .map_or("", |(_, event)| &event.body);
    let Ok(grant) = serde_json::from_str::<FulfillmentEvent>(body) else {
        return t!(lang, "Paid, and new.", "首次收到支付成功通知。");
    };
    let ordered = money(grant.ordered_fen);
    match Flag::try_from_value(&grant.flag).ok() {
        _ if grant.order_id.is_empty() => t!(
            lang,
            "Paid, and new. No order matches, so the coins go to the payer.",
            "首次收到支付成功通知。没有对应订单，游戏币发给付款人。"
        ),
        Some(Flag::OnceUsed) => t!(
            lang,
            "The order can be bought once, and this wallet had bought it. The money becomes plain coins.",
            "该订单限购一次，而该钱包此前已购买；款项按基础比例折算为游戏币。"
        ),
        Some(Flag::SecondPayment) if grant.test => t!(
            lang,
            "The order had been paid before. A second payment is granted too.",
            "该订单此前已支付过；重复支付同样会发放。"
        ),
        Some(Flag::SecondPayment) => t!(
            lang,
            "The order had been paid before. This is real money too, so it is granted.",
            "该订单此前已支付过；本次同样是真实付款，因此照常发放。"
        ),
        None if grant.ordered_fen != grant.amount_fen => t!(
            lang,
            "The order was for {ordered}. Coins follow the amount paid.",
            "下单金额为 {ordered}，游戏币按实付金额发放。"
        ),
        None => t!(
            lang,
            "Paid, new, and as ordered.",
            "首次收到支付成功通知，与订单一致。"
        ),
    }
}

fn decision(lang: Lang, story: &PaymentStory, claim: &StoredClaim) -> String {
    let payment = &story.payment;
    match claim.outcome {
        Outcome::Held if claim.source == Source::Statement => Doubt::OnlyInStatement.word(lang),
        Outcome::Granted => granted(lang, story, claim),
        Outcome::Duplicate if payment.doubts.has(Doubt::OnlyInStatement) => t!(
            lang,
            "Already on record from a settlement file. Where the platform says that it was paid, its figures replace the file's.",
            "对账单中已有这笔记录；平台通知支付成功时，金额以平台通知为准。"
        ),
        Outcome::Duplicate => t!(
            lang,
            "Already on record, so nothing changes.",
            "此前已记录，不再重复处理。"
        ),
        Outcome::Unpaid => t!(
            lang,
            "The platform says that it was not paid. A later “paid” still grants.",
            "平台通知未支付；之后若通知支付成功，仍会发放。"
        ),
        Outcome::Waiting => t!(
            lang,
            "It was acknowledged, and had to wait.",
            "已应答平台，等待渠道恢复。"
        ),
        Outcome::Held => words::doubts(lang, payment.doubts),
        Outcome::Conflict => t!(
            lang,
            "It disagrees with the record, so a person must decide.",
            "与已有记录不符，需人工处理。"
        ),
        Outcome::Refunded => t!(lang, "The platform gave money back.", "平台已退款。"),
        Outcome::Parked => t!(lang, "It could not be settled.", "无法入账。"),
    }
}

async fn raised(visit: &Visit, finding: &Finding, payment: &Payment) -> Result<Moment> {
    let (lang, is_closed) = (visit.lang, finding.resolved_at.is_some());
    Ok(Moment {
        at: finding.raised_at,
        tone: if is_closed {
            Tone::Plain
        } else {
            finding.kind.tone()
        },
        title: html! {
            (t!(lang, "Flagged for review", "提交人工处理")) (badge(lang, finding.kind))
            @if is_closed { (parts::tag(Tone::Plain, &t!(lang, "Closed since", "已关闭"))) }
        },
        body: html! {
            .with-tools {
                p { (words::detail(lang, &finding.detail())) }
                .tools { (review::finding_buttons(visit, finding, Some(payment)).await?) }
            }
        },
    })
}

fn acted(lang: Lang, action: &LoggedAction, entries: &[Entry]) -> Moment {
    let operator = &action.operator;
    // Sort the action just before its entries. Their times are within a second of its line in the log, but older
    // releases stamped them earlier than that line.
    let is_its_own = |at: &i64| (action.created_at - at).abs() < 1000;
    let posted_at = entries
        .iter()
        .map(|entry| entry.created_at)
        .rfind(is_its_own);
    Moment {
        at: posted_at.map_or(action.created_at, |at| at.min(action.created_at)),
        tone: action.action.tone(),
        title: html! { (t!(lang, "Operator {operator}", "操作员 {operator}")) (badge(lang, action.action)) },
        body: html! { @if action.action != Action::Dismiss { p { span.id { (action.subject) } } } blockquote { (action.reason) } },
    }
}

async fn posted(visit: &Visit, entry: &Entry, wallets: &[WalletSummary]) -> Result<Moment> {
    let lang = visit.lang;
    let wallet = match wallets
        .iter()
        .find(|wallet| Some(wallet.id) == entry.wallet_id)
    {
        Some(WalletSummary {
            game,
            player,
            server_id,
            ..
        }) => match player::merged_into(visit, game, player, server_id).await? {
            None => parts::wallet(game, player, server_id),
            Some((owner, server)) => html! {
                span.id { (player) " @ " (server_id) }
                (t!(lang, ", since merged into ", "，现已合并至 ")) (parts::wallet(game, &owner, &server))
            },
        },
        None => html! {},
    };
    Ok(Moment {
        at: entry.created_at,
        tone: entry.kind.tone(),
        title: html! { (t!(lang, "Ledger entry", "记账")) (badge(lang, entry.kind)) },
        body: html! { p.entry {
            span { (t!(lang, "Player's wallet", "玩家钱包")) " " (wallet) }
            b { (change(entry.coins)) }
            @if let Some(balance) = entry.balance.map(count) { span { (t!(lang, "balance {balance}", "余额 {balance}")) } }
        } },
    })
}

fn written(visit: &Visit, event_type: EventType, event: &Envelope, delivery: &Delivery) -> Moment {
    let (lang, sequence) = (visit.lang, event.sequence);
    let on_nats = match delivery.is_on_nats {
        Some(true) => t!(lang, " · published on NATS", " · 已发布到 NATS"),
        Some(false) => t!(lang, " · waiting to go to NATS", " · 等待发布到 NATS"),
        None => String::new(),
    };
    Moment {
        at: event.created_at_ms,
        tone: Tone::Plain,
        title: html! { (t!(lang, "Event {sequence}", "事件 {sequence}")) code { (event_type.name()) } },
        body: html! {
            .with-tools {
                p { (copyable(lang, &event.id)) (on_nats) }
                .tools { (events::replay_button(visit, &event.game, sequence)) }
            }
            details { summary { "JSON" } pre { (event.body) } }
        },
    }
}

fn attempted(lang: Lang, event: &Envelope, attempt: &Attempt) -> Moment {
    let sequence = event.sequence;
    Moment {
        at: attempt.started_at,
        tone: attempt.outcome.tone(),
        title: html! {
            (t!(lang, "Webhook for event {sequence}", "推送事件 {sequence}"))
            (badge(lang, attempt.outcome))
        },
        body: html! { p {
            span.id { (attempt.host) }
            @if let Some(status) = attempt.http_status { " · HTTP " (status) }
            " · " (attempt.duration_ms) " ms"
            @if !attempt.detail.is_empty() { " · " (attempt.detail) }
        } },
    }
}
