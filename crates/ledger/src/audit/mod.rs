//! Checks the ledger's invariants, a page of rows at a time.
//!
//! There is no transaction, and still no false alarm on a live system. A check is either one statement, which sees
//! one snapshot, or reads a row and then looks for something that was committed with it and never changes.

mod events;
mod statements;
mod totals;

use std::collections::BTreeSet;

use sea_orm::Iterable;
use serde::Serialize;

use crate::{Action, Audit, Detail, EntryKind, Result, Rule, sql};

const PAGE_ROWS: i64 = 1000;
/// The states of a payment that has had a grant, for SQL's `IN`.
const GRANTED: &str = "'fulfilled', 'reversed', 'grant_withdrawn'";

/// A table, or one game's part of the outbox, in the order of its key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Walk {
    Payments,
    Spends,
    Credits,
    Transfers,
    Wallets,
    /// By day.
    Totals,
    Events(String),
}

impl Walk {
    /// Comes before every key.
    pub const START: i64 = i64::MIN;

    pub fn name(&self) -> String {
        match self {
            Self::Events(game) => format!("events/{game}"),
            _ => self.noun().to_owned(),
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Payments => "payments",
            Self::Spends => "spends",
            Self::Credits => "credits",
            Self::Totals => "days",
            Self::Transfers => "entries",
            Self::Wallets => "wallets",
            Self::Events(_) => "events",
        }
    }

