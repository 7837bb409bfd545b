//! A run's figures, as Markdown tables.

use std::{collections::BTreeSet, fmt, time::Duration};

use crate::{
    Findings,
    platforms::Tally,
    schedule::{Action, Fault},
};

const EXAMPLES: usize = 20;

pub struct Report {
    pub(crate) seed: u64,
    pub(crate) took: Duration,
    pub(crate) payments: usize,
    pub(crate) polled: usize,
    pub(crate) corrections: usize,
    pub(crate) disks_felt_full: usize,
    pub(crate) was_upgraded: bool,
    pub(crate) faults: Vec<Fault>,
    pub(crate) tally: Tally,
    pub findings: Findings,
}

impl Report {
    pub fn passed(&self) -> bool {
        let Tally {
            late,
            wrong_replies,
            acknowledged,
            ..
        } = &self.tally;
        self.findings.faults().next().is_none()
            && late.is_empty()
            && *wrong_replies == 0
            && acknowledged.len() == self.payments
    }

    fn write_faults(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "| faults | {} |",
            Action::ALL.map(Action::name).join(" | ")
        )?;
        writeln!(f, "| --- |{}", " ---: |".repeat(Action::ALL.len()))?;
        for part in self
            .faults
            .iter()
            .map(|fault| fault.part)
            .collect::<BTreeSet<_>>()
        {
            let count = |action| {
                self.faults
                    .iter()
                    .filter(|fault| (fault.part, fault.action) == (part, action))
                    .count()
            };
            writeln!(
                f,
                "| {} | {} |",
                part.name(),
                Action::ALL
                    .map(|action| count(action).to_string())
                    .join(" | ")
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            tally, findings, ..
        } = self;
        self.write_faults(f)?;
        writeln!(f, "\n| seed {} | |\n| --- | ---: |", self.seed)?;
        let rows: [(&str, &dyn fmt::Display); 18] = [
            ("seconds until the last event", &self.took.as_secs()),
            ("faults", &self.faults.len()),
            (
                "full disks that the store complained of",
                &self.disks_felt_full,
            ),
            ("rolling upgrades", &u8::from(self.was_upgraded)),
            ("operators' corrections", &self.corrections),
            ("payments", &self.payments),
            ("payments acknowledged", &tally.acknowledged.len()),
            ("granted by a poll that beat the callback", &self.polled),
            ("callbacks sent", &tally.callbacks),
            ("of those, retries", &tally.retries),
            ("of those, sent to a paused or dead ingress", &tally.excused),
            ("events received again", &findings.redelivered),
            ("lost", &findings.lost.len()),
            ("doubled", &findings.doubled.len()),
            ("gaps", &findings.gaps.len()),
            ("wrong amounts, balances and audits", &findings.wrong.len()),
            (
                "refunds ordered or forgeries accepted",
                &tally.wrong_replies,
            ),
            ("late replies", &tally.late.len()),
        ];
        for (name, value) in rows {
            writeln!(f, "| {name} | {value} |")?;
        }
        for (deadline, slowest) in &tally.slowest {
            writeln!(
                f,
                "| slowest reply, {} s deadline | {} ms |",
                deadline.as_secs(),
                slowest.as_millis()
            )?;
        }
        writeln!(
            f,
            "| longest delay of the load generator itself | {} ms |",
            tally.own_delay.as_millis()
        )?;
        for fault in findings.faults().chain(&tally.late).take(EXAMPLES) {
            write!(f, "\n{fault}")?;
        }
        write!(f, "\n{}", if self.passed() { "PASSED" } else { "FAILED" })
    }
}
