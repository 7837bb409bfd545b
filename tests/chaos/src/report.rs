//! A run's figures, as Markdown tables.

use std::{collections::BTreeSet, fmt, time::Duration};

use crate::{Findings, faults::Damage, platforms::Tally, schedule::Action};

const EXAMPLES: usize = 20;

#[derive(Default)]
pub struct Report {
    pub(crate) seed: u64,
    pub(crate) took: Duration,
    pub(crate) payments: usize,
    /// Those that were acknowledged before the last fault was undone.
    pub(crate) paid_under_faults: usize,
    pub(crate) polled: usize,
    /// By the events that took a grant back.
    pub corrections: usize,
    /// How often each feature was used. A run that never used one has not checked it, and fails.
    pub(crate) exercised: Vec<(&'static str, usize)>,
    pub(crate) damage: Damage,
    pub(crate) tally: Tally,
    pub findings: Findings,
}

impl Report {
    pub fn passed(&self) -> bool {
        self.is_sound() && self.tally.late.is_empty()
    }

    /// Everything but the time that replies took, which a busy machine can spoil.
    pub fn is_sound(&self) -> bool {
        self.findings.faults().next().is_none()
            && self.tally.wrong_replies == 0
            && self.tally.acknowledged.len() == self.payments
            && self.unexercised().next().is_none()
    }

    fn unexercised(&self) -> impl Iterator<Item = &str> {
        let unused = self.exercised.iter().filter(|(_, count)| *count == 0);
        unused.map(|(name, _)| *name)
    }

    fn write_faults(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "| faults | {} |",
            Action::ALL.map(Action::name).join(" | ")
        )?;
        writeln!(f, "| --- |{}", " ---: |".repeat(Action::ALL.len()))?;
        for part in (self.damage.faults)
            .iter()
            .map(|fault| fault.part)
            .collect::<BTreeSet<_>>()
        {
            let count = |action| {
                self.damage
                    .faults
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
        let rows: [(&str, &dyn fmt::Display); 19] = [
            ("seconds until the last event", &self.took.as_secs()),
            ("faults", &self.damage.faults.len()),
            (
                "full disks that the store complained of",
                &self.damage.disks_felt_full,
            ),
            ("processes upgraded under load", &self.damage.upgraded),
            ("operators' corrections", &self.corrections),
            ("payments", &self.payments),
            ("payments acknowledged", &tally.acknowledged.len()),
            (
                "of those, before the last fault ended",
                &self.paid_under_faults,
            ),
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
        for (name, count) in &self.exercised {
            writeln!(f, "| {name} | {count} |")?;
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
        for name in self.unexercised() {
            write!(f, "\nthis never happened, so it was not checked: {name}")?;
        }
        for fault in findings.faults().chain(&tally.late).take(EXAMPLES) {
            write!(f, "\n{fault}")?;
        }
        write!(f, "\n{}", if self.passed() { "PASSED" } else { "FAILED" })
    }
}

#[cfg(test)]
mod tests {
    use topup_harness::Platform;

    use super::*;

    #[test]
    fn a_late_reply_a_wrong_one_or_an_unanswered_payment_fails_the_run() {
        let passes = |spoil: fn(&mut Tally)| {
            let mut report = Report {
                payments: 1,
                ..Report::default()
            };
            report.tally.acknowledged.insert(0);
            spoil(&mut report.tally);
            report.passed()
        };
        const TOOK: Duration = Duration::from_millis(2_001);
        assert!(passes(|tally| tally.time(
            Platform::Junhai,
            TOOK,
            String::new
        )));
        assert!(!passes(|tally| tally.time(
            Platform::Vronline,
            TOOK,
            String::new
        )));
        assert!(!passes(|tally| tally.wrong_replies = 1));
        assert!(!passes(|tally| tally.acknowledged.clear()));
    }

    #[test]
    fn a_feature_that_was_never_used_fails_the_run() {
        let report = |pauses| Report {
            exercised: vec![("webhooks", 3), ("pauses", pauses)],
            ..Report::default()
        };
        assert!(report(1).is_sound());
        assert!(!report(0).is_sound());
        assert!(report(0).to_string().ends_with("checked: pauses\nFAILED"));
    }
}
