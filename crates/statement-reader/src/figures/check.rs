//! Holds each stated figure against the rows that it can be about.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::label::{Label, Subject};
use super::tally::{Rows, SUMMED_COLUMNS, Tally};
use super::{Figure, Figures, serials};
use crate::{Bill, Proof, Spot, Warning};

/// One sheet's figures.
pub(crate) struct Listed {
    pub sheet: Option<String>,
    pub figures: Figures,
    /// If not, it has no orders, and only sums up other sheets.
    pub is_list: bool,
}

#[derive(Default)]
pub(crate) struct Verdict {
    pub misfits: Vec<Warning>,
    /// Why a figure that does not misfit proves nothing. Empty if another figure is proof.
    pub remarks: Vec<Warning>,
    /// Empty unless every order is covered by a figure that fits, and none misfits.
    pub proofs: Vec<Proof>,
}

/// A subtotal under each of a thousand pages need not be reported a thousand times.
const LISTED_MISFITS: usize = 10;

pub(crate) fn check(sheets: &[Listed], bill: Bill) -> Verdict {
    let tallies = Vec::from_iter(sheets.iter().map(|sheet| sheet.figures.tally));
    let all = tallies
        .iter()
        .fold(Tally::default(), |all, tally| all.plus(tally));
    let mut checker = Checker {
        tallies,
        all,
        verdict: Verdict::default(),
        covers_all: false,
        suspects: Vec::new(),
        states_refunds: (sheets.iter().flat_map(|sheet| &sheet.figures.stated))
            .any(|figure| figure.label.subject == Subject::Refunds),
    };
    checker.check_bill(bill);
    let (mut earlier, mut each_is_covered) = (Tally::default(), true);
    for sheet in sheets {
        let is_covered = checker.check_sheet(sheet, &earlier);
        each_is_covered &= is_covered || !sheet.is_list;
        earlier = earlier.plus(&sheet.figures.tally);
    }
    let (mut verdict, is_covered) = (checker.verdict, checker.covers_all || each_is_covered);
    if !is_covered {
        verdict.misfits.extend(checker.suspects);
    }
    verdict.misfits.dedup();
    verdict.misfits.truncate(LISTED_MISFITS);
    verdict.misfits.extend(missing_pages(sheets));
    verdict.misfits.extend(serials::gap(sheets));
    if !verdict.misfits.is_empty() || !is_covered {
        verdict.proofs.clear();
    }
    if !verdict.misfits.is_empty() || is_covered {
        verdict.remarks.clear();
    }
    verdict.remarks.dedup();
    verdict.remarks.truncate(LISTED_MISFITS);
    verdict.proofs.truncate(LISTED_MISFITS);
    verdict
}

struct Checker {
    tallies: Vec<Tally>,
    all: Tally,
    verdict: Verdict,
    /// Some figure fits the rows of all the sheets together.
    covers_all: bool,
    /// Figures that a missing row would explain. They are misfits unless another figure shows that none is missing.
    suspects: Vec<Warning>,
    /// The file gives its refunds apart, so its other totals are not net of them.
    states_refunds: bool,
}

impl Checker {
    /// A platform bills only what was paid.
    fn check_bill(&mut self, bill: Bill) {
        let Some(label) = Label::read("成功合计", &[]) else {
            return;
        };
        let label = Label {
            column: Some(0),
            ..label
        };
        for (count, fen) in [(bill.count, None), (None, bill.total_fen)] {
            let label = label.clone();
            let figure = Figure {
                row: 0,
                at: 0,
                label,
                count,
                fen,
                slack: 0,
                series: None,
            };
            if figure.equals(&self.all) {
                self.covers_all = true;
                self.verdict.proofs.push(figure.proof(None, &self.all));
            } else if count.or(fen).is_some() {
                self.verdict.misfits.push(figure.misfit(None, &self.all));
            }
        }
    }

