//! Asks what a file leaves open, and shows its first rows to answer by.

use maud::{Markup, html};
use topup_statement::{Column, Meaning, Preview, ReadError, StatusCount, Unread};

use crate::language::Lang;
use crate::ui::parts::card;

/// A question, and the field that it takes the place of.
pub struct Question {
    pub field: &'static str,
    pub markup: Markup,
}

pub fn preview(lang: Lang, rows: &Preview) -> Markup {
    let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    let table = html! {
        .scroll { table { tbody { @for (index, (row, cells)) in rows.iter().enumerate() {
            tr.group[index == 0] {
                td.muted { (row) }
                @for column in 0..width { td { @if let Some(cell) = cells.get(column) { (cell) } } }
            }
        } } } }
    };
    html! { @if width > 0 { (card(&t!(lang, "The file's first rows", "文件的前几行"), html! {}, table)) } }
}

pub fn of(lang: Lang, unread: &Unread) -> Option<Question> {
    let choose = |field, label: String, choices: &[String]| Question {
        field,
        markup: html! {
            .fields { label { (label) select name=(field) required {
                option value="" { (t!(lang, "Choose…", "请选择…")) }
                @for choice in choices { option value=(choice) { (choice) } }
            } } }
        },
    };
    Some(match &unread.error {
        ReadError::NoColumn {
            column, headings, ..
        }
        | ReadError::SeveralColumns {
            column, headings, ..
        } => {
            let (field, label) = column_field(lang, *column);
            choose(field, label, headings)
        }
        ReadError::SeveralSheets(sheets) | ReadError::NoSuchSheet { sheets, .. } => {
            choose("sheet", t!(lang, "Sheet or file", "工作表或文件"), sheets)
        }
        ReadError::UnclearStatus { found, .. } => Question {
            field: "paid",
            markup: statuses(lang, found),
        },
        _ => return None,
    })
}

/// The name and the label of the field that chooses `column`.
pub fn column_field(lang: Lang, column: Column) -> (&'static str, String) {
    match column {
        Column::Id => ("id_column", t!(lang, "Order id column", "订单号列名")),
        Column::Amount => ("amount_column", t!(lang, "Amount column", "金额列名")),
        Column::Status => ("status_column", t!(lang, "Status column", "状态列名")),
    }
}

fn statuses(lang: Lang, found: &[StatusCount]) -> Markup {
    let (paid, refunded) = (t!(lang, "Paid", "已支付"), t!(lang, "Refunded", "已退款"));
    html! {
        .scroll { table {
            thead { tr {
                th { (t!(lang, "Column", "列")) } th { (t!(lang, "Value", "取值")) }
                th.number { (t!(lang, "Rows", "行数")) } th { (t!(lang, "Means", "含义")) } th {}
            } }
            tbody { @for status in found { tr {
                @let value = format!("{}={}", status.column, status.value);
                td.muted { (status.column) }
                td { @if status.value.is_empty() { (t!(lang, "(empty)", "（空）")) } @else { code { (status.value) } } }
                td.number { (status.rows) }
                @if status.meaning == Meaning::Refunded {
                    td colspan="2" { (refunded) }
                } @else {
                    td { label.check {
                        input type="checkbox" name="paid" value=(value) checked[status.meaning == Meaning::Paid];
                        (paid)
                    } }
                    td { label.check { input type="checkbox" name="refunded" value=(value); (refunded) } }
                }
            } } }
        } }
        p.muted { (t!(lang, "A value with no tick means unpaid.", "未勾选的取值视为未支付。")) }
    }
}
