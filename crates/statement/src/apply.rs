//! Files the orders that only the settlement file knows. Settling holds them: a file never grants.

use std::collections::BTreeMap;

use platform_core::Fen;
use serde::{Deserialize, Serialize};
use topup_config::{Channel, Game};
use topup_ledger::{
    Action, ActionError, Arrival, Comparison, DifferenceKind, LedgerError, Outcome, Resolution,
    ScopedLedger, Selection, Signoff, now_ms, stamp_amount,
};
use topup_messages::{NoticeSource, PaymentNotice};
use topup_statement_reader::Reading;
use topup_telemetry::trace;

use crate::compare::aside;
use crate::{Compared, Day, Doubt, MissingHere, Options, Particulars, StatementError, Summary};

/// Small, because the game's callbacks wait while a batch is settled.
const BATCH: usize = 500;
/// The file is read again for this many whole rows at a time.
const WHOLE_ROWS: usize = 100_000;
const MAX_SERVER_BYTES: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Applied {
    /// Now waiting for an operator.
    pub held: u64,
    /// Reported since the comparison, or filed by another run.
    pub already_known: u64,
    /// Disputed within the file, too large to count in coins, or in conflict with a payment on record.
    pub skipped: u64,
}

/// All that is needed to file one row.
#[derive(Serialize, Deserialize)]
pub struct FileRow {
    pub(crate) platform_order_id: String,
    amount_fen: i64,
    paid_at_ms: Option<i64>,
    player: Option<String>,
    server: Option<String>,
    /// For the payment's page.
    text: String,
}

/// Whose word the missing rows or refunds of a comparison are filed on.
pub struct Filing<'a> {
    pub ledger: &'a ScopedLedger,
    pub game: &'a Game,
    pub channel: &'a Channel,
    pub comparison: &'a Comparison,
    pub signoff: &'a Signoff,
    /// File although the comparison has doubts.
    pub force: bool,
    /// The day of the rows that have no time.
    pub paid_on: Option<Day>,
}

#[derive(Debug, thiserror::Error)]
pub enum FilingError {
    #[error("nothing was filed, since {0}. If the comparison is right, add --force")]
    Doubted(Doubt),
    #[error(
        "nothing was filed, since {0} of the missing rows have no time that can be read. \
         Name the column with --time-column, or their day with --paid-on"
    )]
    Undated(usize),
    #[error("nothing was filed, since --paid-on is after today")]
    DayInFuture,
    #[error("filing stopped part way, and is safe to repeat: {0}")]
    Action(#[from] ActionError),
    #[error("filing stopped part way, and is safe to repeat: {0}")]
    File(#[from] StatementError),
}

impl From<LedgerError> for FilingError {
    fn from(error: LedgerError) -> Self {
        Self::Action(error.into())
    }
}

impl Compared<'_> {
    /// The end of the period, or now. `None` if a person must say: their month is in doubt, or the file has times.
    pub(crate) fn time_of_undated_rows(&self) -> Option<i64> {
        let (now, Options { from, to, .. }) = (now_ms(), self.options);
        let last = to.map_or(now, |to| now.min(to.end_ms() - 1));
        let is_one_month = match (from, to) {
            (Some(from), _) => from.month() == Day::of(last).month(),
            (None, Some(_)) => true,
            (None, None) => !self.report.may_be_earlier,
        };
        (is_one_month && self.report.layout.time_column.is_none()).then_some(last)
    }
}

/// Reads the file again, since whole rows would take too much memory to keep for all its orders.
pub(crate) async fn file_rows(
    compared: &Compared<'_>,
    missing: &[&MissingHere],
) -> Result<Vec<FileRow>, StatementError> {
    if missing.is_empty() {
        return Ok(Vec::new());
    }
    let reading = Reading {
        keep_rows: missing.iter().map(|missing| missing.key).collect(),
        ..compared.options.reading(compared.channel)
    };
    let input = compared.input.clone();
    let rows = aside(move || topup_statement_reader::whole_rows(input, &reading)).await?;
    let mut rows = BTreeMap::from_iter(rows.into_iter().map(|row| ((row.sheet, row.row), row)));
    let whole = |missing: &&MissingHere| {
        let (id, amount) = (&missing.platform_order_id, Fen::new(missing.amount_fen)?);
        let row = rows.remove(&missing.key).filter(|row| row.id == *id)?;
        let cells = row.text;
        Some(FileRow {
            text: format!("settlement file, {}: {id} {amount}{cells}", missing.at)
                .replace('\0', ""),
            platform_order_id: row.id,
            amount_fen: missing.amount_fen,
            paid_at_ms: missing.paid_at_ms,
            player: row.player,
            server: row.server,
        })
    };
    Ok(missing.iter().filter_map(whole).collect())
}

