//! One order, and the payments made for it.

use maud::{Markup, html};
use platform_core::Fen;
use topup_ledger::{Coins, Lookup, Order, OrderStatus, PaymentFilter, RefusalFilter, Transfer};

use super::payment::preview;
use super::{payments, related};
use crate::format::{money, plain_yuan};
use crate::input::Named;
use crate::problem::{Problem, Result};
use crate::ui::dialog::Dialog;
use crate::ui::layout::{Section, page};
use crate::ui::links;
use crate::ui::parts::{self, card, copy_button, copyable, empty, fact, time};
use crate::visit::Visit;

const MAX_PAYMENTS: usize = 200;

pub async fn show(
    visit: Visit,
    Named((game, order_id)): Named<(String, String)>,
) -> Result<Markup> {
    let lang = visit.lang;
    let order = visit
        .ledger
        .game(&game)?
        .orders()
        .get(&order_id)
        .await?
        .ok_or(Problem::NotFound)?;
    let named = PaymentFilter {
        lookup: Some(Lookup::exact(&order_id)),
        game: Some(game.clone()),
        ..Default::default()
    };
    let mut payments = visit
        .ledger
        .search()
        .scan_payments(&named, None)
        .await?
        .take(MAX_PAYMENTS)
        .await?;
    // Include a payment whose callback named this order, even if it was granted for another order or for none.
    payments.retain(|p| {
        [&p.order_id, &p.reference]
            .into_iter()
            .flatten()
            .any(|id| *id == order.order_id)
    });
    payments.reverse();
    let filter = RefusalFilter {
        game: Some(&game),
        channel: None,
        value: Some(&order_id),
    };
    let refused = visit
        .ledger
        .reports()
        .refusals(filter, 0, related::MAX_REFUSALS)
        .await?;
    let no_payment = html! {
        p {
            (t!(
                lang,
                "Either the player did not pay, or the platform's callback has not been accepted.",
                "玩家可能没有付款，也可能是平台的回调尚未被接受。"
            ))
        }
    };
    let body = html! {
        header.heading {
            div {
                p.kicker {
                    (t!(lang, "Order", "订单"))
                    " " span.id { (order.order_id) }
                    (copy_button(lang, &order.order_id))
                }
                h1 { (money(order.amount_fen)) (parts::order_standing(lang, &order)) }
            }
            .tools { (poll_button(&visit, &order)) (pay_button(&visit, &order)) }
        }
        (card(&t!(lang, "Payments", "支付记录"), html! {}, match payments.is_empty() {
            true => empty(&t!(lang, "No payment has been reported", "尚未收到支付通知"), no_payment),
            false => payments::table(lang, &payments),
        }))
        (related::refused(&visit, &refused))
        (card(&t!(lang, "Details", "详情"), html! {}, html! { dl.facts.wide {
            (fact(t!(lang, "Channel", "渠道"), parts::channel(&game, &order.channel)))
            (fact(
                t!(lang, "Player", "玩家"),
                html! { a.id href=(links::player(&game, &order.player, &order.server_id)) { (order.player) } }
            ))
            (fact(t!(lang, "Server", "区服"), &*order.server_id))
            (fact(t!(lang, "Role", "角色"), html! { (order.role_name) " " (copyable(lang, topup_ledger::ids::or_empty(&order.role_id))) }))
            (fact(
                t!(lang, "Product", "商品"),
                html! { (order.product_name) " " (copyable(lang, &order.product_id)) }
            ))
            @if let Some(coins) = order.coins { (fact(t!(lang, "Coins", "游戏币"), crate::format::count(coins))) }
            @if let Some(once) = &order.once { (fact(t!(lang, "Sold once, as", "限购标识"), copyable(lang, once))) }
            (fact(t!(lang, "Placed", "下单时间"), time(order.created_at)))
            @if order.polls > 0 { (fact(t!(lang, "Automatic polls", "自动查单次数"), order.polls)) }
            @if let Some(next) = order.next_poll_at { (fact(t!(lang, "Next poll", "下次查单"), time(next))) }
            (fact(t!(lang, "Trace", "链路追踪"), links::trace(&visit, &order.trace_id)))
        } }))
    };
    Ok(page(&visit, Some(Section::Payments), &order.order_id, body))
}

/// Nothing, unless the order is of the `test` platform.
fn pay_button(visit: &Visit, order: &Order) -> Markup {
    let (lang, game) = (visit.lang, visit.config.game(&order.game));
    let by_rate = || game?.coins_for(Fen::new(order.amount_fen.fen())?);
    let in_full = Transfer {
        is_taken: false,
        coins: order
            .coins
            .map(Coins::count)
            .or_else(by_rate)
            .unwrap_or_default(),
        product_id: Some(order.product_id.to_string()),
        player: order.player.to_string(),
        server_id: order.server_id.to_string(),
        role_id: order.role_id.as_deref().map(str::to_owned),
    };
    html! {
        @if game.is_some_and(|game| order.test_channel(game).is_some()) {
            (Dialog {
                visit,
                action: format!("{}/pay", links::order(&order.game, &order.order_id)),
                label: t!(lang, "Make a test payment", "测试支付"),
                style: "primary",
                body: html! {
                    p.notice { (t!(lang, "At the full price: ", "按原价支付时：")) (preview::sentence(lang, &in_full)) }
                    p { (t!(
                        lang,
                        "Pays as a player would, with no money. Its event is marked as a test. Try less than the price, or paying twice.",
                        "模拟玩家付款，不产生真实扣款；事件带有测试标记。也可以试试少付或重复支付。"
                    )) }
                    label {
                        (t!(lang, "Amount in yuan", "金额（元）"))
                        input name="amount_yuan" value=(plain_yuan(order.amount_fen)) required inputmode="decimal" autocomplete="off";
                    }
                },
            })
        }
    }
}

/// Nothing, unless the order is unpaid and its platform can be asked.
pub fn poll_button(visit: &Visit, order: &Order) -> Markup {
    let lang = visit.lang;
    let channel = visit.config.channel(&order.game, &order.channel);
    let can_poll = channel.is_some_and(|(_, channel)| channel.platform.can_poll());
    html! {
        @if can_poll && matches!(order.status, OrderStatus::Unpaid | OrderStatus::Expired) {
            (Dialog {
                visit,
                action: format!("{}/poll", links::order(&order.game, &order.order_id)),
                label: t!(lang, "Poll now", "立即查单"),
                style: "primary",
                body: html! {
                    p {
                        (t!(
                            lang,
                            "Asks the platform about this order. If it was paid, it is settled at once.",
                            "向平台查询该订单；如已支付，将立即入账。"
                        ))
                    }
                },
            })
        }
    }
}
