//! The part of migration 0007 that SQL alone can't do.

use sea_orm::ConnectionTrait;
use topup_messages::{Message, PaymentNotice};

use super::Progress;
use crate::accounts::{self, Accounts, own_account};
use crate::claims::Claim;
use crate::rows::Rows;
use crate::{Detail, Outcome, Result, sql};

const PAYMENTS_AT_ONCE: i64 = 200_000;

pub(super) async fn convert(db: &impl ConnectionTrait, progress: Progress<'_>) -> Result<()> {
    accounts::register(db, &[].into(), false).await?;
    share_accounts(db, progress).await?;
    keep_conflicts_as_claims(db).await?;
    code_findings(db).await
}

/// Rewrites the payments of channels that share an account. Those of all other channels need no change.
async fn share_accounts(db: &impl ConnectionTrait, progress: Progress<'_>) -> Result<()> {
    let account = |of: &str| {
        format!(
            "(SELECT min(account) FROM channel_accounts WHERE game = {of}.game AND channel = {of}.channel)"
        )
    };
    let (own, others) = (account("payments"), account("o"));
    // Where operators granted one id in two games, the first channel's payment or else the oldest keeps occurrence 0.
    let join = format!(
        "UPDATE payments SET account = {own}, occurrence = CASE WHEN EXISTS (
            SELECT 1 FROM payments o WHERE o.platform_order_id = payments.platform_order_id AND o.id <> payments.id
            AND {others} = {own} AND (o.id < payments.id OR o.game || '/' || o.channel = {own})) THEN id ELSE 0 END
        WHERE id > $1 AND id <= $2
          AND (game, channel) IN (SELECT game, channel FROM channel_accounts WHERE account <> game || '/' || channel)"
    );
    // Older releases did not record which game received a claim. Where games share an account, that is known only for
    // the claim that decided the payment, so the others get an empty game.
    let disown = "UPDATE claims SET game = '' WHERE payment_id > $1 AND payment_id <= $2 AND outcome <> 'granted'
        AND EXISTS (SELECT 1 FROM payments p WHERE p.id = claims.payment_id AND p.created_at <> claims.received_at
            AND (p.game, p.channel) IN (SELECT a.game, a.channel FROM channel_accounts a
                JOIN channel_accounts b ON b.account = a.account AND b.game <> a.game))";

    let accounts = Accounts::load(db).await?;
    if accounts
        .places()
        .all(|place| accounts.account(place) == own_account(place))
    {
        return Ok(());
    }
    let last: Vec<i64> = sql::tuples(db, "SELECT coalesce(max(id), 0) FROM payments", []).await?;
    let (mut done, last) = (0, last.into_iter().sum());
    while done < last {
        let page = [done.into(), (done + PAYMENTS_AT_ONCE).into()];
        sql::execute(db, &join, page.clone()).await?;
        sql::execute(db, disown, page).await?;
        done = last.min(done + PAYMENTS_AT_ONCE);
        progress(&format!("  shared accounts: {done} of {last} payments"));
    }
    Ok(())
}

async fn keep_conflicts_as_claims(db: &impl ConnectionTrait) -> Result<()> {
    let conflicts = "SELECT f.id, f.payment_id, c.notice FROM conflicts c
        JOIN findings f ON f.kind = 'conflict' AND f.subject = c.subject";
    for (finding_id, payment_id, notice) in
        sql::tuples::<(i64, i64, Vec<u8>)>(db, conflicts, []).await?
    {
        // Skip a notice that can't be read, which could not have been granted before either. Its raw text is still in
        // `claims`.
        let Ok(notice) = PaymentNotice::decode(&*notice) else {
            continue;
        };
        let Ok(mut claim) = Claim::read(&notice) else {
            continue;
        };
        (claim.payment_id, claim.outcome) = (payment_id, Outcome::Conflict);
        for (form, fields) in notice
            .signature
            .iter()
            .flat_map(|s| s.forms().map(|form| (form, s.fields)))
        {
            let other = "SELECT fields FROM signatures WHERE signature = $1 AND fields <> $2";
            claim.signature_reused |= !sql::tuples::<i64>(db, other, [form.into(), fields.into()])
                .await?
                .is_empty();
        }
        // Later migrations add columns, which the entity has and the table does not yet.
        let columns = crate::copy::columns(db, "claims").await?;
        let columns = Vec::from_iter(columns.into_iter().map(|(name, _)| name));
        let claims = [&claim];
        let rows = Rows::models(&claims, None).only(&columns);
        let replace = format!(
            "ON CONFLICT (payment_id, id) DO UPDATE SET {}",
            rows.all_excluded()
        );
        rows.insert(db, "claims", &replace).await?;
        let link = "UPDATE findings SET claim_id = $2 WHERE id = $1";
        sql::execute(db, link, [finding_id.into(), claim.id.into()]).await?;
    }
    Ok(())
}

async fn code_findings(db: &impl ConnectionTrait) -> Result<()> {
    let page = "SELECT id, kind, params FROM findings WHERE id > $1 ORDER BY id LIMIT 5000";
    let mut after = i64::MIN;
    loop {
        let findings: Vec<(i64, String, String)> = sql::tuples(db, page, [after.into()]).await?;
        let Some(last) = findings.last() else {
            return Ok(());
        };
        after = last.0;
        let coded = findings.iter().map(|(id, kind, english)| match &**kind {
            // The reasons for the hold are read from the payment's doubts, so the finding needs no parameters.
            "held_payment" => (*id, Detail::held()),
            _ => (*id, Detail::recognise(english)),
        });
        let recode =
            "ON CONFLICT (id) DO UPDATE SET code = excluded.code, params = excluded.params";
        Rows::of(&Vec::from_iter(coded))
            .int("id", |(id, _)| *id)
            .text("code", |(_, detail)| detail.code())
            .text("params", |(_, detail)| detail.params())
            // Every row already exists, so these values are never stored. They only satisfy the NOT NULL columns.
            .text("kind", |_| "")
            .text("subject", |_| "")
            .text("game", |_| "")
            .int("raised_at", |_| 0)
            .insert(db, "findings", recode)
            .await?;
    }
}
