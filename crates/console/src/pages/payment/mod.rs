//! One payment: where it stands, how it got there, and what can be done about it.

pub mod forms;
pub mod preview;
mod progress;
mod suggestions;
mod timeline;

use maud::{Markup, html};
use topup_ledger::ids::or_empty;
use topup_ledger::{
    DeliveryHistory, FindingKind, Flag, Lookup, Money, Payment, PaymentStatus, PaymentStory,
};

use super::{events, order, player, related};
use crate::format::{count, money};
use crate::input::Named;
use crate::problem::{Problem, Result};
use crate::ui::layout::{Section, page};
use crate::ui::links;
use crate::ui::parts::{self, badge, card, copy_button, copyable, fact, tag};
use crate::visit::Visit;
use crate::words::{self, Tone, Word};

/// How far one event has got.
pub struct Delivery {
    /// `None` in standalone mode.
    pub is_on_nats: Option<bool>,
    pub has_webhook: bool,
    pub webhook: DeliveryHistory,
}

pub async fn show(visit: Visit, Named(id): Named<i64>) -> Result<Markup> {
    let lang = visit.lang;
    let story = visit
        .ledger
        .search()
        .payment_story(id)
        .await?
        .ok_or(Problem::NotFound)?;
    let payment = &story.payment;
    // A finding of another game suggests that both games granted this payment. Only an operator of both can see such a
    // finding.
    let may_be_doubled = (story.findings.iter()).any(|finding| payment.game != &finding.game);
    let relayed = events::relayed(&visit, &payment.game).await?;
    let mut deliveries = Vec::new();
    for (_, event) in &story.events {
        deliveries.push(Delivery {
            is_on_nats: relayed.map(|relayed| event.sequence <= relayed),
            has_webhook: events::has_webhook(&visit, &payment.game),
            webhook: visit
                .ledger
                .game(&payment.game)?
                .events()
                .delivery_history(event.sequence)
                .await?,
        });
    }

    let merged = player::merged_into(
        &visit,
        &payment.game,
        or_empty(&payment.player),
        &payment.server_id,
    )
    .await?;
    let server = merged
        .as_ref()
        .map_or(&*payment.server_id, |(_, server)| server);
    let body = html! {
        header.heading {
            div {
                p.kicker {
                    (t!(lang, "Payment", "支付"))
                    " " span.id { (payment.platform_order_id) }
                    (copy_button(lang, &payment.platform_order_id))
                }
                h1 {
                    (money(payment.amount_fen)) (parts::standing(lang, payment))
                    @match payment.flag {
                        Some(Flag::SecondPayment) => (tag(Tone::Info, &t!(lang, "Order paid twice", "订单重复支付"))),
                        Some(Flag::OnceUsed) => (badge(lang, FindingKind::OnceUsed)),
                        None => {}
                    }
                }
            }
            .tools {
                @if payment.is_waiting() {
                    a.button href=(links::channel(&payment.game, &payment.channel)) { (t!(lang, "See the channel", "查看渠道")) }
                }
                (forms::buttons(&visit, payment, story.order.as_ref(), may_be_doubled).await?)
                @if let (PaymentStatus::Unpaid, Some(order)) = (payment.status(), &story.order) {
                    (order::poll_button(&visit, order))
                }
            }
        }
        (denied(&visit, payment).await?)
        (progress::draw(lang, &story, server, &deliveries))
        (suggestions::draw(&visit, payment).await?)
        .split {
            (card(&t!(lang, "Timeline", "时间线"), html! {}, timeline::draw(&visit, &story, &deliveries).await?))
            (card(&t!(lang, "Details", "详情"), html! {}, details(&visit, &story, merged.as_ref())))
        }
    };
    Ok(page(
        &visit,
        Some(Section::Payments),
        &payment.platform_order_id,
        body,
    ))
}

/// The warning that the platform may have refunded the player, if it heard -1 about this payment.
pub async fn denied(visit: &Visit, payment: &Payment) -> Result<Markup> {
    let id = Lookup::exact(payment.reported_id());
    let mut denials = visit.ledger.search().denials_of(&id).await?;
    let configured = visit.config.channel(&payment.game, &payment.channel);
    let is_its_channel = |name: &str| {
        payment.channel == name
            || configured.is_some_and(|(_, channel)| channel.names().any(|own| own == name))
    };
    denials.retain(|denial| payment.game == &denial.game && is_its_channel(&denial.channel));
    Ok(related::denied(visit.lang, &denials))
}

fn details(visit: &Visit, story: &PaymentStory, merged: Option<&(String, String)>) -> Markup {
    let (lang, payment) = (visit.lang, &story.payment);
    let [player, payer] = [or_empty(&payment.player), or_empty(&payment.payer)];
    let [order_id, reference] = [or_empty(&payment.order_id), payment.shown_reference()];
    let same_role = story
        .order
        .as_ref()
        .filter(|order| order.role_id == payment.role_id);
    let linked = |href: String, id: &str| {
        html! {
            @if id.is_empty() { (parts::none()) } @else { a.id href=(href) { (id) } (copy_button(lang, id)) }
        }
    };

    let (owner, server_id) = merged.map_or((player, &*payment.server_id), |(player, server)| {
        (player, server)
    });
    html! { dl.facts {
            (fact(t!(lang, "Player", "玩家"), linked(links::player(&payment.game, owner, server_id), player)))
            @if merged.is_some() {
                (fact(t!(lang, "Merged into", "已合并至"), parts::wallet(&payment.game, owner, server_id)))
            }
            @if !player.ends_with(payer) {
                (fact(t!(lang, "Paid by", "付款人"), copyable(lang, payer)))
            }
            (fact(t!(lang, "Server", "区服"), &*payment.server_id))
            (fact(t!(lang, "Role", "角色"), html! {
                @if let Some(order) = same_role { (order.role_name) " " }
                (copyable(lang, or_empty(&payment.role_id)))
            }))
            (fact(t!(lang, "Channel", "渠道"), parts::channel(&payment.game, &payment.channel)))
            (fact(t!(lang, "Platform", "平台"), words::platform(lang, &payment.platform)))
            (fact(
                t!(lang, "Order", "订单号"),
                linked(links::order(&payment.game, order_id), order_id)
            ))
            @if reference != order_id {
                (fact(t!(lang, "Echoed as ours", "回传的订单号"), copyable(lang, reference)))
            }
            @if let Some(product_id) = &payment.product_id {
                (fact(t!(lang, "Product", "商品"), copyable(lang, product_id)))
            }
            @if payment.coupon_fen > Money::ZERO { (fact(t!(lang, "Coupon", "代金券"), money(payment.coupon_fen))) }
            @if payment.refunded() > Money::ZERO { (fact(t!(lang, "Refunded", "已退款"), money(payment.refunded()))) }
            (fact(t!(lang, "Coins", "游戏币"), count(payment.net_coins())))
            (fact(t!(lang, "Source", "来源"), payment.source.word(lang)))
            (fact(t!(lang, "Record", "记录编号"), copyable(lang, &format!("#{}", payment.id))))
            (fact(t!(lang, "Trace", "链路追踪"), links::trace(visit, &payment.trace_id)))
    } }
}
