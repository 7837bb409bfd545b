//! The unpaid orders that a held payment with no order may have been for.

use maud::{Markup, html};
use topup_ledger::{ORDERS_SEARCHED, Payment, PaymentStatus};

use super::forms;
use crate::format::start_of;
use crate::problem::Result;
use crate::ui::parts::{card, id_link, time};
use crate::ui::{filters, links};
use crate::visit::Visit;

const MAX_SUGGESTED: u64 = 20;

pub async fn draw(visit: &Visit, payment: &Payment) -> Result<Markup> {
    if payment.status() != PaymentStatus::Held || payment.order_id.is_some() {
        return Ok(html! {});
    }
    let (lang, query, ledger) = (visit.lang, &visit.query, &visit.ledger);
    let whose = match query.get("whose") {
        Some(text) => Some(ledger.search().lookup(text, &visit.config).await?),
        None => None,
    };
    let (from, to) = (query.day("from")?, query.day("to")?);
    let period = (from.map(start_of), to.map(|day| start_of(day + 1)));
    let orders = ledger
        .search()
        .orders_that_fit(payment, whose.as_ref(), period, MAX_SUGGESTED)
        .await?;
    let mut buttons = Vec::new();
    for order in &orders {
        buttons.push(forms::grant_as(visit, payment, order).await?);
    }
    let hint = t!(
        lang,
        "Player, user id or role name",
        "玩家、用户 ID 或角色名"
    );
    let narrow = filters::form(
        visit,
        &[],
        html! {
            input name="whose" value=[query.get("whose")] placeholder=(hint) aria-label=(hint);
            (filters::dates(visit, query.get("from"), query.get("to")))
        },
    );
    let title = t!(
        lang,
        "Latest unpaid orders at this price",
        "金额相同的最近未支付订单"
    );
    let reach = html! { @if whose.is_none() && from.is_none() { span.muted { (t!(
        lang,
        "Among the {ORDERS_SEARCHED} before the payment. Give a player or a first day to look further.",
        "仅查找该笔支付之前的 {ORDERS_SEARCHED} 个订单。填写玩家或开始日期可查找更早的订单。"
    )) } } };
    Ok(html! {
        (narrow)
        (card(&title, reach, html! { .scroll { table {
            thead { tr {
                th { (t!(lang, "Order", "订单号")) } th { (t!(lang, "Player", "玩家")) }
                th { (t!(lang, "Server", "区服")) } th { (t!(lang, "Role", "角色")) }
                th { (t!(lang, "Product", "商品")) } th { (t!(lang, "Time", "时间")) } th {}
            } }
            tbody { @for (order, button) in orders.iter().zip(buttons) { tr {
                td { (id_link(&links::order(&order.game, &order.order_id), &order.order_id)) }
                td { span.id { (order.player) } } td { (order.server_id) }
                td { span.cut { (order.role_name) } } td { span.cut { (order.product_name) } }
                td.muted { (time(order.created_at)) }
                td { (button) }
            } } }
        } } }))
    })
}
