//! How a settlement file differs from the ledger.

use maud::{Markup, html};
use topup_statement::{Refund, Report, Unit, Warning};

use crate::format::{self, count, money};
use crate::language::Lang;
use crate::ui::links;
use crate::ui::parts::{card, id_link, stat};
use crate::words::Word;

const MAX_ROWS: usize = 200;

/// One difference: the platform's order, its amount, and a remark.
type Line<'a> = (&'a str, Option<i64>, String);

/// `notices` go under the verdict.
pub fn draw(lang: Lang, report: &Report, notices: Markup) -> Markup {
    let number = |number: usize| count(number.try_into().unwrap_or(i64::MAX));
    let in_row = |row: u64| t!(lang, "Row {row}", "第 {row} 行");
    let missing_here = report.missing_here.iter().map(|line| {
        (
            &*line.platform_order_id,
            Some(line.amount_fen),
            in_row(line.row),
        )
    });
    let missing_there = report.missing_there.iter().map(|line| {
        (
            &*line.platform_order_id,
            Some(line.amount_fen),
            format!(
                "{} · {}",
                line.status.word(lang),
                format::time(line.paid_at_ms)
            ),
        )
    });
    let differing = report.amount_differs.iter().map(|line| {
        let (row, ours) = (line.row, money(line.ledger_fen));
        (
            &*line.platform_order_id,
            Some(line.file_fen),
            t!(
                lang,
                "Row {row}; the ledger has {ours}",
                "第 {row} 行；账本金额为 {ours}"
            ),
        )
    });
    let duplicates = report.duplicates.iter().map(|line| {
        let (row, first) = (line.row, line.first_row);
        (
            &*line.platform_order_id,
            Some(line.amount_fen),
            t!(
                lang,
                "Row {row} repeats row {first}",
                "第 {row} 行与第 {first} 行重复"
            ),
        )
    });
    let refunds = report.refunds.iter().map(|line| refund(lang, line));
    let unmatched = report
        .unmatched_refunds
        .iter()
        .map(|line| refund(lang, line));
    let reversed = report.reversed_here.iter().map(|line| {
        let (row, status, ours) = (line.row, line.status.word(lang), money(line.reversed_fen));
        let remark = t!(
            lang,
            "Row {row}; {status} in the ledger, with {ours} given up",
            "第 {row} 行；账本中{status}，已核减 {ours}"
        );
        (&*line.platform_order_id, Some(line.amount_fen), remark)
    });
    let (only_file, only_ledger) = (
        t!(lang, "Only in the file", "仅对账单有"),
        t!(lang, "Only in the ledger", "仅账本有"),
    );
    let differs = t!(lang, "Amount differs", "金额不符");
    let total = |amounts: &mut dyn Iterator<Item = Line>| {
        html! {
            (money(amounts.fold(0, |sum: i64, line| sum.saturating_add(line.1.unwrap_or(0)))))
        }
    };

    html! {
        p.notice.(if report.is_clean() { "good" } else { "warn" }) role="status" {
            b {
                @if report.is_clean() {
                    (t!(lang, "The file and the ledger agree. ", "对账单与账本一致。"))
                } @else {
                    (t!(lang, "The file and the ledger differ. ", "对账单与账本有差异。"))
                }
            }
            (reading(lang, report))
            @for status in report.statuses.iter().filter(|status| status.paid_rows < status.rows) {
                @let (column, value, rows) = (&status.column, &status.value, status.rows - status.paid_rows);
                (t!(
                    lang,
                    " Not taken as paid, with {column} “{value}”: {rows}.",
                    "{column}为“{value}”的 {rows} 行未计为已支付。"
                ))
            }
        }
        @for warning in &report.warnings { p.notice.warn { (warn(lang, warning)) } }
        (notices)
        .card.stats {
            (stat(
                &t!(lang, "Matched", "一致"),
                &number(report.matched as usize),
                html! { (money(report.matched_fen)) }
            ))
            (stat(&only_file, &number(missing_here.len()), total(&mut missing_here.clone())))
            (stat(
                &only_ledger,
                &number(missing_there.len() + report.missing_there_unlisted as usize),
                total(&mut missing_there.clone())
            ))
            (stat(&differs, &number(differing.len()), html! {}))
        }
        (list(lang, report, &only_file, missing_here))
        (list(lang, report, &only_ledger, missing_there))
        (list(lang, report, &differs, differing))
        (list(lang, report, &t!(lang, "Repeated in the file", "对账单中重复"), duplicates))
        (list(
            lang,
            report,
            &t!(lang, "Refunded in the file, but not in the ledger", "对账单已退款，账本未冲正"),
            refunds
        ))
        (list(lang, report, &t!(lang, "Refunds of payments that neither side has", "找不到原支付的退款"), unmatched))
        (list(
            lang,
            report,
            &t!(lang, "Paid in the file, but rejected or reversed here", "对账单已支付，账本已拒绝或冲正"),
            reversed
        ))
    }
}