    /// Says whether some figure covers the whole sheet. `earlier` is the tally of the sheets before it.
    fn check_sheet(
        &mut self,
        Listed {
            sheet,
            figures,
            is_list,
        }: &Listed,
        earlier: &Tally,
    ) -> bool {
        let spot = |row| Spot {
            sheet: sheet.clone(),
            row,
        };
        let own = &figures.tally;
        let (mut is_covered, mut parts) = (false, Vec::new());
        for (figure, Scope { sections, is_exact }) in figures.stated.iter().zip(scopes(figures)) {
            let here = &figures.places[figure.at];
            let is_at_edge = [0, own.count(Rows::All)].contains(&here.count(Rows::All));
            let wholes = match own.count(Rows::All) {
                0 if !is_list => [&[self.all][..], &self.tallies].concat(),
                _ if is_at_edge => vec![*own, self.all, earlier.plus(own)],
                _ => Vec::new(),
            };
            let wholes = Vec::from_iter(wholes.into_iter().filter(|whole| {
                *is_list || whole.count(Rows::All) > 0 || self.all.count(Rows::All) == 0
            }));
            if let Some(whole) = wholes.iter().find(|whole| figure.equals(whole)) {
                // One part is all the rows if the other parts' rows are missing. The same sum again is only a repeat.
                let is_repeat = |part: &&Figure| {
                    part.fen.is_some() && part.fen == figure.fen && part.series.is_none()
                };
                if !is_exact {
                    let is_new = !parts.last().is_some_and(is_repeat);
                    parts.extend(is_new.then_some(figure));
                    continue;
                }
                is_covered |= self.note_fit(figure, spot(figure.row), whole);
                continue;
            }
            let fits = match is_exact {
                true => sections.iter().any(|section| figure.equals(section)),
                false => figure.is_within(&self.all),
            };
            if !fits {
                let rows = wholes.iter().chain(&sections).next().unwrap_or(own);
                self.verdict
                    .misfits
                    .push(figure.misfit(Some(spot(figure.row)), rows));
            } else if !is_exact && figure.is_of_payments() {
                parts.push(figure);
            }
        }
        for sum in add_up(&parts) {
            let is_of_all = own.count(Rows::All) == 0 || sum.equals(&self.all);
            let rows = if is_of_all { self.all } else { *own };
            is_covered |= self.check_parts(&sum, spot(sum.row), &rows);
        }
        let rows = own.count(Rows::WithSkipped);
        let reached = figures.limits.iter().filter(|(_, limit)| *limit == rows);
        (self.verdict.misfits).extend(reached.map(|&(row, limit)| Warning::LimitReached {
            at: spot(row),
            limit,
        }));
        is_covered
    }

    /// Takes a figure that equals `rows`, and says whether that proves them whole.
    fn note_fit(&mut self, figure: &Figure, at: Spot, rows: &Tally) -> bool {
        if figure.slack > 0 {
            self.verdict.remarks.push(Warning::FigureUnchecked { at });
        } else if figure.may_hide_a_row(rows, self.states_refunds) {
            self.verdict.remarks.push(Warning::FigureAmbiguous { at });
        } else {
            self.covers_all |= *rows == self.all;
            self.verdict.proofs.push(figure.proof(Some(at), rows));
            return true;
        }
        false
    }

    /// `sum` is that of some figures about unknown parts of `rows`. Says whether it proves them whole.
    fn check_parts(&mut self, sum: &Figure, at: Spot, rows: &Tally) -> bool {
        if sum.equals(rows) {
            return self.note_fit(sum, at, rows);
        } else if sum.exceeds(&[Rows::Paid, Rows::Net], rows) {
            let mut of_paid = sum.clone();
            of_paid.label.subject = Subject::Paid;
            self.suspects.push(of_paid.misfit(Some(at), rows));
        } else {
            self.verdict.remarks.push(Warning::FigureUnchecked { at });
        }
        false
    }
}

