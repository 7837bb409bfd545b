//! Voiding many payments, and taking free coins back.

use axum::body::Body;
use axum::response::Redirect;
use topup_ledger::{Acted, Voided};

use super::{Done, Submitted};
use crate::format::{count, money};
use crate::input::Named;
use crate::language::Lang;
use crate::pages::void::chosen_ids;
use crate::problem::{Problem, Result};
use crate::visit::Visit;

/// Voids the payments that the preview's form lists by id, so that a payment which arrived after the preview is never
/// voided.
pub async fn payments(visit: Visit, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let (form, signoff) = (&submitted.form, &submitted.signoff);
    let ids = chosen_ids(form)?;
    let seen_at = form.parsed("seen_at")?.ok_or(Problem::Invalid("seen_at"))?;
    let actions = visit.ledger.actions();
    let voided = actions.void_all(&ids, seen_at, signoff).await?;
    let done = Done::VoidedMany(voided, ids.len() as i64 - voided.payments);
    Ok(submitted.finish(Acted::Done, done, "/payments"))
}

pub fn report(lang: Lang, voided: Voided, left: i64) -> String {
    let (payments, amount) = (count(voided.payments), money(voided.amount));
    let done = t!(
        lang,
        "Payments voided: {payments}, for {amount}.",
        "已作废 {payments} 笔支付，共 {amount}。"
    );
    match left {
        0 => done,
        _ => t!(
            lang,
            "{done} Left alone, since they had changed after the preview or were void already: {left}.",
            "{done}另有 {left} 笔在预览后发生变化或此前已作废，未做处理。"
        ),
    }
}

pub async fn credit(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let actions = visit.ledger.actions();
    let acted = actions.void_credit(id, &submitted.signoff).await?;
    let has_own_call = |game: &str| {
        visit
            .config
            .game(game)
            .is_some_and(|game| game.has_own_call())
    };
    actions.ask_to_take_back(id, has_own_call).await?;
    Ok(submitted.finish(acted, Done::TakenBack, "/audit"))
}
