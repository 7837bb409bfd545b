//! Asks what a file leaves open, and shows its first rows to answer by.

use maud::{Markup, html};
use topup_statement::{
    Cause, Column, DoubtfulColumn, Meaning, Preview, ReadError, StatusCount, Unit, Unread, Worry,
};

use super::errors;
use crate::language::Lang;
use crate::ui::parts::card;

const LISTED_SHEETS: usize = 100;
const LISTED_COLUMNS: usize = 10;

/// A question, and the field that it takes the place of, if it does not merely add to one.
pub struct Question {
    pub field: Option<&'static str>,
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
        field: Some(field),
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
        ReadError::SeveralSheets(sheets) | ReadError::NoSuchSheet { sheets, .. } => Question {
            field: Some("sheet"),
            markup: html! {
                (tick("sheet", "*", &t!(lang, "All that list orders", "所有含订单的工作表或文件")))
                @for sheet in sheets.iter().take(LISTED_SHEETS) { (tick("sheet", sheet, sheet)) }
            },
        },
        ReadError::DisownedSheet { others, .. } if !others.is_empty() => Question {
            field: Some("sheet"),
            markup: html! { @for sheet in others.iter().take(LISTED_SHEETS) { (tick("sheet", sheet, sheet)) } },
        },
        ReadError::DoubtfulColumns(columns) => Question {
            field: None,
            markup: html! { @for column in columns.iter().take(LISTED_COLUMNS) { (doubtful(lang, column)) } },
        },
        ReadError::BadRows { first, .. } => {
            let note = &first
                .iter()
                .find(|bad| bad.cause == Cause::NotUnderstood)?
                .value;
            let label = t!(lang, "“{note}” is only a note", "“{note}”只是一条说明");
            Question {
                field: None,
                markup: tick("ignore_note", note, &label),
            }
        }
        ReadError::UnclearStatus { found, .. } => Question {
            field: Some("paid"),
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
        Column::Time => ("time_column", t!(lang, "Time column", "支付时间列名")),
        Column::Player => ("player_column", t!(lang, "Player column", "玩家 ID 列名")),
    }
}

/// For a file whose amounts are 100 times the ledger's, or a hundredth.
pub fn unit(lang: Lang, read_in: Unit) -> Question {
    let choice = |unit: Unit, label: String| {
        html! {
            label.check { input type="radio" name="unit" value=(unit.to_string()) checked[unit != read_in]; (label) }
        }
    };
    Question {
        field: Some("unit"),
        markup: html! {
            p { b { (t!(lang, "Which unit are the file's amounts in?", "文件中的金额以什么为单位？")) } }
            (choice(Unit::Yuan, t!(lang, "Yuan", "元")))
            (choice(Unit::Fen, t!(lang, "Fen", "分")))
        },
    }
}

fn tick(name: &str, value: &str, label: &str) -> Markup {
    html! { label.check { input type="checkbox" name=(name) value=(value); (label) } }
}

fn doubtful(lang: Lang, doubt: &DoubtfulColumn) -> Markup {
    let DoubtfulColumn {
        column, row, value, ..
    } = doubt;
    // A column with no heading can't be named in an answer about its values.
    let values = doubt.values.iter().filter(|_| !column.starts_with('#'));
    let counts = Vec::from_iter(values.map(|(value, rows)| StatusCount {
        column: column.clone(),
        value: value.clone(),
        meaning: Meaning::Unknown,
        rows: *rows,
        paid_rows: 0,
    }));
    html! {
        p {
            b { (column) } (t!(lang, ", row {row}: ", "，第 {row} 行：")) code { "“" (value) "”" }
            " " (errors::worry(lang, doubt.worry))
        }
        (tick("ignore_column", column, &t!(lang, "Ignore this column: it does not bear on the payments", "忽略此列，它与是否收到款项无关")))
        @if doubt.worry == Worry::Unfilled {
            (tick("paid", &format!("{column}=*"), &t!(lang, "Only the rows that have this column filled were paid", "只有此列有值的行才是已支付")))
        } @else if counts.is_empty() {
            (tick("refunded", &format!("{column}={value}"), &t!(lang, "This value means refunded", "该取值表示已退款")))
        } @else { (statuses(lang, &counts)) }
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
