//! Finds the header row, under any title rows, and the columns in it.

use super::Result;
use super::cell::{narrow, unguard, word};
use crate::{Column, Layout, Options, StatementError, Unit};

/// How many rows with something in them may stand above the header.
pub(super) const SEARCHED_ROWS: usize = 100;

/// Headings, as [`word`] gives them. An earlier group wins; two headings of one group are a question for the user.
const ID_HEADINGS: &[&str] = &[
    "平台订单号 平台单号 渠道订单号 4399订单号 君海订单号 platformorderid platformorderno jhorderid tradeid",
    "订单号 订单编号 订单号码 订单id 充值订单号 訂單號 訂單編號 orderid orderno ordernumber",
    "单号 交易号 交易单号 交易订单号 流水号 交易流水号 order tradeno transactionid",
];
const AMOUNT_HEADINGS: &[&str] = &[
    "金额 金額 充值金额 支付金额 实付金额 订单金额 交易金额 付款金额 amount money amountpaid paidamount orderamount paymentamount",
    "结算金额 实收金额 settlementamount",
];
const STATUS_HEADINGS: &str =
    "状态 订单状态 交易状态 支付状态 充值状态 status orderstatus paymentstatus";
const UNITS: [(Unit, &str); 2] = [
    (Unit::Yuan, "人民币元 人民币 元 yuan cny rmb"),
    (Unit::Fen, "人民币分 分 fen cents cent"),
];
const FOREIGN_UNITS: &str = "万元 千元 角 美元 美分 港元 港币 日元 欧元 usd hkd jpy eur";

/// A row that is not blank: its number, and its cells.
pub(super) type Row = (u64, Vec<String>);

pub(super) struct Header {
    pub id: usize,
    pub amount: usize,
    pub status: Option<usize>,
    pub width: usize,
    pub layout: Layout,
}

pub(super) fn find(rows: &[Row], options: &Options) -> Result<Header> {
    let mut title_unit = Ok(None);
    for (row, cells) in rows {
        let (ids, amounts) = candidates(cells, options);
        if ids.is_empty() || amounts.is_empty() || ids == amounts {
            if let Some(stated) = cells
                .iter()
                .find_map(|cell| stated_unit(*row, cell).transpose())
            {
                title_unit = stated.map(Some);
            }
            continue;
        }
        let id = only(Column::Id, &ids, *row, cells)?;
        let amount = only(Column::Amount, &amounts, *row, cells)?;
        let status = cells
            .iter()
            .position(|cell| is_among(STATUS_HEADINGS, &word(cell)));
        let heading = |index: usize| unguard(&cells[index]).to_owned();
        let unit = match options.unit {
            Some(unit) => unit,
            None => match heading_unit(*row, &cells[amount])? {
                Some(unit) => unit,
                None => title_unit?.unwrap_or(Unit::Yuan),
            },
        };
        let layout = Layout {
            sheet: None,
            header_row: *row,
            id_column: heading(id),
            amount_column: heading(amount),
            status_column: status.map(heading),
            unit,
        };
        return Ok(Header {
            id,
            amount,
            status,
            width: cells.len(),
            layout,
        });
    }
    Err(explain_absence(rows, options))
}

/// How much `rows` look like a table. It picks the reading that an error should describe.
pub(super) fn likelihood(rows: &[Row], options: &Options) -> (usize, usize) {
    let each = rows.iter().map(|(_, cells)| row_likelihood(cells, options));
    each.max().unwrap_or_default()
}

fn row_likelihood(cells: &[String], options: &Options) -> (usize, usize) {
    let (ids, amounts) = candidates(cells, options);
    let filled = cells.iter().filter(|cell| !unguard(cell).is_empty());
    (ids.len().min(1) + amounts.len().min(1), filled.count())
}

