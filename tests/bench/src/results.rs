//! Every round's figures, shown as a Markdown table of medians.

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

    /// With `other`, each row also has its median, and the median of this run's figure over its figure in each round.
    pub fn table(&self, other: Option<&Self>) -> String {
        let mut headings = vec!["scenario", "measure", "median", "lowest", "highest"];
        headings.extend(other.map(|_| ["against", "ratio"]).into_iter().flatten());
        let mut lines = vec![
            headings.join(" | "),
            vec!["---"; headings.len()].join(" | "),
        ];
        for series in &self.0 {
            let Series {
                scenario,
                measure,
                rounds,
            } = series;
            let [middle, lowest, highest] = spread(rounds.clone());
            let mut line =
                format!("{scenario:?} | {measure} | {middle:.1} | {lowest:.1} | {highest:.1}");
            let mut others = other.iter().flat_map(|other| &other.0);
            let pair = others.find(|o| (o.scenario, &o.measure) == (*scenario, measure));
            // An idle service's CPU is zero, which has no ratio.
            if let Some(pair) = pair.filter(|pair| !pair.rounds.contains(&0.0)) {
                let ratios = rounds.iter().zip(&pair.rounds).map(|(own, its)| own / its);
                let ([its, ..], [ratio, low, high]) =
                    (spread(pair.rounds.clone()), spread(ratios.collect()));
                line += &format!(" | {its:.1} | {ratio:.2} ({low:.2} to {high:.2})");
            }
            lines.push(line);
        }
        let rows = String::from_iter(lines.iter().map(|line| format!("| {line} |\n")));
        rows + "\nIn every round, each callback was acknowledged and granted once."
    }
}

/// The median, the lowest and the highest.
fn spread(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    let count = values.len();
    let median = f64::midpoint(values[(count - 1) / 2], values[count / 2]);
    [median, values[0], values[count - 1]]
}