fn refund(lang: Lang, refund: &Refund) -> Line<'_> {
    let (row, ours) = (refund.row, money(refund.recorded_fen));
    let remark = t!(
        lang,
        "Row {row}; the ledger has {ours} as refunded",
        "第 {row} 行；账本已记退款 {ours}"
    );
    (&refund.platform_order_id, refund.amount_fen, remark)
}

fn reading(lang: Lang, report: &Report) -> String {
    let (rows, id, amount) = (
        report.rows,
        &report.layout.id_column,
        &report.layout.amount_column,
    );
    let unit = match report.layout.unit {
        Unit::Yuan => t!(lang, "yuan", "元"),
        Unit::Fen => t!(lang, "fen", "分"),
    };
    let read = t!(
        lang,
        "Rows read: {rows}, with ids from “{id}” and amounts in {unit} from “{amount}”.",
        "共读取 {rows} 行；订单号取自“{id}”，金额取自“{amount}”，单位为{unit}。"
    );
    match &*report.layout.sheets_left.join(", ") {
        "" => read,
        left => t!(
            lang,
            "{read} Left out, as hidden or with no orders: {left}.",
            "{read}以下工作表或文件已隐藏或没有订单，未读取：{left}。"
        ),
    }
}

fn warn(lang: Lang, warning: &Warning) -> String {
    match *warning {
        Warning::TotalDiffers {
            row,
            total_fen,
            rows_fen,
        } => {
            let (total, rows) = (money(total_fen), money(rows_fen));
            t!(
                lang,
                "Row {row} gives a total of {total}, but the rows add up to {rows}.",
                "第 {row} 行的合计为 {total}，但各行之和为 {rows}。"
            )
        }
        Warning::RowsIgnored { first_row, count } => {
            t!(
                lang,
                "Rows that are not orders were ignored: {count}, starting with row {first_row}.",
                "已忽略 {count} 行非订单内容，始于第 {first_row} 行。"
            )
        }
        Warning::RowsSkipped { first_row, count } => t!(
            lang,
            "Rows were skipped as asked: {count}, starting with row {first_row}.",
            "已按要求跳过 {count} 行，始于第 {first_row} 行。"
        ),
    }
}

fn list<'a>(
    lang: Lang,
    report: &Report,
    title: &str,
    lines: impl ExactSizeIterator<Item = Line<'a>>,
) -> Markup {
    let all = lines.len();
    let search = |id| links::with_query("/payments", &[("q", id), ("game", &report.game)]);
    html! {
        @if all > 0 {
            (card(title, html! { (all) }, html! {
                .scroll { table.even { tbody { @for (id, fen, remark) in lines.take(MAX_ROWS) { tr data-row {
                    td { (id_link(&search(id), id)) } td.number.strong { (fen.map_or("—".into(), money)) } td.muted { (remark) }
                } } } } }
                @if all > MAX_ROWS {
                    p.footnote {
                        (t!(
                            lang,
                            "These are the first {MAX_ROWS}. The command topup statement lists all.",
                            "仅显示前 {MAX_ROWS} 条，完整清单请运行 topup statement。"
                        ))
                    }
                }
            }))
        }
    }
}