fn explain_absence(rows: &[Row], options: &Options) -> StatementError {
    // Reversed, so that the first of equals wins.
    let Some((row, cells)) = rows
        .iter()
        .rev()
        .max_by_key(|(_, cells)| row_likelihood(cells, options))
    else {
        return StatementError::Empty;
    };
    let has_id = !candidates(cells, options).0.is_empty();
    let headings = cells
        .iter()
        .map(|cell| unguard(cell).chars().take(40).collect());
    StatementError::NoColumn {
        column: if has_id { Column::Amount } else { Column::Id },
        row: *row,
        headings: headings.take(30).collect(),
    }
}

/// The columns that could hold the id, and those that could hold the amount.
fn candidates(cells: &[String], options: &Options) -> (Vec<usize>, Vec<usize>) {
    let words: Vec<_> = cells.iter().map(|cell| word(cell)).collect();
    let bare: Vec<_> = words.iter().map(|word| split_unit(word).0).collect();
    let matching = |test: &dyn Fn(usize) -> bool| {
        Vec::from_iter((0..cells.len()).filter(|&index| test(index)))
    };
    let columns = |chosen: &Option<String>, groups: &[&str]| {
        let mut tries = match chosen {
            Some(name) => {
                let wanted = word(name);
                vec![
                    matching(&|index| unguard(&cells[index]) == name),
                    matching(&|index| !wanted.is_empty() && words[index] == wanted),
                    matching(&|index| !wanted.is_empty() && bare[index] == wanted),
                ]
            }
            None => Vec::from_iter(
                groups
                    .iter()
                    .map(|group| matching(&|index| is_among(group, bare[index]))),
            ),
        }
        .into_iter();
        tries.find(|found| !found.is_empty()).unwrap_or_default()
    };
    (
        columns(&options.id_column, ID_HEADINGS),
        columns(&options.amount_column, AMOUNT_HEADINGS),
    )
}

fn only(column: Column, found: &[usize], row: u64, cells: &[String]) -> Result<usize> {
    match *found {
        [index] => Ok(index),
        _ => Err(StatementError::SeveralColumns {
            column,
            row,
            headings: found
                .iter()
                .map(|&index| unguard(&cells[index]).to_owned())
                .collect(),
        }),
    }
}

/// `金额单位分` gives `金额` and `分`.
fn split_unit(word: &str) -> (&str, &str) {
    let units = UNITS.iter().flat_map(|(_, names)| names.split(' '));
    let mut units = FOREIGN_UNITS.split(' ').chain(units);
    let split = units.find_map(|unit| Some(word.split_at(word.strip_suffix(unit)?.len())));
    let (name, unit) = split.unwrap_or((word, ""));
    let name = name
        .strip_suffix("单位")
        .or_else(|| name.strip_suffix("in"))
        .unwrap_or(name);
    (name, unit)
}

fn heading_unit(row: u64, heading: &str) -> Result<Option<Unit>> {
    let word = word(heading);
    let unit = split_unit(&word).1;
    // The 分 of 积分 and the "cent" of "percent" are not units.
    let inside_word = ["积分", "部分", "percent"]
        .iter()
        .any(|end| word.ends_with(end));
    if is_among(FOREIGN_UNITS, unit) || heading.contains(['$', '€']) {
        let text = unguard(heading).to_owned();
        return Err(StatementError::ForeignUnit { row, text });
    }
    let known = UNITS
        .iter()
        .find(|(_, names)| is_among(names, unit) && !inside_word);
    Ok(known.map(|(unit, _)| *unit))
}

/// Reads a title's `单位：分`. The same word also introduces a company's name.
fn stated_unit(row: u64, cell: &str) -> Result<Option<Unit>> {
    let text = narrow(cell).to_lowercase();
    let Some((_, rest)) = text
        .rsplit_once("单位")
        .or_else(|| text.rsplit_once("unit"))
    else {
        return Ok(None);
    };
    let stated = rest
        .split(|c: char| !c.is_alphanumeric())
        .find(|part| !part.is_empty());
    match stated.filter(|stated| split_unit(stated).0.is_empty()) {
        Some(stated) => heading_unit(row, stated),
        None => Ok(None),
    }
}

pub(super) fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}
