//! Takes the rows under the header, and tells orders from totals and notes.

use super::cell::{is_digits, narrow, unguard, word};
use super::header::{Header, is_among};
use super::{Kind, Line, Result, Statement, amount, id};
use crate::{BadRow, Cause, StatementError, Warning};

const LISTED_BAD_ROWS: usize = 20;
const REFUNDED: &str = "退款 已退款 退款成功 全额退款 转入退款 refund refunded chargeback";
const NOT_PAID: &str = "失败 支付失败 充值失败 交易失败 未支付 待支付 未付款 已取消 已关闭 交易关闭 \
    fail failed failure unpaid cancelled canceled closed expired";

pub(super) struct Table {
    pub header: Header,
    lines: Vec<Line>,
    /// Of the amounts as written, which is what a spreadsheet's SUM gives.
    sum: i64,
    /// The row and amount of each total under the last order.
    totals: Vec<(u64, i64)>,
    /// Totals have been seen between orders, so the last may be for its section only.
    sum_at_section: i64,
    /// The row before was the heading of a summary, as in `总交易单数,总交易额`.
    summary_follows: bool,
    ignored: Option<(u64, u64)>,
    bad_rows: Vec<BadRow>,
    bad_count: u64,
}

impl Table {
    pub fn new(header: Header) -> Self {
        Self {
            header,
            lines: Vec::new(),
            sum: 0,
            totals: Vec::new(),
            sum_at_section: 0,
            summary_follows: false,
            ignored: None,
            bad_rows: Vec::new(),
            bad_count: 0,
        }
    }

    /// `fault` is what the file's format shows to be wrong with the row, should it be an order.
    pub fn push(&mut self, row: u64, cells: &[&str], fault: Option<BadRow>) {
        if row <= self.header.layout.header_row {
            return;
        }
        if let Err(bad) = self.take(row, cells, fault) {
            self.refuse(bad);
        }
    }

    pub fn refuse(&mut self, bad: BadRow) {
        self.bad_count += 1;
        if self.bad_rows.len() < LISTED_BAD_ROWS {
            self.bad_rows.push(bad);
        }
    }

    fn take(&mut self, row: u64, cells: &[&str], fault: Option<BadRow>) -> Result<(), BadRow> {
        let cell = |index: usize| cells.get(index).map_or("", |cell| unguard(cell));
        let (id, written) = (cell(self.header.id), cell(self.header.amount));
        let first = cells
            .iter()
            .map(|cell| unguard(cell))
            .find(|cell| !cell.is_empty());
        let Some(first) = first.filter(|_| id != self.header.layout.id_column) else {
            return Ok(());
        };
        let amount = amount::parse(written, self.header.layout.unit);

        // A role may be named 合计 too, so a label counts only where there is no id beside it.
        let no_id = id.is_empty() || is_prose(id) || self.could_be_count(id);
        let follows_heading = std::mem::take(&mut self.summary_follows);
        if is_total_label(id) || (no_id && cells.iter().any(|cell| is_total_label(unguard(cell)))) {
            self.totals.extend(
                amount
                    .ok()
                    .filter(|_| fault.is_none())
                    .map(|fen| (row, fen)),
            );
            self.summary_follows = !cells
                .iter()
                .any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
            return Ok(());
        }
        if follows_heading && self.could_be_count(first) {
            return Ok(());
        }
        if id.is_empty() && amount == Ok(self.sum) && self.lines.len() > 1 {
            return Ok(());
        }
        let is_note = id.is_empty() || is_prose(id) || !id.contains(char::is_alphanumeric);
        if is_note && amount.is_err() {
            self.ignored.get_or_insert((row, 0)).1 += 1;
            return Ok(());
        }

        if let Some(fault) = fault {
            return Err(fault);
        }
        if !id.contains(char::is_alphanumeric) {
            return Err(BadRow::new(row, written, Cause::NoId));
        }
        let id = narrow(id);
        id::check(&id).map_err(|cause| BadRow::new(row, &id, cause))?;
        let status = self
            .header
            .status
            .map(|index| word(cell(index)))
            .unwrap_or_default();
        let not_paid = is_among(NOT_PAID, &status);
        let fen = match amount {
            Err(_) if not_paid => 0,
            Err(_) if written.is_empty() => return Err(BadRow::new(row, &id, Cause::NoAmount)),
            amount => amount.map_err(|cause| BadRow::new(row, written, cause))?,
        };
        let kind = if not_paid || fen == 0 {
            Kind::NotPaid
        } else if fen < 0 || is_among(REFUNDED, &status) {
            Kind::Refund
        } else {
            Kind::Paid
        };
        if !self.totals.is_empty() {
            self.totals.clear();
            self.sum_at_section = self.sum;
        }
        self.sum = self.sum.saturating_add(fen);
        self.lines.push(Line {
            id: id.into(),
            kind,
            row,
            fen: fen.abs(),
            met: false,
        });
        Ok(())
    }

    fn could_be_count(&self, cell: &str) -> bool {
        is_digits(cell)
            && cell
                .parse()
                .is_ok_and(|count: usize| count <= self.lines.len())
    }

    pub fn finish(self) -> Result<Statement> {
        if self.bad_count > 0 {
            return Err(StatementError::BadRows {
                first: self.bad_rows,
                count: self.bad_count,
            });
        }
        let mut warnings = Vec::new();
        let paid = self.lines.iter().filter(|line| line.kind == Kind::Paid);
        let paid = paid.fold(0, |sum: i64, line| sum.saturating_add(line.fen));
        let sums = [self.sum, self.sum.saturating_sub(self.sum_at_section), paid];
        if let Some(&(row, total_fen)) = self.totals.last()
            && !self.totals.iter().any(|(_, total)| sums.contains(total))
        {
            warnings.push(Warning::TotalDiffers {
                row,
                total_fen,
                rows_fen: self.sum,
            });
        }
        warnings.extend(
            self.ignored
                .map(|(first_row, count)| Warning::RowsIgnored { first_row, count }),
        );
        Ok(Statement {
            layout: self.header.layout,
            lines: self.lines,
            warnings,
        })
    }
}

fn is_prose(cell: &str) -> bool {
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
    [
        "合计", "总计", "小计", "共计", "汇总", "累计", "合計", "總計",
    ]
    .iter()
    .any(|label| word.contains(label))
        || ["总金额", "总额", "总笔数", "总交易"]
            .iter()
            .any(|label| word.starts_with(label))
}