/// Adds up the figures of one kind that stand together, as those of 微信 and 支付宝 or of each day do.
fn add_up(parts: &[&Figure]) -> Vec<Figure> {
    let (mut sums, mut places) = (Vec::<Figure>::new(), HashMap::new());
    for &part in parts {
        // An amount in capital numerals repeats one in digits.
        let is_copy = part.label.text.contains("大写");
        let key = (
            part.at,
            part.kind(),
            part.label.column,
            part.series,
            is_copy,
        );
        let place = *places.entry(key).or_insert(sums.len());
        match sums.get_mut(place) {
            None => sums.push(part.clone()),
            Some(sum) => {
                let add = |a: Option<i64>, b: Option<i64>| Some(a?.saturating_add(b?));
                (sum.count, sum.fen) = (add(sum.count, part.count), add(sum.fen, part.fen));
                sum.slack = sum.slack.saturating_add(part.slack);
            }
        }
    }
    sums
}

/// What a figure may be about, short of a whole sheet.
struct Scope {
    sections: Vec<Tally>,
    /// If not, it is about an unknown part of the rows, and need only be no more than all of them.
    is_exact: bool,
}

/// A figure sums up the rows above it, back to the last like it. If the sheet starts with one like it, it may head those below.
fn scopes(figures: &Figures) -> Vec<Scope> {
    let (stated, places) = (&figures.stated, &figures.places);
    let rows_above = |figure: &Figure| places[figure.at].count(Rows::All);
    let at_edge = |rows| Vec::from_iter(stated.iter().filter(|it| rows_above(it) == rows));
    let (leading, trailing) = (at_edge(0), at_edge(figures.tally.count(Rows::All)));
    let labels = |figures: &[&Figure]| {
        HashSet::<String>::from_iter(figures.iter().map(|it| it.label.text.clone()))
    };
    let headings = &labels(&leading) - &labels(&trailing);
    let leading_kinds = HashSet::<_>::from_iter(leading.iter().map(|it| it.kind()));

    let mut of_kind = HashMap::<_, BTreeSet<usize>>::new();
    let mut of_label = HashMap::<_, BTreeSet<usize>>::new();
    let mut neighbours = HashMap::<_, usize>::new();
    for figure in stated {
        of_kind.entry(figure.kind()).or_default().insert(figure.at);
        of_label
            .entry(&figure.label.text)
            .or_default()
            .insert(figure.at);
        *neighbours
            .entry((figure.at, figure.kind(), figure.label.column.unwrap_or(0)))
            .or_default() += 1;
    }
    let scope = |figure: &Figure| {
        let (here, label) = (&places[figure.at], &figure.label);
        let mut sections = Vec::new();
        for alike in [&of_kind[&figure.kind()], &of_label[&label.text]] {
            if !headings.contains(&label.text) {
                let last = alike.range(..figure.at).next_back();
                sections.push(last.map_or(*here, |last| here.since(&places[*last])));
            }
            if leading_kinds.contains(&figure.kind()) {
                let next = alike.range(figure.at + 1..).next();
                sections.push(
                    next.map_or(&figures.tally, |next| &places[*next])
                        .since(here),
                );
            }
        }
        if label.text.contains("累计") {
            sections.push(*here);
        }
        sections.retain(|section| section.count(Rows::All) > 0);
        let is_alone = neighbours[&(figure.at, figure.kind(), label.column.unwrap_or(0))] == 1;
        Scope {
            sections,
            is_exact: figure.is_of_payments()
                && figure.slack == 0
                && (!label.is_narrowed || (label.is_total && is_alone)),
        }
    };
    stated.iter().map(scope).collect()
}

impl Figure {
    fn kind(&self) -> (bool, Subject) {
        (self.fen.is_some(), self.label.subject)
    }

    fn is_of_payments(&self) -> bool {
        matches!(self.label.subject, Subject::Any | Subject::Paid)
    }

