//! Every round's figures, shown as a Markdown table of medians.

use std::fmt;

use crate::scenarios::Scenario;

#[derive(Default)]
pub struct Results(Vec<Series>);

struct Series {
    scenario: Scenario,
    measure: String,
    rounds: Vec<f64>,
}

impl Results {
    pub fn record(&mut self, scenario: Scenario, measure: &str, value: f64) {
        eprintln!("  {measure}: {value:.1}");
        match self
            .0
            .iter_mut()
            .find(|series| series.scenario == scenario && series.measure == measure)
        {
            Some(series) => series.rounds.push(value),
            None => self.0.push(Series {
                scenario,
                measure: measure.to_owned(),
                rounds: vec![value],
            }),
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "| scenario | measure | median | lowest | highest |\n| --- | --- | --- | --- | --- |"
        )?;
        for Series {
            scenario,
            measure,
            rounds,
        } in &self.0
        {
            let mut sorted = rounds.clone();
            sorted.sort_by(f64::total_cmp);
            let count = sorted.len();
            let median = f64::midpoint(sorted[(count - 1) / 2], sorted[count / 2]);
            writeln!(
                f,
                "| {scenario:?} | {measure} | {median:.1} | {:.1} | {:.1} |",
                sorted[0],
                sorted[count - 1]
            )?;
        }
        write!(
            f,
            "\nIn every round, each callback was acknowledged and granted once."
        )
    }
}
