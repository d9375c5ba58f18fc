//! The course of a pulse in time, whose integral each step delivers exactly.

use std::ops::Range;

use ssb_core::{Point, ScalarField};

/// A formula is first looked at this often within its pulse. A narrower spike needs a table.
const FIRST_ROWS: usize = 1 << 14;
/// It gets more rows until it is this close to straight between them, as a share of its largest value.
const STRAIGHTNESS: f64 = 1e-7;
const MOST_HALVINGS: i32 = 24;
const MOST_ROWS: usize = 1 << 21;

/// Linear between its rows, and zero outside them.
pub(crate) struct Waveform {
    times: Vec<f64>,
    values: Vec<f64>,
    /// The integral up to each row.
    integrals: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Row {
    time: f64,
    value: f64,
}

impl Waveform {
    /// There is at least one row, and the times do not fall.
    pub fn new(times: Vec<f64>, values: Vec<f64>) -> Self {
        let mut integrals = vec![0.0];
        for (ends, heights) in times.windows(2).zip(values.windows(2)) {
            let area = (ends[1] - ends[0]) * heights[0].midpoint(heights[1]);
            integrals.push(integrals[integrals.len() - 1] + area);
        }
        Self { times, values, integrals }
    }

    /// Tabulates a formula of time from 0 to `duration`, unless it is not finite or swings too often.
    pub fn of_formula(formula: &dyn ScalarField, duration: f64) -> Option<Self> {
        let at = |time: f64| {
            let mut value = [0.0];
            formula.evaluate(time, &[[0.0; 3]], &mut value);
            Row { time, value: value[0] }
        };
        let spacing = duration / FIRST_ROWS as f64;
        // The next row last.
        let mut ahead: Vec<Row> =
            (0..=FIRST_ROWS).rev().map(|row| at(spacing * row as f64)).collect();
        let tolerance =
            STRAIGHTNESS * ahead.iter().fold(0.0, |most, row| row.value.abs().max(most));
        let mut rows = vec![ahead.pop()?];
        while let Some(&next) = ahead.last() {
            let last = rows[rows.len() - 1];
            let middle = at(last.time.midpoint(next.time));
            let bend = (middle.value - last.value.midpoint(next.value)).abs();
            if !bend.is_finite() || rows.len() > MOST_ROWS {
                return None;
            } else if bend > tolerance
                && next.time - last.time > spacing * 0.5f64.powi(MOST_HALVINGS)
            {
                ahead.push(middle);
            } else {
                rows.extend(ahead.pop());
            }
        }
        let (times, values) = rows.into_iter().map(|row| (row.time, row.value)).unzip();
        Some(Self::new(times, values))
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The last row at or before `time`, and the value at `time`, if that lies between two rows.
    fn locate(&self, time: f64) -> Option<(usize, f64)> {
        let row = self.times.partition_point(|&other| other <= time).checked_sub(1)?;
        let share = (time - self.times[row]) / (self.times.get(row + 1)? - self.times[row]);
        Some((row, self.values[row] + share * (self.values[row + 1] - self.values[row])))
    }

    fn integral(&self, time: f64) -> f64 {
        match self.locate(time) {
            Some((row, value)) => {
                self.integrals[row] + (time - self.times[row]) * value.midpoint(self.values[row])
            }
            None if time < self.times[0] => 0.0,
            None => self.integrals[self.integrals.len() - 1],
        }
    }
}

impl ScalarField for Waveform {
    fn evaluate(&self, time: f64, _: &[Point], values: &mut [f64]) {
        values.fill(self.locate(time).map_or(0.0, |(_, value)| value));
    }

    fn mean(&self, Range { start, end }: Range<f64>, points: &[Point], values: &mut [f64]) {
        if end > start {
            values.fill((self.integral(end) - self.integral(start)) / (end - start));
        } else {
            self.evaluate(start, points, values);
        }
    }
}
