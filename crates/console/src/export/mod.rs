//! CSV that Excel opens properly: Chinese stays Chinese, an id keeps its digits, and no cell is a formula.

mod month_end;

use std::io;
use std::ops::RangeInclusive;

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use topup_ledger::ids::or_empty;
use topup_ledger::{
    ActiveEnum, LedgerError, LoggedAction, Month, Payment, PaymentScan, Totals, beijing_day, now_ms,
};

pub use self::month_end::{differences, movements};
use crate::format::{self, plain_yuan};
use crate::language::Lang;
use crate::pages::finance::{self, By, grouped};
use crate::pages::{audit, payments};
use crate::problem::{Problem, Result};
use crate::visit::Visit;
use crate::words::Word;

const BATCH: usize = 500;
/// Without it, Excel reads the file in the system's code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

pub async fn payments(visit: Visit) -> Result<Response> {
    let lang = visit.lang;
    let headings = t!(
        lang,
        "time_beijing,game,channel,platform,platform_order_id,order_id,player,server_id,role_id,product_id,amount_yuan,coupon_yuan,coins,status,source,refunded_yuan,test",
        "时间（北京）,游戏,渠道,平台,平台订单号,订单号,玩家,区服,角色,商品,金额（元）,代金券（元）,游戏币,状态,来源,已退款（元）,测试"
    );
    let scan = visit
        .ledger
        .search()
        .scan_payments(&payments::filter(&visit).await?, None)
        .await?;
    let batches = stream::try_unfold(scan, move |mut scan: PaymentScan| async move {
        let batch = scan.take(BATCH).await.map_err(cut_off)?;
        let lines = encode(batch.iter().map(|payment| payment_row(lang, payment)))?;
        Ok((!batch.is_empty()).then_some((lines, scan)))
    });
    let last = visit
        .query
        .day("to")?
        .unwrap_or_else(|| beijing_day(now_ms()));
    let name = match visit.query.day("from")? {
        Some(first) => named_for("payments", &(first..=last)),
        None => format!("payments-to-{}", format::date(last)),
    };
    Ok(download(&name, &headings, batches))
}

pub async fn totals(visit: Visit) -> Result<Response> {
    let (lang, days, rows) = (
        visit.lang,
        finance::days(&visit)?,
        finance::totals(&visit).await?,
    );
    let (kind, first, rows): (_, _, Vec<_>) = match By::of(&visit)? {
        By::Day => {
            let rows = rows.into_iter().map(|row| (format::date(row.period), row));
            ("daily-totals", t!(lang, "day", "日期"), rows.collect())
        }
        By::Month => {
            let rows = (grouped::by_month(&rows).into_iter())
                .map(|row| (text(&Month::of(row.period).to_string()), row));
            ("monthly-totals", t!(lang, "month", "月份"), rows.collect())
        }
        By::Store => {
            let rows = grouped::by_store(&visit, &rows, days.clone()).await?;
            let rows = rows.into_iter().map(|(store, row)| (text(&store), row));
            ("store-totals", t!(lang, "store", "子渠道"), rows.collect())
        }
    };
    let headings = t!(
        lang,
        "{first},game,channel,platform,payments,amount_yuan,coins,reversals,reversed_yuan,net_yuan",
        "{first},游戏,渠道,平台,笔数,金额（元）,游戏币,冲正笔数,冲正金额（元）,净额（元）"
    );
    let batches = (stream::iter(rows).chunks(BATCH)).map(|batch| {
        encode(
            batch
                .into_iter()
                .map(|(first, row)| totals_row(first, &row)),
        )
    });
    Ok(download(&named_for(kind, &days), &headings, batches))
}

pub async fn audit_log(visit: Visit) -> Result<Response> {
    let headings = t!(
        visit.lang,
        "time_beijing,operator,action,game,subject,reason",
        "时间（北京）,操作员,操作,游戏,对象,原因"
    );
    let start = (audit::filter(&visit)?, visit, None);
    let batches = stream::try_unfold(start, |(filter, visit, before)| async move {
        let read = async {
            let mut lines = visit
                .ledger
                .reports()
                .audit_log(&filter, before, BATCH as i64)
                .await?;
            for line in &mut lines {
                audit::spell_out(&visit, line).await?;
            }
            Ok::<_, Problem>(lines)
        };
        let lines = read
            .await
            .map_err(|problem| io::Error::other(problem.describe(Lang::En).1))?;
        let rows = encode(lines.iter().map(|line| audit_row(visit.lang, line)))?;
        Ok(lines
            .last()
            .map(|last| (rows, (filter, visit, Some(last.id)))))
    });
    let today = format::date(beijing_day(now_ms()));
    Ok(download(&format!("audit-log-{today}"), &headings, batches))
}

