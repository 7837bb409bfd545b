//! Takes the totals and notes around the orders, and nothing that may be an order.

use super::Table;
use crate::cell::{has_any, is_digits, narrow, word};
use crate::row::{Row, Stored};
use crate::words::Word;
use crate::{BadRow, Cause, Unit, amount, id, units, words};

/// Parts of a total's label that make it a count.
const COUNTS: &str = "笔 单数 数量 条数 count";
/// Ends of a label over a number that is no amount.
const OTHER_NUMBERS: &str =
    "笔数 单数 数量 条数 页 页码 页数 年 年份 年度 月 月份 号 号码 电话 count page year month id";
/// In the label of a total that takes in earlier periods.
const CUMULATIVE: &str = "累计";
/// Parts of a label under a total, where a platform works out what it owes.
const SHARES: &str = "分成 结算 手续费 渠道费 通道费 服务费 税 应付 净额";

impl Table<'_> {
    /// Takes the rows above the header, and refuses those that are orders, as when a sheet was sorted with its header.
    pub fn check_titles(&mut self, titles: &[(u64, Vec<String>)]) {
        let above = titles.partition_point(|(row, _)| *row < self.header.layout.header_row);
        for (number, cells) in &titles[..above] {
            let cells = cells.iter().enumerate();
            let row = Row::new(*number, cells.map(|(at, text)| (at, &**text, Stored::Text)));
            let id = row.text(self.header.id);
            let has_id = self.last_id().is_some_and(|known| id::resembles(id, known));
            let has_statuses = self.header.layout.status_column.is_some();
            match &*row.cells {
                _ if self.reading.skip_rows.contains(number) => {}
                _ if amount::is_numeric(row.text(self.header.amount))
                    && (has_id || self.has_status(&row)) =>
                {
                    self.refuse(row.bad(id, Cause::AboveHeader));
                }
                [title] if !has_statuses && words::lists_unpaid(title.text) => {
                    self.refuse(row.bad(title.text, Cause::UnreadStatus));
                }
                _ => self.take_written_totals(&row),
            }
        }
    }

    /// Takes totals that are part of a sentence, as in `合计：782元`.
    fn take_written_totals(&mut self, row: &Row) {
        let is_of_period = |text: &&str| is_total_label(text) && !text.contains(CUMULATIVE);
        for text in row.texts().filter(is_of_period) {
            for fen in amount::within(text, self.header.layout.unit) {
                self.totals.add_part(row.number, fen);
            }
        }
    }

    /// Takes the row if it is a total, or a summary's heading or figures.
    pub(super) fn take_total(&mut self, row: &Row, fen: Option<i64>, overflows: bool) -> bool {
        let (id, first) = (row.text(self.header.id), row.cells[0].text);
        let summary_width = self.summary_width.take();
        // A role may be named 合计 too, so a label counts only where there is no id beside it.
        let no_id = id.is_empty() || is_prose(id) || self.could_be_count(id);
        let is_share = || no_id && self.totals.is_in_group() && has_any(SHARES, first);
        let label = (row
            .texts()
            .find(|text| (no_id || *text == id) && is_total_label(text)))
        .or_else(|| is_share().then_some(first))
        .filter(|label| !self.may_be_an_order(row, label, overflows));
        if let Some(label) = label {
            let label = word(label);
            if let Some(fen) = fen.filter(|_| !overflows && !has_any(COUNTS, &label)) {
                let is_of_refunds = has_any(words::REFUND, &label);
                self.totals.add_total(row.number, fen, is_of_refunds);
                if !label.contains(CUMULATIVE) {
                    self.totals.add_part(row.number, fen);
                }
            }
            self.take_written_totals(row);
            self.summary_width = (!row.texts().any(has_digit)).then_some(row.cells.len());
            return true;
        }
        if summary_width.is_some_and(|width| row.cells.len() <= width) && self.could_be_count(first)
        {
            return true;
        }
        // With no label, a total has the right sum, and neither a time nor a status as an order would.
        id.is_empty()
            && fen == Some(self.totals.written())
            && self.lines.len() > 1
            && row
                .texts()
                .all(|text| !has_digit(text) || amount::is_numeric(text))
            && !self.has_status(row)
    }

    /// Whether a row with a total's `label` may be an order that lacks its id, or whose cells have slipped sideways.
    fn may_be_an_order(&self, row: &Row, label: &str, overflows: bool) -> bool {
        let is_first = label == row.cells[0].text;
        let has_slipped = row.width.is_some_and(|width| width > self.header.width);
        if overflows {
            // A summary's headings and a sentence have no numbers, and an unquoted 1,260.40 is only one.
            let numbers = Vec::from_iter(row.texts().filter(|text| amount::is_numeric(text)));
            let is_one = numbers.len() > 1 && amount::parse(&numbers.join(","), Unit::Yuan).is_ok();
            if !is_first || !(numbers.is_empty() || is_one) {
                return true;
            }
        }
        let mut others = row
            .cells
            .iter()
            .filter(|cell| cell.column != self.header.amount);
        // In a row that is in line, a number with the length of an id may be another column's sum.
        let is_sum = |text| is_first && !has_slipped && amount::is_numeric(text);
        let has_id = others.any(|cell| !is_sum(cell.text) && self.has_an_id(cell.text));
        has_id || (label != row.text(self.header.id) && self.has_status(row))
    }

    fn has_status(&self, row: &Row) -> bool {
        let mut statuses = self
            .header
            .marks
            .all
            .iter()
            .filter(|mark| mark.role.is_status());
        statuses.any(|mark| matches!(mark.word(row.text(mark.column)), Word::Paid | Word::Listed))
    }

    /// Whether some part of `text` is shaped like this file's order ids.
    fn has_an_id(&self, text: &str) -> bool {
        let mut parts = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-');
        match self.last_id() {
            Some(known) => parts.any(|part| id::resembles(part, known)),
            None => id::is_plausible(text),
        }
    }

    fn could_be_count(&self, cell: &str) -> bool {
        let cell = cell.strip_suffix(".0").unwrap_or(cell);
        let rows = self.lines.len() as u64 + self.unpaid_without_id;
        is_digits(cell) && cell.parse().is_ok_and(|count: u64| count <= rows)
    }

    pub(super) fn take_note(&mut self, row: &Row) -> Result<(), BadRow> {
        if let Some(text) = self.sign_of_an_order(row) {
            return Err(row.bad(text, Cause::Misplaced));
        }
        match units::stated_unit(row) {
            _ if self.reading.layout.unit.is_some() => {}
            Ok(stated) if stated.is_none_or(|unit| unit == self.header.layout.unit) => {}
            _ => return Err(row.bad(row.cells[0].text, Cause::OtherUnit)),
        }
        if let [title] = &*row.cells {
            self.among_refunds = words::lists_refunds(title.text).unwrap_or(self.among_refunds);
        }
        self.ignored.get_or_insert((row.number, 0)).1 += 1;
        Ok(())
    }

    /// The cell that keeps a row from being a mere note: an amount, or something shaped like an order id.
    fn sign_of_an_order<'a>(&self, row: &Row<'a>) -> Option<&'a str> {
        let label = word(row.cells[0].text);
        let is_explained =
            is_prose(row.cells[0].text) && OTHER_NUMBERS.split(' ').any(|end| label.ends_with(end));
        let is_amount = |text: &str| {
            let tells_of_payment = has_any("补单 充值 支付 付款 成功 退款", text);
            amount::is_money(text)
                || (tells_of_payment && !amount::within(text, Unit::Yuan).is_empty())
                || (!is_explained && amount::parse(text, Unit::Fen).is_ok_and(|n| n != 0))
        };
        let written = Some(row.text(self.header.amount)).filter(|text| amount::is_numeric(text));
        written.or_else(|| {
            row.texts()
                .find(|text| is_amount(text) || self.has_an_id(text))
        })
    }
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

pub(super) fn is_prose(cell: &str) -> bool {
    let text = narrow(cell);
    !text.is_ascii() || text.contains(' ') || text.ends_with(':')
}

fn is_total_label(cell: &str) -> bool {
    if cell.is_ascii() {
        let mut words = cell.split([' ', ':', '(']).take(2);
        let labels = ["total", "totals", "subtotal", "sub-total", "sum"];
        return words.any(|word| labels.iter().any(|label| word.eq_ignore_ascii_case(label)));
    }
    let word = word(cell);
    let starts = ["总金额", "总额", "总笔数", "总交易"];
    // As in 已收入:3笔.
    let is_count =
        (word.strip_suffix('笔')).is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit()));
    has_any("合计 总计 小计 共计 汇总 累计 合計 總計 总笔数", &word)
        || starts.iter().any(|label| word.starts_with(label))
        || is_count
}
