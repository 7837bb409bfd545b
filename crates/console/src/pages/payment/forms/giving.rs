//! The forms that grant a payment, or move its grant.

use maud::{Markup, html};
use topup_ledger::ids::or_empty;
use topup_ledger::{Action, Doubt, Order, Payment};

use super::Form;
use crate::format::{count, money};
use crate::language::Lang;

/// One form for each way in which a held payment is likely to be granted.
pub fn grants<'a>(lang: Lang, payment: &Payment, order: Option<&'a Order>) -> Vec<Form<'a>> {
    let (amount, id) = (money(payment.net_fen()), &payment.platform_order_id);
    let what = html! { p { (t!(lang, "Grants {amount}, platform order {id}.", "发放平台订单 {id}（{amount}）。")) } };
    let grant =
        |style, label, fields| Form::new(Action::Grant, style, label, html! { (what) (fields) });
    match order.filter(|_| payment.doubts.has(Doubt::PayerDiffers)) {
        Some(order) => vec![
            grant(
                "",
                t!(lang, "Grant to someone else", "发给其他玩家"),
                recipient(lang, payment),
            ),
            grant(
                "primary",
                t!(lang, "Grant to the payer", "发给付款人"),
                html! {},
            ),
            as_order(
                lang,
                t!(lang, "Grant to the order's player", "发给下单的玩家"),
                order,
            ),
        ],
        None if payment.player.is_some() => vec![grant(
            "primary",
            t!(lang, "Grant", "发放"),
            recipient(lang, payment),
        )],
        None => vec![
            grant(
                "primary",
                t!(lang, "Grant", "发放"),
                recipient(lang, payment),
            ),
            grant(
                "",
                t!(lang, "Grant as an order", "按订单发放"),
                html! {
                    label { (t!(lang, "Order", "订单号")) input.id name="order_id" required autocomplete="off"; }
                    (coupon(lang, payment))
                },
            ),
        ],
    }
}

pub fn as_order(lang: Lang, label: String, order: &Order) -> Form<'_> {
    let Order {
        order_id,
        product_name,
        ..
    } = order;
    let body = html! { p { (t!(
        lang,
        "Pays order {order_id}, for {product_name}. Make sure that this is what the money was for.",
        "按订单 {order_id}（{product_name}）发放。请先确认这笔款项确实是为该订单支付的。"
    )) } };
    Form {
        order: Some(order),
        ..Form::new(Action::Grant, "primary", label, body)
    }
}

pub fn move_grant(lang: Lang, payment: &Payment) -> Form<'static> {
    let (coins, player) = (count(payment.net_coins()), or_empty(&payment.player));
    let body = html! {
        p { (t!(
            lang,
            "Takes back the grant of {coins} coins that {player} had, and grants the payment again.",
            "扣回发给 {player} 的 {coins} 游戏币，再重新发放该笔支付。"
        )) }
        (recipient(lang, payment))
    };
    Form::new(Action::Move, "", t!(lang, "Move", "转移"), body)
}

fn coupon(lang: Lang, payment: &Payment) -> Markup {
    html! { @if !payment.is_confirmed() { label {
        (t!(lang, "Coupon in yuan, if one paid the rest of the order", "代金券金额（元，仅当订单差额由代金券支付）"))
        input name="coupon_yuan" inputmode="decimal" autocomplete="off";
    } } }
}

fn recipient(lang: Lang, payment: &Payment) -> Markup {
    // The current values are placeholders, not prefilled. An empty field then takes the named order's value, or else
    // stays unchanged.
    let is_known = payment.player.is_some();
    let (player, server_id) = match &payment.player {
        Some(player) => (player.to_string(), &*payment.server_id),
        None => (format!("{}:…", payment.channel), ""),
    };
    html! {
        .pair {
            label {
                (t!(lang, "Player", "玩家"))
                input.id name="player" placeholder=(player) required[!is_known] autocomplete="off";
            }
            label {
                @if is_known { (t!(lang, "Server", "区服")) } @else { (t!(lang, "Server (0 for none)", "区服（没有则填 0）")) }
                input.id name="server_id" required[!is_known] placeholder=(server_id) maxlength="100" autocomplete="off";
            }
        }
        label {
            (t!(lang, "Role id, if the game delivers to one", "角色 ID（如游戏按角色发货）"))
            input.id name="role_id" autocomplete="off";
        }
        @if is_known {
            label {
                (t!(lang, "Or an order, whose product is then delivered", "或填写订单号，将同时发放其商品"))
                input.id name="order_id" autocomplete="off";
            }
            (coupon(lang, payment))
            p.muted { (t!(lang, "An empty player or server stays as shown, unless you name an order here.", "玩家或区服留空则保持不变；如在此填写订单号，则以该订单为准。")) }
        }
    }
}
