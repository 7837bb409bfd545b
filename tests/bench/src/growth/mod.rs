//! Does any page, route or job read more as the ledger grows?
//!
//! Two ledgers take payments at the same daily rate, one for ten times as long as the other. The same work is done on
//! each, and PostgreSQL counts the buffers that it reads. Counts don't depend on the machine or on the build.

mod jobs;
mod meter;
mod requests;

use std::fmt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Result, ensure};
use topup_harness::{Account, Platform, Service, TestApp, api_key};

use self::meter::Meter;
pub use self::meter::Reading;

const DAY_MS: i64 = 86_400_000;
/// The larger ledger's age.
const DAYS: i64 = 1000;
/// A tenth of this still fills a game's pages, so that they show as much on either ledger.
const PAYMENTS_A_GAME: i64 = 5000;
/// A lookup that reads this few buffers may double just because its index has one more level.
const TOO_FEW_TO_JUDGE: i64 = 30;
const MOST_GROWTH: i64 = 2;

macro_rules! postgres_settings {
    ($($more:literal),*) => {&[
        "shared_preload_libraries=pg_stat_statements",
        "fsync=off",
        "autovacuum=off",
        "wal_level=minimal",
        "max_wal_senders=0",
        "max_wal_size=8GB",
        $($more),*
    ]};
}

#[derive(Clone, Copy)]
pub struct Size {
    /// There are three orders and two spends for each.
    payments: i64,
    payments_a_day: i64,
    games: i64,
    /// How often each page is read. PostgreSQL may change a statement's plan at its sixth use.
    reads: usize,
    /// How much one statement may grow, since on a small ledger a scan can hide in the sum. Where PostgreSQL is free
    /// to choose its plans, a change of plan alone can exceed any such limit.
    most_growth_of_a_statement: Option<i64>,
    postgres_settings: &'static [&'static str],
}

impl Size {
    pub fn full(payments: i64) -> Self {
        Self {
            payments,
            payments_a_day: payments / DAYS,
            games: payments / PAYMENTS_A_GAME,
            reads: 7,
            most_growth_of_a_statement: None,
            postgres_settings: postgres_settings!("shared_buffers=1GB"),
        }
    }

    /// Its tables are so small that PostgreSQL would rightly scan some, so it is told to use any index that it can.
    pub fn small() -> Self {
        Self {
            reads: 1,
            most_growth_of_a_statement: Some(4),
            postgres_settings: postgres_settings!("enable_seqscan=off", "random_page_cost=1.1"),
            ..Self::full(20_000)
        }
    }
}

/// What each piece of work read on the smaller ledger, and on the larger.
pub struct Comparison {
    pairs: Vec<(Reading, Reading)>,
    size: Size,
}

pub async fn compare(binary: &Path, size: Size) -> Result<Comparison> {
    let tenth = Size {
        payments: size.payments / 10,
        ..size
    };
    let now = now_ms()?;
    let (app, meter) = build(binary, tenth, now).await?;
    // The larger one is made by the same statements.
    let audit = app.run(&["audit"]).await;
    ensure!(audit.code == Some(0), "the ledger is unsound: {audit:?}");
    let smaller = measure(app, meter, tenth).await?;
    let (app, meter) = build(binary, size, now).await?;
    let larger = measure(app, meter, size).await?;
    ensure!(
        (smaller.iter().map(|one| &one.name)).eq(larger.iter().map(|one| &one.name)),
        "the two ledgers had different work done"
    );
    let pairs = smaller.into_iter().zip(larger).collect();
    Ok(Comparison { pairs, size })
}

/// The statements of one round of each of the reconciler's jobs, when `games` have had payments and are now idle.
pub async fn idle_rounds(binary: &Path, games: i64) -> Result<Vec<Reading>> {
    let size = Size {
        payments: games * 4,
        games,
        ..Size::small()
    };
    let (app, meter) = build(binary, size, now_ms()?).await?;
    let mut rounds = jobs::of_reconciler(&app, &meter).await?;
    rounds.retain(|round| round.name.ends_with(jobs::LATER_ROUND));
    Ok(rounds)
}

