//! What an import did, or would do, as the command prints it.

use std::fmt;

use topup_ledger::Verdict;
use topup_statement_reader::{Place, Records};

const LISTED: usize = 100;

#[derive(Default)]
pub struct Report {
    pub(crate) file: Records,
    pub(crate) rows: u64,
    pub(crate) sum: String,
    pub(crate) repeats: u64,
    faults: Listed,
    verdicts: Verdicts,
    pub is_written: bool,
}

#[derive(Default)]
struct Verdicts {
    new: u64,
    was_held: u64,
    known: u64,
    needless: u64,
    delivered_twice: Listed,
}

/// How many rows there are of some sort, and what is to be said of the first.
#[derive(Default)]
struct Listed {
    count: u64,
    first: Vec<(Place, String)>,
}

impl Listed {
    fn add(&mut self, place: Place, text: String) {
        self.count += 1;
        let index = self.first.partition_point(|(other, _)| *other <= place);
        self.first.insert(index, (place, text));
        self.first.truncate(LISTED);
    }

    fn lines(&self, file: &Records) -> String {
        let line =
            |(place, text): &(Place, String)| format!("  {}: {text}\n", file.name_of(*place));
        let more = self.count - self.first.len() as u64;
        (self.first.iter().map(line))
            .chain((more > 0).then(|| format!("  and {more} more\n")))
            .collect()
    }
}

impl Report {
    pub fn has_faults(&self) -> bool {
        self.faults.count > 0
    }

    /// A line for each row that is bad, or that disagrees with the ledger.
    pub fn faults(&self) -> String {
        let outcome = match self.is_written {
            false => "nothing was imported",
            true => {
                "callbacks came during the import that disagree with some rows. The other rows were imported"
            }
        };
        format!(
            "{outcome}. Rows at fault: {}\n{}",
            self.faults.count,
            self.faults.lines(&self.file).trim_end()
        )
    }

    pub(crate) fn fault(&mut self, place: Place, fault: String) {
        self.faults.add(place, fault);
    }

    pub(crate) fn count(&mut self, place: Place, name: impl Fn() -> String, verdict: Verdict) {
        let verdicts = &mut self.verdicts;
        match verdict {
            Verdict::New => verdicts.new += 1,
            Verdict::WasHeld => verdicts.was_held += 1,
            Verdict::Known => verdicts.known += 1,
            Verdict::Needless => verdicts.needless += 1,
            Verdict::DeliveredTwice => verdicts.delivered_twice.add(place, name()),
            Verdict::Disagrees(on_record) => self.fault(
                place,
                format!(
                    "{} disagrees with the ledger, which has {on_record}",
                    name()
                ),
            ),
        }
    }

    /// The ledger may have changed since the check, so the rows are counted afresh.
    pub(crate) fn start_writing(&mut self) {
        (self.verdicts, self.is_written) = (Verdicts::default(), true);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Rows read: {}, for {}.", self.rows, self.sum)?;
        if !self.file.left_out.is_empty() {
            writeln!(f, "Columns left out: {:?}.", self.file.left_out)?;
        }
        let Verdicts {
            new,
            was_held,
            known,
            needless,
            delivered_twice,
        } = &self.verdicts;
        let verb = if self.is_written {
            "Imported"
        } else {
            "Would import"
        };
        writeln!(f, "{verb}: {}.", new + was_held)?;
        for (count, sort) in [
            (
                *was_held,
                "Of those, waiting in topup, and now marked as delivered",
            ),
            (*known, "Imported before"),
            (self.repeats, "Repeats of another row"),
            (
                *needless,
                "Left out, as an empty balance or an order that is paid",
            ),
            (
                delivered_twice.count,
                "Delivered by both systems, for a person to put right",
            ),
        ] {
            if count > 0 {
                writeln!(f, "{sort}: {count}.")?;
            }
        }
        f.write_str(&delivered_twice.lines(&self.file))
    }
}
