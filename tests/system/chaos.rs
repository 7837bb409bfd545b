//! A short run of `just chaos`, and proof that its checker can fail.

use std::time::Duration;

use topup_chaos::{Plan, Run};

#[tokio::test(flavor = "multi_thread")]
async fn a_short_run_loses_nothing_and_its_checker_sees_planted_faults() {
    let plan = Plan {
        binary: crate::TOPUP.into(),
        // Kills ingress, a worker, PostgreSQL and the leader of the inbox; pauses or cuts off the rest.
        seed: 91,
        payments: 500,
        faults: 8,
        length: Duration::from_secs(20),
        fills_disks: false,
        upgrade_from: None,
    };
    let run = Run::of(&plan).await.unwrap();
    let report = run.report().await;
    assert!(report.passed(), "{report}");

    let sql = run.app.sql().await;
    let repeat_a_grant = "
        INSERT INTO ledger_entries (transfer_id, kind, account, game, coins, wallet_id, position, balance, created_at)
        SELECT transfer_id, kind, 'again', game, coins, wallet_id, 1000000, balance, created_at FROM ledger_entries
        WHERE wallet_id IS NOT NULL AND transfer_id = (SELECT min(id) FROM payments)";
    assert_eq!(sql.execute(repeat_a_grant).await, 1);
    let report = run.report().await;
    assert_eq!(
        (
            report.findings.lost.len(),
            report.findings.doubled.len(),
            report.passed()
        ),
        (0, 1, false)
    );

    assert_eq!(
        sql.execute("DELETE FROM payments WHERE id = (SELECT max(id) FROM payments)")
            .await,
        1
    );
    assert_eq!(run.report().await.findings.lost.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn trial_by_hand() {
    let number = |name: &str| std::env::var(name).unwrap().parse::<u32>().unwrap();
    let plan = Plan {
        binary: crate::TOPUP.into(),
        seed: number("SEED").into(),
        payments: number("PAYMENTS"),
        faults: number("FAULTS"),
        length: Duration::from_secs(number("SECONDS_").into()),
        fills_disks: std::env::var("DISKS").is_ok(),
        upgrade_from: std::env::var_os("FROM").map(Into::into),
    };
    let run = Run::of(&plan).await.unwrap();
    run.app.sql().await.execute("CREATE TABLE IF NOT EXISTS corrections (id bigint, payment_id bigint, revision bigint)").await;
    run.save_logs(std::path::Path::new("/tmp/pg_chaos_logs"))
        .unwrap();
    println!("{}", run.report().await);
}
