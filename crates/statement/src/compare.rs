//! Walks the ledger's payments of the period, then looks up the file's orders that were not among them.

use std::io;

use topup_config::Channel;
use topup_ledger::{LedgerError, Month, Receipt, ScopedLedger, now_ms};
use topup_statement_reader::{Input, ReadError, Statement, Unread, Warning};

use crate::comparison::Comparison;
use crate::refunds::Dates;
use crate::{Day, Options, Report, doubts};

const PAGE: usize = 10_000;
const YEAR_DAYS: i64 = 366;

/// Why there is no report. Nothing is compared unless the whole file can be read.
#[derive(Debug, thiserror::Error)]
pub enum StatementError {
    #[error(transparent)]
    Unread(#[from] Box<Unread>),
    #[error("--from is after --to")]
    BackwardPeriod,
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

impl From<ReadError> for StatementError {
    fn from(error: ReadError) -> Self {
        Self::Unread(Unread::new(error, None, Vec::new()))
    }
}

/// Reads a file on a thread that may block.
pub(crate) async fn aside<T, E>(
    read: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, StatementError>
where
    T: Send + 'static,
    E: Into<StatementError> + Send + 'static,
{
    let read = tokio::task::spawn_blocking(read).await;
    (read.map_err(|panic| ReadError::Io(io::Error::other(panic)))?).map_err(Into::into)
}

/// Compares a settlement file with the channel's payments. A payment that is only `unpaid` counts as missing.
pub async fn compare(
    ledger: &ScopedLedger,
    channel: &Channel,
    input: Input,
    options: &Options,
) -> Result<Report, StatementError> {
    let period = options.period()?;
    let key_is_our_order_id = channel.platform.knows_payments_by_our_order();
    let reading = options.reading(channel);
    let mut statement = aside(move || topup_statement_reader::read(input, &reading)).await?;
    let today = Day::of(now_ms());
    drop_times_after(today, &mut statement);
    let names_earlier_month = statement.month.is_some_and(|month| month < today.month());
    let (game, name) = (&channel.game, &channel.name);
    let mut comparison = Comparison::new(game, name, options, statement);
    comparison.tell_apart(&ledger.game(game)?.receipts().with_reused_ids(name).await?);

    let dates = Dates::new(ledger.game(game)?.receipts(), name, options).await?;

    let mut last = None;
    loop {
        let page = ledger
            .game(game)?
            .receipts()
            .within(name, &period, last.as_ref(), PAGE as i64);
        let mut page = page.await?;
        meet(&mut comparison, &page, &dates).await?;
        if page.len() < PAGE {
            break;
        }
        last = page.pop();
    }
    for start in (0..comparison.lines.len()).step_by(PAGE) {
        let lines = comparison.lines[start..].iter().take(PAGE);
        let unmet = Vec::from_iter(lines.filter(|line| !line.met).map(|line| &*line.id));
        let receipts = ledger.game(game)?.receipts().with_ids(name, &unmet).await?;
        meet(&mut comparison, &receipts, &dates).await?;
    }
    if let Some(from) = options.from {
        let days = from.number()..=options.to.map_or(i64::MAX, Day::number);
        let refunded = ledger
            .game(game)?
            .receipts()
            .refunded_on(name, days)
            .await?;
        for (receipt, outside) in refunded.iter().zip(dates.outside(&refunded).await?) {
            comparison.meet_refunds(receipt, outside);
        }
    }
    let known = comparison.known;
    let mut report = comparison.finish()?;
    report.may_be_earlier = names_earlier_month || has_earlier_revenue(ledger, channel).await?;

    // A spread of the missing orders tells as much as all of them.
    let step = report.missing_here.len().div_ceil(PAGE).max(1);
    let sample = Vec::from_iter(report.missing_here.iter().step_by(step));
    let ids = Vec::from_iter(sample.iter().map(|missing| &*missing.platform_order_id));
    let evidence = doubts::Evidence {
        report: &report,
        known,
        namesakes: ledger.search().namesakes(&ids).await?,
        sample,
        key_is_our_order_id,
    };
    report.doubts = evidence.doubts();
    Ok(report)
}

/// Such a time is in another zone or order of day and month, or is no time of payment.
fn drop_times_after(today: Day, statement: &mut Statement) {
    let (end_ms, mut count, mut first) = (today.end_ms(), 0, None);
    for line in &mut statement.lines {
        if (line
            .second
            .take_if(|second| i64::from(second.get()) * 1000 >= end_ms))
        .is_some()
        {
            count += 1;
            first = first.into_iter().chain([statement.layout.spot(line)]).min();
        }
    }
    (statement.warnings).extend(first.map(|first| Warning::TimesInFuture { first, count }));
}

async fn has_earlier_revenue(
    ledger: &ScopedLedger,
    channel: &Channel,
) -> Result<bool, LedgerError> {
    let last = Month::current().previous().last_day();
    let totals = ledger
        .reports()
        .daily_totals(last - YEAR_DAYS..=last, Some(&channel.game));
    let is_own = |name: &str| channel.names().any(|own| own == name);
    Ok(totals.await?.iter().any(|day| is_own(&day.channel)))
}

async fn meet(
    comparison: &mut Comparison,
    receipts: &[Receipt],
    dates: &Dates<'_>,
) -> Result<(), LedgerError> {
    for (receipt, outside) in receipts.iter().zip(dates.outside(receipts).await?) {
        comparison.meet(receipt, outside);
    }
    Ok(())
}
