//! The other records that match a searched id, such as orders, refusals and parked notices. They usually explain a
//! top-up that has no payment.

use maud::{Markup, html};
use topup_ledger::{Lookup, Order, RefusalFilter, RefusedCallback};

use super::refusals;
use crate::format::{count, money};
use crate::language::Lang;
use crate::problem::Result;
use crate::ui::links;
use crate::ui::parts::{self, card, id_link, time};
use crate::visit::Visit;
use crate::words;

pub const MAX_ORDERS: i64 = 10;
pub const MAX_REFUSALS: i64 = 5;

pub async fn find(visit: &Visit, lookup: &Lookup, has_no_payment: bool) -> Result<Option<Markup>> {
    let (lang, ledger, game) = (visit.lang, &visit.ledger, visit.query.get("game"));
    let wallets = ledger.search().wallets_of(lookup, game).await?;
    let orders = ledger
        .search()
        .orders_without_payment(lookup, game, MAX_ORDERS)
        .await?;
    let parked = ledger.search().parked_for(lookup).await?;
    let mut denials = ledger.search().denials_of(lookup).await?;
    denials.retain(|denial| game.is_none_or(|game| game == denial.game));
    let filter = RefusalFilter {
        game,
        channel: None,
        value: visit.query.get("q"),
    };
    let refusals = match has_no_payment || !wallets.is_empty() {
        true => ledger.reports().refusals(filter, 0, MAX_REFUSALS).await?,
        false => Vec::new(),
    };
    let found = html! {
        @for reason in &parked {
            p.notice.bad {
                (t!(
                    lang,
                    "A notice of this payment is parked: ",
                    "该笔支付的通知已被搁置："
                )) (words::detail(lang, reason)) " "
                a href="/review?kind=parked_message" { (t!(lang, "Review it", "去处理")) }
            }
        }
        (denied(lang, &denials))
        (unpaid_orders(lang, &orders))
        (refused(visit, &refusals))
        @if !wallets.is_empty() {
            (card(&t!(lang, "Wallets", "钱包"), html! {}, html! { .scroll { table {
                thead { tr {
                    th {
                        (t!(lang, "Player", "玩家"))
                    } th { (t!(lang, "Game", "游戏")) } th { (t!(lang, "Server", "区服")) }
                    th.number { (t!(lang, "Balance", "余额")) }
                } }
                tbody { @for wallet in &wallets { tr data-row {
                    td {
                        (id_link(
                            &links::player(&wallet.game, &wallet.player, &wallet.server_id),
                            &wallet.player
                        ))
                    }
                    td { (wallet.game) }
                    td { (wallet.server_id) }
                    td.number.strong { (count(wallet.balance)) }
                } } }
            } } }))
        }
    };
    Ok(Some(found).filter(|found| !found.0.is_empty()))
}

pub fn denied(lang: Lang, denials: &[topup_ledger::Denial]) -> Markup {
    html! { @for denial in denials {
        @let (id, count, last) = (&denial.platform_order_id, denial.count, crate::format::time(denial.denied_at));
        p.notice.bad {
            (parts::channel(&denial.game, &denial.channel)) " "
            (t!(
                lang,
                "The order query about {id} was answered -1, so the platform may have refunded the player. Times: {count}, last at {last}.",
                "平台查询订单 {id} 时得到的答复是 -1，可能已退款给玩家。共 {count} 次，最近一次在 {last}。"
            ))
        }
    } }
}

pub fn unpaid_orders(lang: Lang, orders: &[Order]) -> Markup {
    html! {
        @if !orders.is_empty() {
            (card(&t!(
                lang,
                "Latest orders with no payment",
                "最近未收到支付的订单"
            ), html! {}, html! { .scroll { table {
                thead { tr {
                    th {
                        (t!(lang, "Order", "订单号"))
                    } th { (t!(lang, "Status", "状态")) } th.number { (t!(lang, "Amount", "金额")) }
                    th { (t!(lang, "Product", "商品")) } th {
                        (t!(lang, "Game / channel", "游戏 / 渠道"))
                    } th { (t!(lang, "Time", "时间")) }
                } }
                tbody { @for order in orders { tr data-row {
                    td { (id_link(&links::order(&order.game, &order.order_id), &order.order_id)) }
                    td { (parts::order_standing(lang, order)) }
                    td.number.strong { (money(order.amount_fen)) }
                    td { span.cut { (order.product_name) } }
                    td { (parts::channel(&order.game, &order.channel)) }
                    td.muted { (time(order.created_at)) }
                } } }
            } } }))
        }
    }
}

pub fn refused(visit: &Visit, refused: &[RefusedCallback]) -> Markup {
    let title = t!(
        visit.lang,
        "Refused callbacks with this id",
        "含有该 ID 的被拒回调"
    );
    html! { @if !refused.is_empty() { (card(&title, html! {}, refusals::entries(visit, refused))) } }
}