fn audit_row(lang: Lang, line: &LoggedAction) -> [String; 6] {
    let action = match lang {
        Lang::En => line.action.to_value(),
        Lang::Zh => line.action.word(lang),
    };
    [
        format::time(line.created_at),
        text(&line.operator),
        action,
        text(&line.game),
        text(&line.subject),
        text(&line.reason),
    ]
}

fn payment_row(lang: Lang, payment: &Payment) -> [String; 17] {
    let (mut status, source) = match lang {
        Lang::En => (payment.status().to_value(), payment.source.to_value()),
        Lang::Zh => (payment.status().word(lang), payment.source.word(lang)),
    };
    if payment.is_withdrawn() {
        status = t!(lang, "withdrawn", "已撤回");
    }
    [
        format::time(payment.created_at),
        text(&payment.game),
        text(&payment.channel),
        text(&payment.platform),
        text(&payment.platform_order_id),
        text(or_empty(&payment.order_id)),
        text(or_empty(&payment.player)),
        text(&payment.server_id),
        text(or_empty(&payment.role_id)),
        text(or_empty(&payment.product_id)),
        plain_yuan(payment.amount_fen),
        plain_yuan(payment.coupon_fen),
        payment.coins.count().to_string(),
        status,
        source,
        plain_yuan(payment.refunded()),
        payment.test.to_string(),
    ]
}

/// `first` is the first cell: the row's day, month or store.
fn totals_row(first: String, totals: &Totals) -> [String; 10] {
    [
        first,
        text(&totals.game),
        text(&totals.channel),
        text(&totals.platform),
        totals.payments.to_string(),
        plain_yuan(totals.amount_fen),
        totals.coins.to_string(),
        totals.reversals.to_string(),
        plain_yuan(totals.reversed_fen),
        plain_yuan(totals.amount_fen - totals.reversed_fen),
    ]
}

/// A cell that a spreadsheet shows as it is.
fn text(value: &str) -> String {
    const STARTS_FORMULA: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let survives_as_number = value
        .parse::<u32>()
        .is_ok_and(|number| number.to_string() == value);
    if value.trim_start().starts_with(STARTS_FORMULA) || value.starts_with(char::is_control) {
        format!("'{value}")
    } else if value
        .trim_start()
        .starts_with(|first: char| first.is_numeric() || first == '.')
        && !survives_as_number
    {
        // An unseen tab keeps Excel from rounding a long id, dropping its zeros, or making a date of it.
        format!("{value}\t")
    } else {
        value.to_owned()
    }
}

fn encode(rows: impl Iterator<Item = impl IntoIterator<Item = String>>) -> io::Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        // Where a spreadsheet splits on `;` or tabs, an unquoted cell could become two.
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// Turns an error into a broken connection, so that a partial download can't be mistaken for the whole file.
fn cut_off(error: LedgerError) -> io::Error {
    tracing::error!(%error, "an export failed");
    io::Error::other(error)
}

fn named_for(kind: &str, days: &RangeInclusive<i64>) -> String {
    format!(
        "{kind}-{}-to-{}",
        format::date(*days.start()),
        format::date(*days.end())
    )
}

fn download(
    name: &str,
    headings: &str,
    batches: impl stream::Stream<Item = io::Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let first = stream::iter([Ok(format!("{BYTE_ORDER_MARK}{headings}\r\n").into_bytes())]);
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (
            CONTENT_DISPOSITION,
            format!("attachment; filename=\"{name}.csv\""),
        ),
    ];
    (headers, Body::from_stream(first.chain(batches))).into_response()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_is_a_formula() {
        for formula in ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\t=1", "\r1", "＝1"] {
            assert_eq!(text(formula), format!("'{formula}"));
        }
    }

    #[test]
    fn an_id_that_excel_would_change_becomes_text() {
        for id in ["202612210000000001", "007", "1e5", "1-2", "12345678901"] {
            assert_eq!(text(id), format!("{id}\t"));
        }
        for id in ["4399", "0", "ord_1", "龙骑士", ""] {
            assert_eq!(text(id), id);
        }
    }
}