    /// The ways of reckoning that its label allows, the likeliest first.
    fn ways(&self) -> &'static [Rows] {
        use Rows::*;
        match self.label.subject {
            Subject::Any => &[
                All,
                WithSkipped,
                Turnover,
                NotRefunds,
                NotFailed,
                Paid,
                Taken,
                Net,
            ],
            Subject::Paid => &[Taken, Paid, Net],
            Subject::Refunds => &[Refunds],
            Subject::Unpaid => &[Unpaid],
            Subject::Share => &[Turnover],
        }
    }

    fn equals_count(&self, rows: &Tally) -> bool {
        (self.ways().iter()).any(|way| self.count == Some(rows.count(*way)))
    }

    /// Whether it is the count or the sum of all the payments among `rows`.
    pub(super) fn equals(&self, rows: &Tally) -> bool {
        let columns = self
            .label
            .column
            .map_or(0..SUMMED_COLUMNS, |column| column..column + 1);
        let equals_sum = |way: &Rows| {
            // A column that the table lacks adds up to nothing.
            let mut filled = columns
                .clone()
                .filter(|at| *at == columns.start || rows.sum(Rows::Turnover, *at) > 0);
            filled.any(|column| self.fen == Some(rows.sum(*way, column).saturating_abs()))
        };
        self.is_of_payments() && (self.equals_count(rows) || self.ways().iter().any(equals_sum))
    }

    /// Whether it fits `rows` only by taking in unpaid or refunded orders, which may stand in for a paid one that is missing.
    fn may_hide_a_row(&self, rows: &Tally, states_refunds: bool) -> bool {
        let least: &[Rows] = match states_refunds {
            true => &[Rows::Taken],
            false => &[Rows::Paid, Rows::Net],
        };
        let is_of_lines = self.label.counts_lines && self.count == Some(rows.count(Rows::All));
        self.label.subject == Subject::Any && !is_of_lines && self.exceeds(least, rows)
    }

    /// Whether it is more than `rows` come to in any of these `ways`.
    fn exceeds(&self, ways: &[Rows], rows: &Tally) -> bool {
        let column = self.label.column.unwrap_or(0);
        ways.iter().any(|way| match self.count {
            Some(count) if self.fen.is_none() || self.equals_count(rows) => {
                count > rows.count(*way)
            }
            _ => self.fen > Some(rows.sum(*way, column)),
        })
    }

    fn is_within(&self, rows: &Tally) -> bool {
        let most = match self.label.subject {
            Subject::Any => Rows::Turnover,
            // Nobody takes a fee or a share of an unpaid order.
            Subject::Share if rows.sum(Rows::Refunds, 0) == 0 => Rows::Taken,
            _ => self.ways()[0],
        };
        let mut sums = (0..SUMMED_COLUMNS).map(|column| rows.sum(most, column));
        (self.count).is_some_and(|count| count - self.slack <= rows.count(most))
            || (self.fen).is_some_and(|fen| sums.any(|sum| fen - self.slack <= sum))
    }

    fn proof(&self, at: Option<Spot>, rows: &Tally) -> Proof {
        match self.count.filter(|_| self.equals_count(rows)) {
            Some(count) => Proof::Count { at, count },
            None => Proof::Total {
                at,
                total_fen: self.fen.unwrap_or(0),
            },
        }
    }

    fn misfit(&self, at: Option<Spot>, rows: &Tally) -> Warning {
        let way = match self.label.subject {
            Subject::Share => Rows::Taken,
            _ => self.ways()[0],
        };
        match self.fen {
            Some(total_fen) => Warning::TotalDiffers {
                at,
                total_fen,
                rows_fen: rows.sum(way, self.label.column.unwrap_or(0)),
            },
            None => Warning::CountDiffers {
                at,
                count: self.count.unwrap_or(0),
                rows: rows.count(way),
            },
        }
    }
}

/// A number of pages says nothing by itself: the export may have all of them, unnumbered.
fn missing_pages(sheets: &[Listed]) -> Option<Warning> {
    let seen = BTreeSet::from_iter(sheets.iter().flat_map(|sheet| &sheet.figures.pages.seen));
    let last = sheets.iter().max_by_key(|sheet| sheet.figures.pages.last)?;
    let ((pages, row), found) = (last.figures.pages.last, seen.len() as i64);
    let sheet = last.sheet.clone();
    (0 < found && found < pages).then_some(Warning::PagesMissing {
        at: Spot { sheet, row },
        pages,
        found,
    })
}
