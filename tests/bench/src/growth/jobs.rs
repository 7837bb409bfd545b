//! Measures the background work, one round of one job at a time.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use topup_harness::{Platform, Service, TestApp, eventually};

use super::meter::{Meter, Reading};

pub const LATER_ROUND: &str = "a later round";

/// A job asks for its lease before each round. This grants it only when the job is `allowed`, and then only once.
const GATE: &str = "
    CREATE TABLE turns (job TEXT PRIMARY KEY, refusals BIGINT NOT NULL, allowed BOOLEAN NOT NULL);
    CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        INSERT INTO turns VALUES (NEW.name, 1, false) ON CONFLICT (job) DO UPDATE SET refusals = turns.refusals + 1;
        UPDATE turns SET allowed = false, refusals = 0 WHERE job = NEW.name AND allowed;
        RETURN CASE WHEN FOUND THEN NEW END;
    END $$;
    CREATE TRIGGER gate BEFORE INSERT ON leases FOR EACH ROW EXECUTE FUNCTION gate()";

/// A checkout's callback, from ingress to NATS, with whatever else the worker does meanwhile.
pub async fn of_worker(app: &TestApp, meter: &Meter) -> Reading {
    meter.start(app, Service::Ingress).await;
    app.instance(Service::Worker).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    // The first time, each connection also reads the catalogue.
    for _ in 0..2 {
        let purchase = channel.order(600).await;
        meter.reset().await;
        channel.pay(&purchase).await;
        channel.wait_for_status(&purchase, "fulfilled").await;
        let behind = "games g JOIN relay_cursors c USING (game) WHERE c.sequence < g.last_sequence";
        eventually("the relay", async || meter.sql.count(behind).await == 0).await;
    }
    let statements = meter.read(&HashSet::new()).await;
    Reading::of_each_once("worker: a callback, to its event", statements)
}

/// Each job's first round after a start, and its next.
pub async fn of_reconciler(app: &TestApp, meter: &Meter) -> Result<Vec<Reading>> {
    app.instances().iter().for_each(|instance| instance.kill());
    meter.sql.execute(GATE).await;
    meter.start(app, Service::Reconciler).await;

    // Some jobs run on every copy, with no lease. What is sent while all the others are refused is theirs.
    meter.reset().await;
    meter.sql.execute("UPDATE turns SET refusals = 0").await;
    eventually("three rounds", async || {
        meter
            .sql
            .value("SELECT min(refusals) FROM turns")
            .await
            .as_i64()
            > Some(3)
    })
    .await;
    let ungated = meter.read(&HashSet::new()).await;
    let left_out = HashSet::from_iter(ungated.iter().map(|statement| statement.text.clone()));
    let mut readings = vec![Reading::of_each_once(
        "jobs: those that every copy runs",
        ungated,
    )];

    for row in meter.sql.rows("SELECT job FROM turns ORDER BY job").await {
        let job = row["job"].as_str().unwrap_or_default();
        for round in ["after a start", LATER_ROUND] {
            // The audit's pass starts again, so that it has full pages on the smaller ledger too.
            meter
                .sql
                .execute("DELETE FROM marks WHERE name LIKE 'audit-old/%'")
                .await;
            meter.reset().await;
            (meter.sql.execute(&format!(
                "UPDATE turns SET allowed = true WHERE job = '{job}'"
            )))
            .await;
            let is_over = format!("turns WHERE job = '{job}' AND NOT allowed AND refusals > 0");
            eventually(job, async || meter.sql.count(&is_over).await == 1).await;
            readings.push(Reading::of(
                format!("job: {job}, {round}"),
                &meter.read(&left_out).await,
            ));
        }
    }
    let log = app.instance(Service::Reconciler).log();
    ensure!(!log.contains("a job failed"), "a job failed:\n{log}");
    let broken = meter
        .sql
        .count("findings WHERE kind = 'broken_invariant'")
        .await;
    ensure!(broken == 0, "the audit found damage:\n{log}");
    Ok(readings)
}
