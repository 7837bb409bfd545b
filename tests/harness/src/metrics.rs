//! Reads the Prometheus text format.

#[derive(Clone, Debug)]
pub struct Metrics {
    pub text: String,
}

impl Metrics {
    /// The sum of the series of `name` that have all these labels, each rounded down. Zero if none has.
    pub fn sum(&self, name: &str, labels: &[(&str, &str)]) -> i64 {
        assert!(self.text.contains(name), "no metric is named {name}");
        let value = |line: &str| {
            let (series, value) = line.rsplit_once(' ')?;
            let (series_name, has) = series.split_once('{').unwrap_or((series, ""));
            let has: Vec<_> = has.trim_end_matches('}').split(',').collect();
            let matches = labels
                .iter()
                .all(|(label, value)| has.contains(&&*format!("{label}=\"{value}\"")));
            (series_name == name && matches).then(|| value.parse::<f64>().expect("a number") as i64)
        };
        self.text.lines().filter_map(value).sum()
    }
}
