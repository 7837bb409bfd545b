//! Takes the counts, sums and page numbers from the rows around the orders.

use super::label::{Label, Subject};
use super::numerals::in_digits;
use super::sentence::{self, Mention, Of};
use super::{Figure, Figures};
use crate::cell::{has_any, is_digits};
use crate::row::{Cell, KeptRow, Row, is_unreadable};
use crate::{Cause, Unit, amount, words};

const MAX_SUMMARY_CELLS: usize = 64;
const MAX_SUMMARY_BYTES: usize = 300;
const MAX_SENTENCE_BYTES: usize = 4096;

/// Where a table's columns are, for the totals that stand under them.
#[derive(Clone)]
pub(crate) struct Columns {
    pub id: usize,
    /// The amount column first.
    pub summed: Vec<usize>,
    /// The headings of those, as words with no unit.
    pub names: Vec<String>,
    pub refunds: Vec<usize>,
    pub unit: Unit,
}

impl Figures {
    /// Takes a row that is a line of figures under the headings of a summary, as under `总交易单数,总交易额`.
    pub fn take_summary_line(&mut self, row: &Row) -> bool {
        let Some(headings) = self.summary.take() else {
            return false;
        };
        let (above, row) = (headings.row(), with_digits(row));
        let row = &row.row();
        let fits = |text| is_number(text) || is_unreadable(text) || words::key(text).is_empty();
        // Beside its amounts, a settlement has terms that are no numbers, such as 结算方式 and 税率.
        let is_labelled = |cell: &&Cell| {
            self.label(cell.text).is_some_and(|label| {
                label.names_figure()
                    && (label.subject != Subject::Share || fits(row.text(cell.column)))
            })
        };
        let labelled = Vec::from_iter(above.cells.iter().filter(is_labelled));
        let mut texts = labelled.iter().map(|heading| row.text(heading.column));
        if !texts.clone().all(fits) || texts.all(str::is_empty) {
            self.unanswered = self.unanswered.take().or(self.pending.take());
            return false;
        }
        let is_lead = |cell: &&Cell| labelled.iter().all(|heading| heading.column != cell.column);
        let lead = row
            .cells
            .iter()
            .find(is_lead)
            .filter(|cell| !is_number(cell.text));
        let lead = lead.map_or("", |cell| cell.text);
        for heading in &labelled {
            if let Some(mut label) = self.label(&format!("{lead} {}", heading.text)) {
                // A line for one day or one shop may be the only line.
                label.is_narrowed |= lead.contains(|c: char| c.is_ascii_digit());
                label.is_total = true;
                if let Some(figure) =
                    self.state(row.number, label, row.text(heading.column), Of::Unmarked)
                {
                    figure.series = Some(heading.column);
                }
            }
        }
        self.pending = None;
        self.summary = Some(headings.clone());
        true
    }

    /// Takes what a title, a total or a note states, and says whether any of that was understood.
    pub fn take(&mut self, row: &Row, is_under_columns: bool) -> bool {
        let (before, row) = (self.len(), with_digits(row));
        let row = &row.row();
        if !row
            .texts()
            .any(|text| text.contains(|c: char| c.is_ascii_digit()))
        {
            return self.take_summary_headings(row);
        }
        let (mut sentence, mut row_label) = (String::new(), None);
        let has_amount = is_number(row.text(self.columns.summed[0]));
        for cell in &row.cells {
            let is_label =
                |text: &str| !text.is_empty() && !text.contains(|c: char| c.is_ascii_digit());
            // A number belongs to its column, unless the cell before it says what it is.
            let last = sentence.rsplit(';').next().unwrap_or_default();
            let is_own = is_label(last)
                && self
                    .label(last)
                    .is_some_and(|it| it.names_count || (it.names_money && !has_amount));
            match (is_number(cell.text), &row_label) {
                (true, Some(label)) if is_under_columns && has_amount && !is_own => {
                    self.take_under_column(row.number, Label::clone(label), cell);
                    sentence.push(';');
                }
                (true, _) => sentence += &format!(":{};", cell.text),
                (false, _) => {
                    row_label = row_label.or_else(|| {
                        self.label(cell.text)
                            .filter(|label| label.is_total || label.names_figure())
                    });
                    sentence += &format!(";{}", cell.text);
                }
            }
        }
        let unknown = self.take_sentence(row.number, &sentence);
        before + unknown < self.len()
    }

    /// A total with no label stands under the amounts, and is their sum.
    pub fn take_bare_total(&mut self, row: u64, text: &str) {
        if let Some(label) = self.label("合计") {
            self.state(
                row,
                Label {
                    names_money: true,
                    ..label
                },
                text,
                self.unit_of_column(),
            );
        }
    }

    fn take_summary_headings(&mut self, row: &Row) -> bool {
        let labels = row.texts().filter_map(|text| self.label(text));
        let count = labels.filter(Label::names_figure).count();
        let kept = || row.keep(MAX_SUMMARY_CELLS, MAX_SUMMARY_BYTES);
        self.summary = (count > 0).then(kept);
        self.pending = (count > 1).then(kept);
        count > 1
    }