    fn table_and_key(&self) -> (&'static str, &'static str) {
        match self {
            Self::Payments => ("payments", "id"),
            Self::Spends => ("spends", "id"),
            Self::Credits => ("credits", "id"),
            Self::Totals => ("daily_totals", "day"),
            Self::Transfers => ("ledger_entries", "transfer_id"),
            Self::Wallets => ("wallets", "id"),
            Self::Events(_) => ("outbox", "sequence"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Violation {
    pub rule: Rule,
    pub game: String,
    /// The key at which the walk found it.
    #[serde(skip)]
    pub key: i64,
    /// The row, as a person would look it up.
    #[serde(serialize_with = "in_english")]
    pub subject: Detail,
    pub payment_id: Option<i64>,
}

fn in_english<S: serde::Serializer>(row: &Detail, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(row)
}

impl Violation {
    pub fn detail(&self) -> Detail {
        self.rule.broken_by(&self.subject)
    }
}

#[derive(Clone, Debug)]
pub struct AuditPage {
    pub rows: i64,
    /// Where the next page starts. With no rows, that is where this one did.
    pub last_key: i64,
    /// There were no more rows.
    pub is_last: bool,
    /// Every key up to this one has been checked, whether or not a row has it.
    pub checked_to: i64,
    pub violations: Vec<Violation>,
    /// In a page of events, the payments that are more than a grant made on arrival.
    pub changed_payments: Vec<i64>,
}

impl Audit<'_> {
    /// The walks that together cover the ledger, each with its highest key at present.
    pub async fn walks(self) -> Result<Vec<(Walk, i64)>> {
        self.check_schema().await?;
        let mut walks = Vec::new();
        for walk in [
            Walk::Payments,
            Walk::Spends,
            Walk::Credits,
            Walk::Transfers,
            Walk::Wallets,
            Walk::Totals,
        ] {
            let (table, key) = walk.table_and_key();
            walks.push((walk, self.highest(table, key).await?));
        }
        // Hops from game to game in the outbox, which may have events of a game that has lost its counter.
        let games = "WITH RECURSIVE listed (game) AS (
                SELECT min(game) FROM outbox
                UNION ALL
                SELECT (SELECT min(game) FROM outbox WHERE game > listed.game) FROM listed WHERE game IS NOT NULL)
            SELECT game, coalesce((SELECT max(sequence) FROM outbox WHERE game = g.game), 0)
            FROM (SELECT game FROM listed WHERE game IS NOT NULL UNION SELECT game FROM games) g ORDER BY game";
        let games: Vec<(String, i64)> = sql::tuples(&self.reader, games, []).await?;
        walks.extend(
            games
                .into_iter()
                .map(|(game, highest)| (Walk::Events(game), highest)),
        );
        Ok(walks)
    }

    /// The tables whose ids are the keys of [`Walk::Transfers`], each with its highest id at present.
    ///
    /// Each counts for itself, so a new transfer's key may be far below the highest of all.
    pub async fn transfer_sources(self) -> Result<Vec<(&'static str, i64)>> {
        let mut sources = Vec::new();
        for table in BTreeSet::from_iter(EntryKind::iter().map(EntryKind::source)) {
            sources.push((table, self.highest(table, "id").await?));
        }
        Ok(sources)
    }

    /// The next lines of the audit log above the id `after` that took a credit back: each one's id, and the credit's.
    pub async fn voided_credits(self, after: i64) -> Result<Vec<(i64, i64)>> {
        let query = "SELECT id, subject FROM operator_actions WHERE action = $1 AND id > $2 ORDER BY id LIMIT $3";
        let values = [Action::VoidCredit.into(), after.into(), PAGE_ROWS.into()];
        let lines: Vec<(i64, String)> = sql::tuples(&self.reader, query, values).await?;
        let credit = |(id, subject): (i64, String)| {
            Some((
                id,
                subject
                    .rsplit_once("(#")?
                    .1
                    .strip_suffix(')')?
                    .parse()
                    .ok()?,
            ))
        };
        Ok(lines.into_iter().filter_map(credit).collect())
    }

    /// How many payments the page of [`Walk::Totals`] that follows the day `after` has to read.
    pub async fn payments_of_next_day(self, after: i64) -> Result<i64> {
        let query = "SELECT CAST(coalesce(sum(payments), 0) AS BIGINT) FROM daily_totals
            WHERE day = (SELECT min(day) FROM daily_totals WHERE day > $1)";
        let count = sql::tuples(&self.reader, query, [after.into()])
            .await?
            .pop();
        Ok(count.unwrap_or(0))
    }

    async fn highest(self, table: &str, key: &str) -> Result<i64> {
        let highest = format!("SELECT coalesce(max({key}), 0) FROM {table}");
        Ok(sql::tuples(&self.reader, &highest, [])
            .await?
            .pop()
            .unwrap_or(0))
    }

    /// Checks the next rows with a key above `after`.
    pub async fn page(self, walk: &Walk, after: i64) -> Result<AuditPage> {
        self.page_up_to(walk, after, i64::MAX).await
    }

    /// Like [`Self::page`], but stops at the key `end`. A page of events or of totals may go beyond it.
    pub async fn page_up_to(self, walk: &Walk, after: i64, end: i64) -> Result<AuditPage> {
        match walk {
            Walk::Events(game) => return events::check_page(&self.reader, game, after).await,
            Walk::Totals => return totals::check_day(self.reader.untimed(), after).await,
            _ => {}
        }
        let (table, key) = walk.table_and_key();
        let extent = format!(
            "SELECT max({key}) FROM (SELECT {key} FROM {table} WHERE {key} > $1 AND {key} <= $2 ORDER BY {key} LIMIT $3) page"
        );
        let last: Option<Option<i64>> = sql::tuples(
            &self.reader,
            &extent,
            [after, end, PAGE_ROWS].map(Into::into),
        )
        .await?
        .pop();
        let last_key = last.flatten().unwrap_or(after);
        // Counted afresh, since a transfer's entries share their key and the limit may fall between them.
        let count = format!("SELECT count(*) FROM {table} WHERE {key} > $1 AND {key} <= $2");
        let rows = sql::tuples(&self.reader, &count, [after.into(), last_key.into()])
            .await?
            .pop()
            .unwrap_or(0);

        let mut violations = Vec::new();
        if rows > 0 {
            violations = statements::check(&self.reader, walk, after, last_key).await?;
        }
        if rows > 0 && *walk == Walk::Payments {
            violations.extend(events::find_missing(&self.reader, after, last_key).await?);
        }
        Ok(AuditPage {
            rows,
            last_key,
            is_last: rows < PAGE_ROWS,
            checked_to: if rows < PAGE_ROWS { end } else { last_key },
            violations,
            changed_payments: Vec::new(),
        })
    }
}
