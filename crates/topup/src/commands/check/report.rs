//! What `topup check --connect` found, a line a fact.

use std::fmt::{Display, Write as _};

use anyhow::ensure;

#[derive(Default)]
pub struct Report {
    text: String,
    failures: Vec<String>,
}

impl Report {
    /// Starts the lines about one store.
    pub fn section(&mut self, title: impl Display) {
        let _ = writeln!(self.text, "\n{title}");
    }

    pub fn fine(&mut self, fact: impl Display) {
        self.line("ok", fact);
    }

    /// Reports something that topup can run with, but that is a risk unless it was chosen on purpose.
    pub fn warn(&mut self, risk: impl Display) {
        self.line("warning", risk);
    }

    /// topup would not run. `fault` gives the cause and the fix.
    pub fn fail(&mut self, fault: impl Display) {
        self.line("error", &fault);
        self.failures.push(fault.to_string());
    }

    /// Prints it all, and fails if any line did.
    pub fn finish(self) -> anyhow::Result<()> {
        crate::commands::print(|out| out.write_all(self.text.as_bytes()))?;
        ensure!(
            self.failures.is_empty(),
            "{}",
            self.failures.join("\ntopup: ")
        );
        Ok(())
    }

    fn line(&mut self, level: &str, text: impl Display) {
        let _ = writeln!(self.text, "  {level:<8} {text}");
    }
}