    fn unit_of_column(&self) -> Of {
        match self.columns.unit {
            Unit::Yuan => Of::Yuan,
            Unit::Fen => Of::Fen,
        }
    }

    fn take_under_column(&mut self, row: u64, mut label: Label, cell: &Cell) {
        let summed = self
            .columns
            .summed
            .iter()
            .position(|column| *column == cell.column);
        if cell.column == self.columns.id && is_digits(cell.text.trim_end_matches(".0")) {
            self.state(row, label, cell.text, Of::Rows);
            return;
        } else if self.columns.refunds.contains(&cell.column) {
            label.subject = Subject::Refunds;
        } else if summed.is_none() {
            return;
        }
        label.column = label.column.filter(|_| summed == Some(0)).or(summed);
        (label.names_money, label.is_total) = (true, true);
        let of = if label.names_count {
            Of::Rows
        } else {
            self.unit_of_column()
        };
        self.state(row, label, cell.text, of);
    }

    /// Every number with a unit is a figure. Gives how many of them neither have a known label nor fit the rows above.
    fn take_sentence(&mut self, row: u64, sentence: &str) -> usize {
        // In `退款合计：1笔，30元`, the first label goes for what follows it.
        let (mut first, mut last, mut unknown) = (None::<Subject>, None::<Label>, 0);
        for mention in sentence::mentions(sentence) {
            let Mention { number, of, .. } = &mention;
            let (of, whole) = (*of, number.replace(',', "").parse().ok());
            let label = match (of, mention.label.is_empty()) {
                (Of::Page | Of::Pages, _) => {
                    self.pages.note(row, of == Of::Pages, whole.unwrap_or(0));
                    continue;
                }
                (Of::RowLimit, _) => {
                    self.limits.extend(whole.map(|limit| (row, limit)));
                    continue;
                }
                (Of::Unmarked, true) if !number.contains('.') => None,
                (_, true) if last.is_none() => self.label(""),
                (_, true) => last.take().map(|last| Label {
                    names_count: false,
                    names_money: true,
                    ..last
                }),
                (_, false) => self.label(&mention.label),
            };
            let is_known = label.as_ref().is_some_and(|it| {
                let is_of_orders =
                    of == Of::Unmarked && it.names_orders() && !mention.may_be_name();
                of == Of::Rows || it.names_figure() || it.is_bare_total() || is_of_orders
            });
            let label = match is_known {
                true => label,
                false => label.and_then(|label| label.of_unknown_part(mention.has_unit())),
            };
            let Some(mut label) = label else {
                last = None;
                continue;
            };
            if label.subject == Subject::Any {
                let own = self.label(&mention.tail).map(|tail| tail.subject);
                let own = own.filter(|own| ![Subject::Any, Subject::Share].contains(own));
                let inherited = first.filter(|_| !label.is_total);
                label.subject = own.or(inherited).unwrap_or(Subject::Any);
            }
            first = first.or(Some(label.subject).filter(|_| is_known));
            last = Some(label.clone()).filter(|_| is_known);
            label.counts_lines |= mention.counts_lines;
            let (above, is_vague) = (
                self.tally,
                !is_known || (of == Of::Rows && label.is_narrowed && !label.names_figure()),
            );
            if let Some(figure) = self.state(row, label, number, of) {
                figure.slack = mention.slack * if figure.fen.is_some() { 100 } else { 1 };
                unknown += usize::from(is_vague && !figure.equals(&above));
            }
        }
        unknown
    }

    fn label(&self, text: &str) -> Option<Label> {
        // A long text is a remark, whatever word it ends in.
        Label::read(text, &self.columns.names).filter(|_| !has_any("。", text))
    }

    fn state(&mut self, row: u64, label: Label, number: &str, of: Of) -> Option<&mut Figure> {
        let whole = number.replace(',', "");
        let count = whole.strip_suffix(".0").unwrap_or(&whole).parse().ok();
        let fen = |unit| amount::parse(number, unit).ok().map(i64::abs);
        let plain = || match self.columns.unit {
            Unit::Fen if !number.contains('.') => fen(Unit::Fen),
            _ => fen(Unit::Yuan),
        };
        let (count, fen) = match of {
            Of::Rows => (count, None),
            _ if label.is_in_fen => (None, fen(Unit::Fen)),
            Of::Yuan => (None, fen(Unit::Yuan)),
            Of::Fen => (None, fen(Unit::Fen)),
            _ if label.names_count => (count, None),
            _ if label.names_money => (None, plain()),
            _ => (count, plain()),
        };
        count.or(fen)?;
        let at = self.place();
        self.stated.push(Figure {
            row,
            at,
            label,
            count,
            fen,
            slack: 0,
            series: None,
        });
        self.stated.last_mut()
    }
}

fn with_digits(row: &Row) -> KeptRow {
    let mut kept = row.keep(usize::MAX, MAX_SENTENCE_BYTES);
    for (_, text) in &mut kept.cells {
        *text = in_digits(text);
    }
    kept
}

/// Fees are often given to five decimals.
fn is_number(text: &str) -> bool {
    matches!(
        amount::parse(text, Unit::Yuan),
        Ok(_) | Err(Cause::FractionOfFen)
    )
}