async fn measure(app: TestApp, meter: Meter, size: Size) -> Result<Vec<Reading>> {
    let mut readings = requests::measure(&app, &meter, size.reads).await?;
    readings.push(jobs::of_worker(&app, &meter).await);
    readings.extend(jobs::of_reconciler(&app, &meter).await?);
    Ok(readings)
}

/// A filled ledger, with no service running yet.
async fn build(binary: &Path, size: Size, now: i64) -> Result<(TestApp, Meter)> {
    let builder = TestApp::builder(binary)
        .services(&Service::EACH)
        .postgres_settings(size.postgres_settings)
        .toml("database.max_connections = 2\ningress.database_fallback = false")
        .toml("reconciler.interval = '100ms'\nretention.unpaid_orders = '500d'");
    // The harness has the first two games.
    let mut games = String::new();
    for number in 2..size.games {
        let key = api_key(&format!("g{number}"));
        games += &format!("[games.g{number}]\napi_key = '{key}'\ncoins_per_yuan = 10\n");
        for platform in [Platform::Junhai, Platform::P4399] {
            let account = Account::new(platform, format!("5{number:05}")).channel_toml("{sandbox}");
            games += &format!("[games.g{number}.channels.{platform}]\n{account}");
        }
        games += "order_query_url = '{sandbox}/order-query'\n";
    }
    let app = builder.toml(games).prepare().await;
    app.run(&["migrate"]).await.expect_code(0);

    let meter = Meter::connect(&app, size.games).await;
    let mut script = include_str!("ledger.sql").to_owned();
    for (name, value) in [
        (":payments", size.payments),
        (":games", size.games),
        (":step", DAY_MS / size.payments_a_day),
        (":now", now),
        (":day", DAY_MS),
    ] {
        script = script.replace(name, &format!("CAST({value} AS BIGINT)"));
    }
    meter.sql.execute(&script).await;
    meter.sql.execute("VACUUM ANALYZE").await;
    Ok((app, meter))
}

fn now_ms() -> Result<i64> {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH)?;
    Ok(since_epoch.as_millis().try_into()?)
}

/// How the work has grown by more than its result allows, if it has.
fn excess((smaller, larger): &(Reading, Reading), size: Size) -> Option<String> {
    let (bytes_before, bytes_after) =
        (smaller.bytes.max(1), larger.bytes.max(smaller.bytes).max(1));
    let judge = |before: i64, after: i64, factor: i64, what: &str| {
        let has_grown =
            after > TOO_FEW_TO_JUDGE && after * bytes_before > factor * before * bytes_after;
        has_grown.then(|| format!("\n{}: from {before} to {after} buffers {what}", larger.name))
    };
    let of_statement = |(text, after): (&String, &i64)| {
        judge(
            *smaller.parts.get(text)?,
            *after,
            size.most_growth_of_a_statement?,
            &format!("for {text}"),
        )
    };
    let in_all = || {
        let (text, most) = larger.parts.iter().max_by_key(|(_, buffers)| **buffers)?;
        let what = format!("in all, {most} of them for {text}");
        judge(smaller.buffers, larger.buffers, MOST_GROWTH, &what)
    };
    larger.parts.iter().find_map(of_statement).or_else(in_all)
}

impl Comparison {
    /// Fails if anything has grown, and says what.
    pub fn verdict(&self) -> Result<()> {
        let grown = String::from_iter(self.pairs.iter().filter_map(|pair| excess(pair, self.size)));
        ensure!(grown.is_empty(), "these grow with the ledger:{grown}");
        Ok(())
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "| work | buffers, a tenth | buffers, all | bytes, a tenth | bytes, all | |"
        )?;
        writeln!(f, "| --- | --- | --- | --- | --- | --- |")?;
        for pair @ (smaller, larger) in &self.pairs {
            let verdict = excess(pair, self.size).map_or("", |_| "grows");
            writeln!(
                f,
                "| {} | {} | {} | {} | {} | {verdict} |",
                larger.name, smaller.buffers, larger.buffers, smaller.bytes, larger.bytes
            )?;
        }
        Ok(())
    }
}
