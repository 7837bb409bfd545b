//! Shows who would gain or lose which coins, at the top of each form that moves coins.

use maud::{Markup, html};
use topup_ledger::{Action, ActionError, ActiveEnum, Payment, Transfer};

use crate::format::count;
use crate::input::{Fields, Named};
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::links;
use crate::visit::Visit;

/// The script asks for this while the operator types.
pub async fn show(visit: Visit, Named((id, action)): Named<(i64, String)>) -> Result<Markup> {
    let action = Action::try_from_value(&action).map_err(|_| Problem::NotFound)?;
    let payment = visit.ledger.search().payment_by_id(id).await?;
    outcome(
        &visit,
        &payment.ok_or(Problem::NotFound)?,
        action,
        &visit.query,
    )
    .await
}

/// For a form that starts out with `fields`.
pub async fn draw(
    visit: &Visit,
    payment: &Payment,
    action: Action,
    fields: &Fields,
) -> Result<Markup> {
    let address = format!(
        "{}/preview/{}",
        links::payment(payment.id),
        action.to_value()
    );
    let outcome = outcome(visit, payment, action, fields).await?;
    Ok(html! { .preview data-preview=(address) aria-live="polite" { (outcome) } })
}

async fn outcome(
    visit: &Visit,
    payment: &Payment,
    action: Action,
    fields: &Fields,
) -> Result<Markup> {
    let foreseen = async {
        let decision = fields.decision(visit, action, payment)?;
        Ok(visit.ledger.actions().foresee(payment, &decision).await?)
    };
    sentences(visit.lang, foreseen.await)
}

pub fn sentences(lang: Lang, foreseen: Result<Vec<Transfer>>) -> Result<Markup> {
    Ok(match foreseen {
        Ok(transfers) if transfers.is_empty() => {
            html! { p.notice { (t!(lang, "No coins move.", "不涉及游戏币。")) } }
        }
        Ok(transfers) => {
            html! { @for transfer in &transfers { p.notice { (sentence(lang, transfer)) } } }
        }
        Err(problem @ (Problem::NotFound | Problem::Action(ActionError::Ledger(_)))) => {
            return Err(problem);
        }
        Err(Problem::Action(ActionError::NoPlayer)) => html! { p.notice.plain { (t!(
            lang,
            "Say below who gets it. A player's id starts with the payment's channel and a colon.",
            "请在下方填写发放对象。玩家 ID 以该笔支付的渠道名和冒号开头。"
        )) } },
        Err(problem) => html! { p.notice.warn { (problem.describe(lang).1) } },
    })
}

pub fn sentence(lang: Lang, transfer: &Transfer) -> String {
    let Transfer {
        player, server_id, ..
    } = transfer;
    let coins = count(transfer.coins);
    let role = transfer
        .role_id
        .as_ref()
        .map(|role| t!(lang, ", role {role},", "，角色 {role}"));
    let role = role.unwrap_or_default();
    let who = t!(
        lang,
        "{player} on server {server_id}{role}",
        "{player}（区服 {server_id}{role}）"
    );
    match (transfer.is_taken, &transfer.product_id) {
        (false, Some(product)) => t!(
            lang,
            "{who} gets {coins} coins and the product {product}.",
            "{who}将获得 {coins} 游戏币和商品 {product}。"
        ),
        (false, None) => t!(
            lang,
            "{who} gets {coins} coins, and no product.",
            "{who}将获得 {coins} 游戏币，不含商品。"
        ),
        (true, Some(product)) if transfer.coins == 0 => t!(
            lang,
            "{who} loses the product {product}.",
            "{who}将被收回商品 {product}。"
        ),
        (true, Some(product)) => t!(
            lang,
            "{who} loses the product {product} and {coins} coins, even below zero.",
            "{who}将被收回商品 {product} 和 {coins} 游戏币（余额可能变为负数）。"
        ),
        (true, None) => t!(
            lang,
            "{who} loses {coins} coins, even below zero.",
            "{who}将被扣回 {coins} 游戏币（余额可能变为负数）。"
        ),
    }
}
