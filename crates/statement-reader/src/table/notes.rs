//! Takes the titles, totals and notes around the orders, and nothing that may be an order.

use super::Table;
use crate::cell::{has_any, is_digits, narrow, word};
use crate::row::{KeptRow, NO_RESULT, Row};
use crate::words::Word;
use crate::{BadRow, Cause, Unit, amount, footers, id, units, words};

/// Ends of a label over a number that is no amount.
const OTHER_NUMBERS: &str = "笔数 单数 数量 条数 行数 记录数 总数 页 页码 页数 年 年份 年度 月 月份 号 号码 电话 count rows records page pages year month id";
/// Parts of a label under a total, where a platform works out what it owes.
const SHARES: &str = "分成 结算 手续费 渠道费 通道费 服务费 税 应付 净额";

impl Table<'_> {
    /// Takes the figures in the rows above the header.
    pub fn take_titles(&mut self, titles: &[KeptRow]) {
        for title in titles.iter().map(KeptRow::row) {
            if self.is_skipped(title.number) || footers::is_ignored(&title, &self.reading.layout) {
                continue;
            }
            self.list.watch(&title);
            self.times.take_title(&title);
            if let Some(text) = title.texts().find(|text| footers::tells_of_cut(text)) {
                self.refuse(title.bad(text, Cause::ExportFailed));
            } else if !self.figures.take_summary_line(&title) {
                self.figures
                    .take(&title, is_total_label(title.cells[0].text));
            }
        }
        self.figures.end_summary();
    }

    /// Refuses the rows above the header that are orders, as when a sheet was sorted with its header.
    pub fn check_titles(&mut self, titles: &[KeptRow]) {
        for row in titles.iter().map(KeptRow::row) {
            match &*row.cells {
                _ if self.is_skipped(row.number) => {}
                _ if self.could_be_order(&row) => {
                    self.refuse(row.bad(row.text(self.header.id), Cause::AboveHeader));
                }
                [title]
                    if (!self.has_statuses() && words::lists_unpaid(title.text))
                        || (words::names_test(&word(title.text))
                            && footers::disowns_rows(title.text)) =>
                {
                    self.refuse(row.bad(title.text, Cause::UnreadStatus));
                }
                _ => {}
            }
        }
    }

    /// Whether a row from outside this table would fit in it.
    pub fn could_be_order(&self, row: &Row) -> bool {
        let id = row.text(self.header.id);
        let has_id = self.last_id().is_some_and(|known| id::resembles(id, known));
        amount::is_numeric(row.text(self.header.amount)) && (has_id || self.has_status(row))
    }

    /// Takes the row if it is a total, or a summary's headings or figures.
    pub(super) fn take_total(&mut self, row: &Row, fen: Option<i64>, overflows: bool) -> bool {
        let (id, first) = (row.text(self.header.id), row.cells[0].text);
        if self.figures.is_in_summary()
            && !self.has_status(row)
            && !row
                .texts()
                .any(|text| self.has_an_id(text) && !amount::is_money(text))
            && self.figures.take_summary_line(row)
        {
            return true;
        }
        // A role may be named 合计 too, so a label counts only where there is no id beside it.
        let no_id = id.is_empty()
            || is_prose(id)
            || self.could_be_count(id)
            || (is_digits(id) && id.len() + 4 < self.last_id().map_or(0, str::len));
        let is_share = || no_id && self.figures.is_among_totals() && has_any(SHARES, first);
        let label = (row
            .texts()
            .find(|text| (no_id || *text == id) && is_total_label(text)))
        .or_else(|| is_share().then_some(first))
        .filter(|label| !self.may_be_an_order(row, label, overflows));
        if label.is_some() {
            match self.split_number(row).filter(|_| overflows) {
                Some(number) => self.figures.take_bare_total(row.number, &number),
                None => _ = self.figures.take(row, !overflows),
            }
            return true;
        }
        // With no label, a total has the right sum, and neither a time nor a status as an order would.
        let written = row.text(self.header.amount);
        let is_bare_total = id.is_empty()
            && (fen == Some(self.figures.written()) || written == NO_RESULT)
            && self.orders > 1
            && row
                .texts()
                .all(|text| !has_digit(text) || amount::is_numeric(text))
            && !self.has_status(row);
        if is_bare_total {
            self.figures.take_bare_total(row.number, written);
        }
        is_bare_total
    }

    /// The one number that an unquoted 1,260.40 was.
    fn split_number(&self, row: &Row) -> Option<String> {
        let numbers = Vec::from_iter(row.texts().filter(|text| is_digits(&text.replace('.', ""))));
        Some(numbers.join(","))
            .filter(|one| numbers.len() > 1 && amount::parse(one, Unit::Yuan).is_ok())
    }

    /// Whether a row with a total's `label` may be an order that lacks its id, or whose cells have slipped sideways.
    fn may_be_an_order(&self, row: &Row, label: &str, overflows: bool) -> bool {
        let is_first = label == row.cells[0].text;
        let has_slipped = row.width.is_some_and(|width| width > self.header.width);
        if overflows && !is_first {
            return true;
        }
        let mut others = row
            .cells
            .iter()
            .filter(|cell| cell.column != self.header.amount);
        // In a row that is in line, a number with the length of an id may be another column's sum.
        let is_sum = |text| is_first && !has_slipped && amount::is_numeric(text);
        let has_id = others.any(|cell| !is_sum(cell.text) && self.has_an_id(cell.text));
        let has_numbers = row
            .texts()
            .filter(|text| amount::is_numeric(text) && !is_total_label(text))
            .count()
            > 1;
        has_id
            || (overflows
                && has_numbers
                && self.split_number(row).is_none()
                && !self.could_be_count(row.cells[1].text))
            || (label != row.text(self.header.id) && self.has_status(row))
    }

    fn has_status(&self, row: &Row) -> bool {
        let marks = self.header.marks.all.iter();
        let mut statuses = marks
            .filter(|mark| mark.role.is_status() && (mark.is_headed_as_status || !mark.is_named));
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
        let rows = self.orders as u64 + self.unpaid_without_id;
        is_digits(cell) && cell.parse().is_ok_and(|count: u64| count <= rows)
    }

    /// Text that is not understood may be a heading between two lists. After the last order, it may be why that is the last.
    pub(super) fn take_note(&mut self, row: &Row) -> Result<(), BadRow> {
        let text = Vec::from_iter(row.texts()).join(" ");
        let is_accepted = footers::is_ignored(row, &self.reading.layout);
        if !is_accepted {
            self.times.take_note(row);
        }
        if !is_accepted && footers::tells_of_failure(&text) {
            return Err(row.bad(&text, Cause::ExportFailed));
        }
        let states_figures = !is_accepted && self.figures.take(row, false);
        if let Some(text) = self.sign_of_an_order(row).filter(|_| !is_accepted) {
            return Err(row.bad(text, Cause::Misplaced));
        }
        match units::stated_unit(row) {
            _ if self.reading.layout.unit.is_some() => {}
            Ok(stated) if stated.is_none_or(|unit| unit == self.header.layout.unit) => {}
            _ => return Err(row.bad(row.cells[0].text, Cause::OtherUnit)),
        }
        let title = Some(row.cells[0].text).filter(|_| row.cells.len() == 1);
        let lists_refunds = title.and_then(words::lists_refunds);
        self.among_refunds = lists_refunds.unwrap_or(self.among_refunds);
        if title.is_some_and(words::lists_unpaid) && !self.has_statuses() {
            return Err(row.bad(&text, Cause::UnreadStatus));
        }
        if !(is_accepted || states_figures || lists_refunds == Some(true))
            && footers::disowns_rows(&text)
        {
            return Err(row.bad(&text, Cause::NotUnderstood));
        }
        self.list.watch(row);
        if !(is_accepted || states_figures || lists_refunds.is_some() || footers::is_usual(&text)) {
            self.stray_note
                .get_or_insert_with(|| row.bad(&text, Cause::NotUnderstood));
        }
        if !states_figures {
            self.ignored.get_or_insert((row.number, 0)).1 += 1;
        }
        Ok(())
    }

    /// The cell that keeps a row from being a mere note: an amount, or something shaped like an order id.
    fn sign_of_an_order<'a>(&self, row: &Row<'a>) -> Option<&'a str> {
        let label = word(row.cells[0].text);
        let is_explained =
            is_prose(row.cells[0].text) && OTHER_NUMBERS.split(' ').any(|end| label.ends_with(end));
        if self.figures.are_of_all_in(row.number) {
            return row.texts().find(|text| self.has_an_id(text));
        }
        let is_amount = |text: &str| {
            let tells_of_payment = has_any("补单 充值 支付 付款 成功 退款", text)
                && text.contains(['元', '¥', '￥'])
                && has_digit(text);
            amount::is_money(text)
                || tells_of_payment
                || (!is_explained && amount::parse(text, Unit::Fen).is_ok_and(|n| n != 0))
        };
        let written = Some(row.text(self.header.amount))
            .filter(|text| amount::is_numeric(text) && !is_explained);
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
    !text.is_ascii()
        || text.contains(' ')
        || text.ends_with(':')
        || text.starts_with(['<', '{'])
        || footers::is_end_mark(cell)
}

pub(crate) fn is_total_label(cell: &str) -> bool {
    if cell.is_ascii() {
        let mut words = cell.split([' ', ':', '(', '=', '_']).take(2);
        let labels = ["total", "totals", "subtotal", "sub-total", "sum", "count"];
        return words.any(|word| labels.iter().any(|label| word.eq_ignore_ascii_case(label)));
    }
    let word = word(cell);
    // As in 已收入:3笔.
    let has_count =
        (word.split('笔').rev().skip(1)).any(|rest| rest.ends_with(|c: char| c.is_ascii_digit()));
    has_any(
        "合计 总计 小计 共计 汇总 累计 合計 總計 小計 笔数 订单数 记录数 条数 总数 总金额 总额 总交易 总收入",
        &word,
    ) || (word.starts_with('共') && has_digit(&word))
        || has_count
}
