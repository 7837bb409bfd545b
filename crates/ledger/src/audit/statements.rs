//! The checks that are one SQL statement each.
//!
//! Lookups are scalar subqueries, which no planner can turn into a scan of the other table.

use sea_orm::ConnectionTrait;

use super::{Rule, Violation, Walk};
use crate::{Result, sql};

/// Each gives the key, game, name and payment id of a page's rows `t`.
const PAYMENTS: &str =
    "SELECT id, game, 'payment ' || game || '/' || channel || '/' || platform_order_id, id
    FROM payments t WHERE id > $1 AND id <= $2";
const SPENDS: &str =
    "SELECT id, game, 'spend ' || id || ' of ' || game || '/' || player, CAST(NULL AS BIGINT)
    FROM spends t WHERE id > $1 AND id <= $2";
const WALLETS: &str = "SELECT id, game, 'wallet ' || game || '/' || player || ' on server ' || server_id, CAST(NULL AS BIGINT)
    FROM wallets t WHERE id > $1 AND id <= $2";
const TRANSFERS: &str =
    "SELECT transfer_id, min(game), 'transfer ' || transfer_id || ' (' || kind || ')',
        (SELECT id FROM payments WHERE id = t.transfer_id AND t.kind <> 'spend')
    FROM ledger_entries t WHERE transfer_id > $1 AND transfer_id <= $2";

pub(super) async fn check(
    db: &impl ConnectionTrait,
    walk: &Walk,
    after: i64,
    last: i64,
) -> Result<Vec<Violation>> {
    let mut violations = Vec::new();
    for (rule, query) in queries(walk) {
        let rows = sql::tuples(db, &query, [after.into(), last.into()]).await?;
        violations.extend(
            rows.into_iter()
                .map(|(key, game, subject, payment_id)| Violation {
                    rule,
                    game,
                    key,
                    subject,
                    payment_id,
                }),
        );
    }
    Ok(violations)
}

fn queries(walk: &Walk) -> Vec<(Rule, String)> {
    let (rows, broken) = match walk {
        Walk::Payments => (PAYMENTS, payments()),
        Walk::Spends => (SPENDS, spends()),
        Walk::Wallets => (WALLETS, wallets()),
        Walk::Transfers => return transfers(),
        Walk::Events(_) => return Vec::new(),
    };
    broken
        .into_iter()
        .map(|(rule, condition)| (rule, format!("{rows} AND ({condition})")))
        .collect()
}

/// SQL for 1 if `t` has a wallet entry of `kind` that meets `condition` and is in `t`'s wallet, else 0.
fn right_entries(kind: &str, condition: &str) -> String {
    format!(
        "(SELECT count(*) FROM ledger_entries e
          WHERE e.transfer_id = t.id AND e.kind = '{kind}' AND e.account = 'wallet' AND e.game = t.game AND {condition}
            AND (SELECT w.player = t.player AND w.game = t.game AND w.server_id = t.server_id
                 FROM wallets w WHERE w.id = e.wallet_id))"
    )
}

fn payments() -> Vec<(Rule, String)> {
    let transfer = |kind: &str, statuses: &str, coins: &str| {
        format!(
            "CASE WHEN status IN ({statuses}) THEN {} <> 1
             ELSE (SELECT count(*) FROM ledger_entries WHERE transfer_id = t.id AND kind = '{kind}') > 0 END",
            right_entries(kind, &format!("e.coins = {coins}"))
        )
    };
    let status = "status NOT IN ('unpaid', 'fulfilled', 'held', 'rejected', 'reversed')";
    let order = "order_id <> '' AND (SELECT count(*) FROM orders WHERE order_id = t.order_id AND game = t.game) = 0";
    vec![
        (Rule::PaymentStatus, status.into()),
        (
            Rule::PaymentGrant,
            transfer("grant", "'fulfilled', 'reversed'", "t.coins"),
        ),
        (
            Rule::PaymentReversal,
            transfer("reversal", "'reversed'", "-t.coins"),
        ),
        (Rule::PaymentOrder, order.into()),
    ]
}

fn spends() -> Vec<(Rule, String)> {
    let entries = right_entries("spend", "e.coins = -t.coins AND e.balance = t.balance");
    vec![(Rule::SpendEntry, format!("{entries} <> 1"))]
}

fn wallets() -> Vec<(Rule, String)> {
    let entries = "FROM ledger_entries WHERE wallet_id = t.id";
    let counts = format!(
        "(SELECT count(*) <> t.entry_count OR coalesce(max(position), 0) <> t.entry_count
            OR count(CASE WHEN kind = 'grant' THEN 1 END) <> t.grant_count {entries})"
    );
    vec![
        (
            Rule::WalletBalance,
            format!("balance <> (SELECT coalesce(sum(coins), 0) {entries})"),
        ),
        (Rule::WalletCounts, counts),
    ]
}

fn transfers() -> Vec<(Rule, String)> {
    const EACH: &str = "GROUP BY transfer_id, kind";
    let unbalanced = "count(*) <> 2 OR min(coins) <> -max(coins) OR min(game) <> max(game) OR count(wallet_id) <> 1
        OR max(account) <> 'wallet' OR min(account) <> CASE kind WHEN 'spend' THEN 'spent' ELSE 'issued' END";
    let no_source = "CASE WHEN kind = 'spend' THEN (SELECT count(*) FROM spends WHERE id = t.transfer_id)
        WHEN kind IN ('grant', 'reversal') THEN (SELECT count(*) FROM payments WHERE id = t.transfer_id)
        ELSE 0 END = 0";
    let no_wallet =
        "account = 'wallet' AND (SELECT count(*) FROM wallets WHERE id = t.wallet_id) = 0";
    // A missing entry or column makes the comparison NULL, which must count as broken.
    let unchained = "account = 'wallet' AND NOT coalesce(balance = coins + CASE WHEN position = 1 THEN 0
        ELSE (SELECT balance FROM ledger_entries WHERE wallet_id = t.wallet_id AND position = t.position - 1) END, false)";
    vec![
        (
            Rule::TransferBalance,
            format!("{TRANSFERS} {EACH} HAVING {unbalanced}"),
        ),
        (
            Rule::TransferSource,
            format!("{TRANSFERS} {EACH} HAVING {no_source}"),
        ),
        (
            Rule::TransferWallet,
            format!("{TRANSFERS} AND {no_wallet} {EACH}"),
        ),
        (
            Rule::WalletChain,
            format!("{TRANSFERS} AND {unchained} {EACH}"),
        ),
    ]
}
