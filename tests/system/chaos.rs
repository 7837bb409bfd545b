//! A short run of `just chaos`, and proof that its checker can fail.

use std::time::Duration;

use topup_chaos::{Plan, Run};

#[tokio::test(flavor = "multi_thread")]
async fn a_short_run_loses_nothing_and_its_checker_sees_planted_faults() {
    let plan = Plan {
        binary: crate::TOPUP.into(),
        seed: 91,
        payments: 500,
        corrections: 50,
        // A failover, kills of ingress, a worker, the console and the inbox's leader, and more.
        faults: 11,
        length: Duration::from_secs(20),
        fills_disks: false,
        async_standby: false,
        upgrade_from: None,
    };
    let run = Run::start(plan).await.unwrap();
    let record = run.play().await.unwrap();
    let report = run.report(&record).await;
    assert!(report.is_sound(), "{report}");
    assert_eq!(report.corrections, 50);

    let sql = run.app.sql().await;
    let repeat_a_grant = "
        INSERT INTO ledger_entries (transfer_id, kind, account, game, coins, wallet_id, position, balance, created_at)
        SELECT transfer_id, kind, 'again', game, coins, wallet_id, 1000000, balance, created_at FROM ledger_entries
        WHERE wallet_id IS NOT NULL AND kind = 'grant' AND transfer_id = (SELECT min(id) FROM payments WHERE status = 'fulfilled')";
    assert_eq!(sql.execute(repeat_a_grant).await, 1);
    let report = run.report(&record).await;
    assert_eq!(
        (
            report.findings.lost.len(),
            report.findings.doubled.len(),
            report.is_sound()
        ),
        (0, 1, false)
    );

    let remove_a_payment =
        "DELETE FROM payments WHERE id = (SELECT max(id) FROM payments WHERE status = 'fulfilled')";
    assert_eq!(sql.execute(remove_a_payment).await, 1);
    assert_eq!(run.report(&record).await.findings.lost.len(), 1);
}
