//! The forms that decide or reverse a payment.

use maud::{Markup, html};
use platform_core::AnyPlatform;
use topup_ledger::{Order, Payment};

use crate::format::{count, money};
use crate::ui::dialog::{Dialog, payment_action};
use crate::visit::Visit;

pub fn decide(visit: &Visit, payment: &Payment, order: Option<&Order>) -> Markup {
    let lang = visit.lang;
    let (coins, amount, id) = (
        count(payment.coins),
        money(payment.amount_fen),
        &payment.platform_order_id,
    );
    let is_refunded =
        AnyPlatform::named(&payment.platform).is_some_and(AnyPlatform::serves_order_query);
    let platform = crate::words::platform(lang, &payment.platform);
    let reject = html! {
        p {
            (t!(
                lang,
                "No coins are granted for {amount}, platform order {id}.",
                "平台订单 {id}（{amount}）将不予发放。"
            ))
        }
        p.notice.bad {
            (t!(lang, "A rejection is final. ", "拒绝后不可撤销。"))
            @if is_refunded {
                (t!(
                    lang,
                    "On {platform} it means a refund: the platform returns the money to the player.",
                    "在 {platform} 上，拒绝即意味着退款：平台会把钱退还给玩家。"
                ))
            }
            @else {
                (t!(
                    lang,
                    "This platform is not told, so arrange any refund with it yourself.",
                    "该平台不会收到通知，如需退款请另行联系平台。"
                ))
            }
        }
    };
    // A settlement file names neither player nor server, and a prefilled 0 would be submitted unread.
    let known_server = (!payment.player.is_empty()).then_some(&payment.server_id);
    let grant = html! {
        p {
            (t!(
                lang,
                "Puts {coins} coins in this wallet for {amount}, platform order {id}, and tells the game.",
                "按平台订单 {id}（{amount}）向以下钱包发放 {coins} 游戏币，并通知游戏。"
            ))
        }
        .pair {
            label {
                (t!(lang, "Player", "玩家")) input.id name="player" value=(payment.player) required placeholder={
                    (payment.channel)
                    ":…"
                }
                ;
            }
            label {
                (t!(lang, "Server", "区服")) input.id name="server_id" value=[known_server] required maxlength="100";
            }
        }
        @if let Some(Order { player, server_id, .. }) = order.filter(|order| order.player != payment.player) {
            p.notice.warn {
                (t!(
                    lang,
                    "The order was placed by another player: {player}, on server {server_id}.",
                    "下单的是另一位玩家：{player}（区服 {server_id}）。"
                ))
            }
        }
    };
    html! {
        (Dialog {
            visit,
            action: payment_action(payment, "reject"),
            label: t!(lang, "Reject", "拒绝"),
            style: "danger",
            body: reject
        })
        (Dialog {
            visit,
            action: payment_action(payment, "grant"),
            label: t!(lang, "Grant", "发放"),
            style: "primary",
            body: grant
        })
    }
}

pub fn reverse(visit: &Visit, payment: &Payment) -> Markup {
    let (lang, coins, player) = (visit.lang, count(payment.coins), &payment.player);
    let body = html! {
        p {
            (t!(
                lang,
                "Takes {coins} coins back from {player}, even if that leaves the wallet below zero, and sends the game a payment.reversed event.",
                "从 {player} 扣回 {coins} 游戏币（余额可能变为负数），并向游戏发送 payment.reversed 事件。"
            ))
        }
        p.notice.warn {
            (t!(
                lang,
                "This can't be undone, and moves no money: it records what the platform has done.",
                "此操作不可撤销，也不会转出款项，仅用于登记平台已完成的退款或拒付。"
            ))
        }
    };
    html! {
        (Dialog {
            visit,
            action: payment_action(payment, "refund"),
            label: t!(lang, "Record refund", "登记退款"),
            style: "danger",
            body: body.clone()
        })
        (Dialog {
            visit,
            action: payment_action(payment, "chargeback"),
            label: t!(lang, "Record chargeback", "登记拒付"),
            style: "danger",
            body
        })
    }
}