impl Filing<'_> {
    /// Holds each of the report's `missing_here` for an operator, and logs who asked. Safe to repeat, also after an error.
    pub async fn all(&self, compared: &Compared<'_>) -> Result<Applied, FilingError> {
        let missing = &compared.report.missing_here;
        let clear = Vec::from_iter(missing.iter().filter(|missing| !missing.disputed));
        let fallback = self.begin(clear.iter().map(|it| it.paid_at_ms)).await?;
        let mut applied = Applied::default();
        for (part, index) in clear.chunks(WHOLE_ROWS).zip(0..) {
            let rows = file_rows(compared, part).await?;
            let filed = self.file(&rows, fallback, &mut applied).await?;
            // Only the first of the missing rows are stored as differences.
            if index == 0 {
                let open = self.open(DifferenceKind::MissingHere, None).await?;
                self.resolve(&open, filed).await?;
            }
        }
        let (unlisted, _) = compared.report.unlisted.of(DifferenceKind::MissingHere);
        applied.skipped = missing.len() as u64 + unlisted - applied.held - applied.already_known;
        Ok(applied)
    }

    /// Like [`Self::all`], for the stored differences with these `numbers`, or else for all that are open.
    pub async fn stored(&self, numbers: Option<Vec<i64>>) -> Result<Applied, FilingError> {
        let chosen = numbers.as_ref().map(Vec::len);
        let open = self.open(DifferenceKind::MissingHere, numbers).await?;
        let mut rows = Vec::new();
        for difference in &open {
            rows.extend(Particulars::of(difference)?.row);
        }
        let fallback = self.begin(rows.iter().map(|it| it.paid_at_ms)).await?;
        let mut applied = Applied::default();
        let filed = self.file(&rows, fallback, &mut applied).await?;
        self.resolve(&open, filed).await?;
        applied.skipped =
            chosen.unwrap_or(open.len()) as u64 - applied.held - applied.already_known;
        Ok(applied)
    }

    /// Refuses or logs the filing of rows with these `times`, and gives the time of those that have none.
    async fn begin(
        &self,
        times: impl Iterator<Item = Option<i64>>,
    ) -> Result<Option<i64>, FilingError> {
        let undated = times.filter(Option::is_none).count();
        let summary = Summary::of(self.comparison)?;
        let fallback = self.paid_on.map(Day::start_ms).or(summary.undated_at_ms);
        self.refuse_if_doubted()?;
        if fallback > Some(now_ms()) {
            return Err(FilingError::DayInFuture);
        } else if undated > 0 && fallback.is_none() {
            return Err(FilingError::Undated(undated));
        }
        let actions = self.ledger.actions();
        (actions.log_intent(
            Action::FileStatement,
            &self.game.name,
            &self.channel.name,
            self.signoff,
        ))
        .await?;
        Ok(fallback)
    }

    pub(crate) fn refuse_if_doubted(&self) -> Result<(), FilingError> {
        let doubt = Summary::of(self.comparison)?.doubts.into_iter().next();
        (doubt.filter(|_| !self.force)).map_or(Ok(()), |doubt| Err(FilingError::Doubted(doubt)))
    }

    /// Gives the ids that the ledger now has.
    async fn file(
        &self,
        rows: &[FileRow],
        fallback: Option<i64>,
        applied: &mut Applied,
    ) -> Result<Vec<String>, LedgerError> {
        let mut filed = Vec::new();
        for batch in rows.chunks(BATCH) {
            let notices = Vec::from_iter(batch.iter().filter_map(|row| self.notice(row, fallback)));
            let outcomes = self.ledger.actions().settle(&notices).await?;
            for (notice, outcome) in notices.into_iter().zip(outcomes) {
                match outcome {
                    Outcome::Held => applied.held += 1,
                    Outcome::Parked | Outcome::Conflict => continue,
                    _ => applied.already_known += 1,
                }
                filed.push(notice.platform_order_id);
            }
        }
        Ok(filed)
    }

    pub(crate) async fn open(
        &self,
        kind: DifferenceKind,
        numbers: Option<Vec<i64>>,
    ) -> Result<Vec<topup_ledger::Difference>, LedgerError> {
        let selection = Selection {
            kind: Some(kind),
            numbers,
            only_open: true,
        };
        (self
            .ledger
            .comparisons()
            .differences(self.comparison, &selection, 0, WHOLE_ROWS as u64))
        .await
    }

    async fn resolve(
        &self,
        open: &[topup_ledger::Difference],
        mut filed: Vec<String>,
    ) -> Result<(), ActionError> {
        filed.sort_unstable();
        let done = open
            .iter()
            .filter(|it| filed.binary_search(&it.platform_order_id).is_ok());
        let selection = Selection {
            numbers: Some(done.map(|it| it.number).collect()),
            ..Selection::default()
        };
        let comparisons = self.ledger.comparisons();
        (comparisons
            .resolve(self.comparison, &selection, Resolution::Filed, self.signoff)
            .await)
            .map(drop)
    }

    fn notice(&self, row: &FileRow, fallback: Option<i64>) -> Option<PaymentNotice> {
        let (id, amount) = (&row.platform_order_id, Fen::new(row.amount_fen)?);
        let arrival = Arrival {
            source: NoticeSource::Statement,
            raw: row.text.clone(),
            traceparent: trace::traceparent(&tracing::Span::current()),
        };
        let mut notice = stamp_amount(self.game, self.channel, id, amount, arrival);
        let platform = &self.channel.platform;
        // Where a payment is known by our own order id, the order tells the operator who paid.
        if platform.knows_payments_by_our_order() {
            notice.reference.clone_from(id);
        } else if !platform.payer_may_differ_from_login() {
            // A masked id such as 138****00, or a server's name, is left for the operator to read.
            let is_payer =
                |payer: &String| platform.check_payer(payer).is_ok() && !payer.contains('*');
            let is_server = |server: &String| {
                server.len() <= MAX_SERVER_BYTES
                    && server
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
            };
            notice.payer = row.player.clone().filter(is_payer).unwrap_or_default();
            notice.server_id = row.server.clone().filter(is_server).unwrap_or_default();
        }
        notice.paid_at_ms = row.paid_at_ms.or(fallback);
        Some(notice)
    }
}
