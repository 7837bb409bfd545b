//! Charts as inline SVG. Widths are percentages, so they fit any window while their text keeps its size.

use maud::{Markup, html};

const TOP: i64 = 10;
const PLOT: i64 = 170;
const GRID_STEPS: i64 = 4;
const MAX_LABELS: usize = 6;

pub struct Column {
    pub label: String,
    pub href: String,
    /// One for each series, stacked from the bottom.
    pub values: Vec<i64>,
}

pub struct Chart<'a> {
    pub title: &'a str,
    pub series: &'a [String],
    pub columns: Vec<Column>,
    /// Grid lines fall on multiples of this.
    pub unit: i64,
    pub axis_label: &'a dyn Fn(i64) -> String,
    pub value_label: fn(i64) -> String,
}

impl Column {
    fn total(&self) -> i64 {
        self.values
            .iter()
            .fold(0, |sum, value| sum.saturating_add(*value))
    }
}

impl Chart<'_> {
    pub fn draw(&self) -> Markup {
        let highest = self.columns.iter().map(Column::total).max().unwrap_or(0);
        let step = grid_step(highest, self.unit);
        let y = |value| TOP + PLOT - share(value, step.saturating_mul(GRID_STEPS), PLOT);
        let count = self.columns.len() as i64;
        // In hundredths of a column's width.
        let x = |hundredths| percent(share(hundredths, count * 100, 10_000));
        let label_every = self.columns.len().div_ceil(MAX_LABELS).max(1) as i64;
        html! {
            .chart {
                svg height=(TOP + PLOT + 24) role="img" aria-label=(self.title) {
                    @for line in 0..=GRID_STEPS {
                        @let value = step.saturating_mul(line);
                        line.grid x1="0" x2="100%" y1=(y(value)) y2=(y(value)) {}
                        text x="-8" y=(y(value) + 4) text-anchor="end" {
                            ((self.axis_label)(value / self.unit))
                        }
                    }
                    @for (index, column) in (0..).zip(&self.columns) {
                        a.column href=(column.href) tabindex="-1" {
                            title { (self.tooltip(column)) }
                            rect.hover x=(x(index * 100)) width=(x(100)) y=(TOP) height=(PLOT) {}
                            @for (series, (low, high)) in stack(&column.values) {
                                @let height = (y(low) - y(high)).max(1);
                                rect class={ "series" (series) } x=(x(index * 100 + 16)) width=(x(68))
                                    y=(y(low) - height) height=(height) {}
                            }
                        }
                        @if (count - 1 - index) % label_every == 0 {
                            text x=(x(index * 100 + 50)) y=(TOP + PLOT + 18) text-anchor="middle" { (column.label) }
                        }
                    }
                }
            }
        }
    }

    fn tooltip(&self, column: &Column) -> String {
        let parts = self
            .series
            .iter()
            .zip(&column.values)
            .filter(|(_, value)| **value != 0);
        let lines: Vec<_> = parts
            .map(|(name, value)| format!("\n{name}  {}", (self.value_label)(*value)))
            .collect();
        format!(
            "{}  {}{}",
            column.label,
            (self.value_label)(column.total()),
            lines.concat()
        )
    }
}

/// `part / whole`, on a scale to `scale`.
pub fn share(part: i64, whole: i64, scale: i64) -> i64 {
    let scaled = (i128::from(part) * i128::from(scale)).checked_div(whole.into());
    scaled
        .and_then(|scaled| scaled.try_into().ok())
        .unwrap_or(0)
}

fn percent(hundredths: i64) -> String {
    format!("{}.{:02}%", hundredths / 100, hundredths % 100)
}

/// Each series that has a value, with where its bar starts and ends.
fn stack(values: &[i64]) -> impl Iterator<Item = (usize, (i64, i64))> {
    let bars = values.iter().scan(0_i64, |top, value| {
        Some((std::mem::replace(top, top.saturating_add(*value)), *top))
    });
    bars.enumerate().filter(|(_, (low, high))| high > low)
}

/// The smallest round step such that [`GRID_STEPS`] of them reach `highest`.
fn grid_step(highest: i64, unit: i64) -> i64 {
    let powers = std::iter::successors(Some(unit), |power| power.checked_mul(10));
    let mut steps =
        powers.flat_map(|power| [1, 2, 3, 4, 5, 6, 8].map(|factor| power.saturating_mul(factor)));
    steps
        .find(|step| step.saturating_mul(GRID_STEPS) >= highest)
        .unwrap_or(i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_is_round_and_reaches_the_highest_column() {
        assert_eq!(grid_step(0, 100), 100);
        assert_eq!(grid_step(64_800, 100), 20_000);
        assert_eq!(grid_step(9, 1), 3);
        assert!(grid_step(i64::MAX, 100) > i64::MAX / GRID_STEPS);
    }

    #[test]
    fn series_stack_without_gaps() {
        assert_eq!(
            Vec::from_iter(stack(&[2, 0, 3])),
            [(0, (0, 2)), (2, (2, 5))]
        );
    }
}
