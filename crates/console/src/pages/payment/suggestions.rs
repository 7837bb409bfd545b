//! The unpaid orders that a held payment with no order may have been for.

use maud::{Markup, html};
use topup_ledger::{Payment, PaymentStatus};

use super::forms;
use crate::problem::Result;
use crate::ui::links;
use crate::ui::parts::{card, id_link, time};
use crate::visit::Visit;

const MAX_SUGGESTED: u64 = 20;

pub async fn draw(visit: &Visit, payment: &Payment) -> Result<Markup> {
    if payment.status != PaymentStatus::Held || payment.order_id.is_some() {
        return Ok(html! {});
    }
    let (lang, orders) = (
        visit.lang,
        visit.ledger.orders_that_fit(payment, MAX_SUGGESTED).await?,
    );
    let title = t!(lang, "Unpaid orders at this price", "金额相同的未支付订单");
    Ok(html! { @if !orders.is_empty() {
        (card(&title, html! {}, html! { .scroll { table {
            thead { tr {
                th { (t!(lang, "Order", "订单号")) } th { (t!(lang, "Player", "玩家")) }
                th { (t!(lang, "Server", "区服")) } th { (t!(lang, "Role", "角色")) }
                th { (t!(lang, "Product", "商品")) } th { (t!(lang, "Time", "时间")) } th {}
            } }
            tbody { @for order in &orders { tr {
                td { (id_link(&links::order(&order.game, &order.order_id), &order.order_id)) }
                td { span.id { (order.player) } } td { (order.server_id) }
                td { span.cut { (order.role_name) } } td { span.cut { (order.product_name) } }
                td.muted { (time(order.created_at)) }
                td { (forms::grant_as(visit, payment, order)) }
            } } }
        } } }))
    } })
}
