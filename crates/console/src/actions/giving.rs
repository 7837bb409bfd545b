//! The actions that give coins. If the ledger says that one needs a second admin, it is stored here and run again on
//! approval.

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::Redirect;
use serde::{Deserialize, Serialize};
use topup_ledger::{
    Acted, Action, ActionError, Approval, ApprovalStatus, LedgerError, Signoff, now_ms,
};

use super::{COMMON_FIELDS, Done, Finished, Submitted, channels, payments, test_payments, wallets};
use crate::input::{Fields, Named};
use crate::problem::{Problem, Result};
use crate::visit::Visit;

/// An action, with the parameters of its route. It is stored as JSON, so a name here never changes.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Giving {
    Grant(i64),
    Move(i64),
    GrantFinding(i64),
    Credit((String, String)),
    TestPay((String, String)),
    Resume((String, String)),
}

/// `handler => Variant(Parameters);` makes the handler of an action's route.
macro_rules! handlers {
    ($($name:ident => $variant:ident($parameters:ty);)+) => {$(
        pub async fn $name(visit: Visit, Named(path): Named<$parameters>, body: Body) -> Result<Redirect> {
            submit(&visit, Giving::$variant(path), body).await
        }
    )+};
}

handlers! {
    grant => Grant(i64);
    move_grant => Move(i64);
    grant_finding => GrantFinding(i64);
    credit => Credit((String, String));
    test_pay => TestPay((String, String));
    resume => Resume((String, String));
}

impl Giving {
    async fn carry_out(&self, visit: &Visit, form: &Submitted) -> Result<Finished> {
        match self {
            Self::Grant(id) => payments::carry_out(visit, *id, form, Action::Grant).await,
            Self::Move(id) => payments::carry_out(visit, *id, form, Action::Move).await,
            Self::GrantFinding(id) => payments::grant_finding(visit, *id, form).await,
            Self::Credit((game, player)) => wallets::credit(visit, game, player, form).await,
            Self::TestPay((game, order)) => test_payments::pay(visit, game, order, form).await,
            Self::Resume((game, channel)) => channels::resume(visit, game, channel, form).await,
        }
    }
}

async fn submit(visit: &Visit, giving: Giving, body: Body) -> Result<Redirect> {
    let (submitted, tried_at) = (Submitted::read(visit, body).await?, now_ms());
    match giving.carry_out(visit, &submitted).await {
        Err(Problem::Action(ActionError::NeedsApproval(gift))) => {
            let request = (giving, submitted.form.without(&COMMON_FIELDS));
            let request = serde_json::to_string(&request).map_err(LedgerError::from)?;
            let (approvals, signoff) = (visit.ledger.approvals(), &submitted.signoff);
            approvals.ask(&request, &gift, tried_at, signoff).await?;
            Ok(submitted.finish(Acted::Done, Done::Waiting, "/review"))
        }
        result => result.map(|(acted, done, home)| submitted.finish(acted, done, &home)),
    }
}

pub async fn approve(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let (answer, approvals) = (
        Submitted::read(&visit, body).await?,
        visit.ledger.approvals(),
    );
    let approval = approvals.get(id).await?.ok_or(Problem::NotFound)?;
    let signoff = approval.approved_by(&answer.signoff)?;
    match approval.status {
        ApprovalStatus::Waiting => {}
        ApprovalStatus::Approved => {
            return Ok(answer.finish(Acted::AlreadyDone, Done::Already, "/review"));
        }
        status => return Err(ActionError::RequestClosed(status).into()),
    }
    match carry_out_approved(&visit, &approval, signoff).await {
        Ok((acted, done, _)) => {
            // An action that gave coins has already closed the request in its own transaction. This closes it if
            // nothing was given.
            (approvals.close(&approval, ApprovalStatus::Approved, &answer.signoff)).await?;
            Ok(answer.finish(acted, done, "/review"))
        }
        Err(problem) => Err(lapse(&visit, &approval, &answer.signoff, problem).await?),
    }
}

async fn carry_out_approved(
    visit: &Visit,
    approval: &Approval,
    signoff: Signoff,
) -> Result<Finished> {
    let asker = visit.config.console.operators.get(&approval.operator);
    if !asker.is_some_and(|asker| asker.is_admin_of(&approval.game)) {
        let name = &approval.operator;
        let text = t!(
            visit.lang,
            "{name} is no longer an admin of this game.",
            "{name} 已不是该游戏的管理员。"
        );
        return Err(Problem::Said(StatusCode::CONFLICT, text));
    }
    let (giving, form): (Giving, Fields) =
        serde_json::from_str(&approval.request).map_err(LedgerError::from)?;
    giving.carry_out(visit, &Submitted { form, signoff }).await
}

/// Declines a request that can no longer be carried out, and returns the error to show. If the failure was an outage,
/// the request stays open.
async fn lapse(
    visit: &Visit,
    approval: &Approval,
    by: &Signoff,
    problem: Problem,
) -> Result<Problem> {
    let (lang, (status, cause)) = (visit.lang, problem.describe(visit.lang));
    if status.is_server_error() {
        return Ok(problem);
    }
    let by = Signoff {
        reason: cause.clone(),
        ..by.clone()
    };
    let approvals = visit.ledger.approvals();
    (approvals.close(approval, ApprovalStatus::Declined, &by)).await?;
    let text = t!(
        lang,
        "Nothing was given, and the request is closed. {cause}",
        "未发放任何内容，该申请已关闭。{cause}"
    );
    Ok(Problem::Said(StatusCode::CONFLICT, text))
}

/// Whoever asked may decline too.
pub async fn decline(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let (answer, approvals) = (
        Submitted::read(&visit, body).await?,
        visit.ledger.approvals(),
    );
    let approval = approvals.get(id).await?.ok_or(Problem::NotFound)?;
    let declined = approvals.close(&approval, ApprovalStatus::Declined, &answer.signoff);
    Ok(answer.finish(declined.await?, Done::Declined, "/review"))
}
