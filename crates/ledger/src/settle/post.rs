//! Writes the books' changes.

use std::collections::{HashMap, HashSet};

use tokio::try_join;

use super::books::Books;
use super::{hourly, totals, transfer};
use crate::digest::hex_digest;
use crate::machine::concerns;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{FindingKind, Ledger, NewFinding, Payment, Result, findings};

/// A message that JetStream delivers twice is still one claim. And once a payment has 200, those that change nothing
/// and raise no finding are not kept, or anyone who has seen one callback could fill the disk with it.
const KEEP_CLAIM: &str = "
    AND (r.outcome NOT IN ('duplicate', 'conflict')
        OR (SELECT 1 FROM claims c WHERE c.payment_id = r.payment_id LIMIT 1 OFFSET 199) IS NULL
        OR (SELECT 1 FROM findings f WHERE f.payment_id = r.payment_id AND f.claim_id = r.id LIMIT 1) = 1)
    ON CONFLICT DO NOTHING";

/// Writes everything, and commits. New payments get their ids.
///
/// Joined statements still run one at a time, but each is built while the database works on another.
pub(super) async fn post(ledger: &Ledger, txn: Transaction, books: &mut Books<'_>) -> Result<()> {
    let signatures = Rows::of(&books.new_signatures)
        .int("signature", |digest| digest.0)
        .int("fields", |digest| digest.1);
    try_join!(
        signatures.insert(&txn, "signatures", ""),
        insert_payments(&txn, &mut books.payments[books.stored.len()..]),
    )?;
    for heard in &mut books.claims {
        heard.claim.payment_id = books.payments[heard.slot].id;
    }
    update_payments(&txn, books).await?;
    post_findings(&txn, books).await?;
    try_join!(
        transfer::post(&txn, books),
        insert_claims(&txn, books),
        books.refund_parts.post(&txn),
        mark_orders(&txn, books),
        totals::post(&txn, books),
    )?;
    hourly::post(&txn, books).await?;
    txn.commit().await?;
    if !books.movements.is_empty() {
        ledger.announce_events();
    }
    Ok(())
}

/// The first claim of a new payment can't be a repeat, so it is spared the lookups that the others need.
async fn insert_claims(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let (mut first, mut later, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for heard in &books.claims {
        match heard.slot >= books.stored.len() && seen.insert(heard.slot) {
            true => first.push(&heard.claim),
            false => later.push(&heard.claim),
        }
    }
    Rows::models(&first, None).insert(txn, "claims", "").await?;
    (Rows::models(&later, None).insert(txn, "claims", KEEP_CLAIM)).await
}

async fn mark_orders(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let marked =
        (books.marked_orders.iter()).filter_map(|(game, id)| books.orders.get(game)?.get(id));
    let mark =
        "ON CONFLICT (order_id, game) DO UPDATE SET status = excluded.status, next_poll_at = NULL";
    (Rows::models(&Vec::from_iter(marked), None).insert(txn, "orders", mark)).await
}

/// A plain insert: a key that exists must fail the batch.
async fn insert_payments(txn: &Transaction, new: &mut [Payment]) -> Result<()> {
    let key = "RETURNING platform_order_id, account, occurrence, id";
    let inserted: Vec<(String, String, i64, i64)> =
        Rows::models(&Vec::from_iter(&*new), Some("id"))
            .insert_returning(txn, "payments", key)
            .await?;
    let ids: HashMap<_, _> = inserted
        .iter()
        .map(|row| ((&*row.0, Some(&*row.1), row.2), row.3))
        .collect();
    for payment in new {
        let key = (
            &*payment.platform_order_id,
            payment.account.as_deref(),
            payment.occurrence,
        );
        payment.id = *ids
            .get(&key)
            .ok_or(crate::LedgerError::Incomplete("payment"))?;
    }
    Ok(())
}

async fn update_payments(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let pairs = books.payments.iter().zip(&books.stored);
    let changed = Vec::from_iter(pairs.filter_map(|(now, stored)| (now != stored).then_some(now)));
    let rows = Rows::models(&changed, Some("id"));
    let update = format!("ON CONFLICT (id) DO UPDATE SET {}", rows.all_excluded());
    rows.int("id", |p| p.id)
        .insert(txn, "payments", &update)
        .await
}

/// Opens and closes the findings that follow from the payments and the conflicts.
async fn post_findings(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let mut raised = Vec::new();
    for (slot, payment) in books.payments.iter().enumerate() {
        let (before, after) = (
            books.stored.get(slot).map(concerns).unwrap_or_default(),
            concerns(payment),
        );
        for gone in before
            .iter()
            .filter(|old| after.iter().all(|new| new.kind != old.kind))
        {
            findings::resolve(txn, gone.kind, &gone.subject, books.operator, books.now).await?;
        }
        raised.extend(after.into_iter().filter(|new| !before.contains(new)));
    }
    let reopen = "ON CONFLICT (kind, subject) DO UPDATE SET
        game = excluded.game, code = excluded.code, params = excluded.params, resolved_at = NULL, resolved_by = NULL";
    findings::rows(&raised, books.now)
        .insert(txn, "findings", reopen)
        .await?;

    let remarks = books.remarks.iter().map(|(slot, detail)| {
        let payment = &books.payments[*slot];
        NewFinding {
            kind: FindingKind::UnclearNotice,
            subject: format!(
                "{}:{}",
                payment.id,
                hex_digest(&[detail.code().as_bytes(), detail.params().as_bytes()])
            ),
            game: payment.game.to_string(),
            payment_id: Some(payment.id),
            detail: detail.clone(),
        }
    });
    findings::rows(&Vec::from_iter(remarks), books.now)
        .insert(txn, "findings", "ON CONFLICT DO NOTHING")
        .await?;

    // One that version 0.1.0 raised has no claim until the same is heard again.
    let keep_first = "ON CONFLICT (kind, subject) DO UPDATE SET claim_id = excluded.claim_id WHERE findings.claim_id IS NULL RETURNING claim_id";
    let (mut conflicts, mut claim_ids) = (Vec::new(), HashMap::new());
    for heard in &books.claims {
        let finding = heard
            .dispute
            .as_ref()
            .map(|dispute| dispute.finding(&heard.claim));
        if let Some(finding) = finding.filter(|finding| !claim_ids.contains_key(&finding.subject)) {
            claim_ids.insert(finding.subject.clone(), heard.claim.id);
            conflicts.push(finding);
        }
    }
    let first_heard: Vec<i64> = findings::rows(&conflicts, books.now)
        .int("claim_id", |finding| {
            claim_ids.get(&finding.subject).copied()
        })
        .insert_returning(txn, "findings", keep_first)
        .await?;
    let claims = books.claims.iter().map(|heard| &heard.claim);
    let claims = claims.filter(|claim| first_heard.contains(&claim.id));
    findings::conflict_names::record(txn, claims.collect()).await
}
