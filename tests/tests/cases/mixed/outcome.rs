//! Runs a mix, and tells how far two runs are apart.

use std::ops::ControlFlow;

use ssb::{Case, Destination, Error, Observer, Options, Results, Run, Silent, Stored};
use tempfile::TempDir;

use super::draw::{Mix, Point};
use super::text::Writer;
use super::view::View;

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Plain,
    OnThreads,
    /// Interrupted on the way, and resumed.
    Resumed,
}

struct Interrupter;

impl Observer for Interrupter {
    fn progress(&self, time: f64, end: f64) -> ControlFlow<()> {
        if time < 0.13 * end { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

pub struct Outcome {
    pub results: Results,
    pub text: String,
    view: View,
}

/// How far two runs are apart in one thing, as a share of its size.
pub struct Gap {
    pub name: String,
    pub share: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, f64::max)
}

/// The mean over `pairs`, against `size`. A value that only one has counts in full.
fn gap(name: &str, pairs: impl Iterator<Item = (f64, f64)>, size: f64) -> Gap {
    let share = |(a, b): (f64, f64)| match (a.is_nan(), b.is_nan()) {
        (false, false) if a != b => (a - b).abs() / size,
        (this, other) => f64::from(this != other),
    };
    Gap { name: name.to_owned(), share: mean(&pairs.map(share).collect::<Vec<_>>()) }
}

impl Outcome {
    /// A failure comes with the case's text.
    pub fn new(mix: &Mix, view: View, end: f64, way: Way) -> Result<Self, (Error, String)> {
        let mut scratch = TempDir::new().unwrap();
        scratch.disable_cleanup(std::env::var_os("SSB_KEEP_MIXES").is_some());
        let text = Writer { mix, view, end, folder: scratch.path() }.text();
        let (path, out) = (scratch.path().join("case.ron"), scratch.path().join("out"));
        std::fs::write(&path, &text).unwrap();
        let mut options = Options::default();
        options.threads = Some(if way == Way::OnThreads { 3 } else { 1 });
        let results = Case::load(&path).and_then(|case| {
            let run = || Run::new(&case).options(options.clone()).observer(&Silent);
            if way != Way::Resumed {
                return run().solve();
            }
            let mut destination = Destination::new(&out);
            assert!(run().observer(&Interrupter).output(destination.clone()).solve().is_err());
            destination.resume = true;
            let results = run().output(destination).solve()?;
            Stored::open(&out)?.complete(results)
        });
        results
            .map(|results| Self { results, text: text.clone(), view })
            .map_err(|error| (error, text))
    }

    /// The values of a field in the cells that are mostly inside, each with that of `other` at the same place.
    pub fn pairs(
        &self,
        other: &Self,
        name: &str,
        counts: impl Fn(Point) -> bool,
    ) -> Vec<(f64, f64)> {
        let (Ok(field), Ok(theirs)) = (self.results.field(name), other.results.field(name)) else {
            return Vec::new();
        };
        let (grid, values) = (theirs.domain().grid(), theirs.to_array());
        let cells = field.domain().points().zip(field.iter()).zip(field.phi());
        let pair = |((center, value), _): (([f64; 3], f64), _)| {
            let there = other.view.coordinates(self.view.point_of(&center[..grid.dimensions()]));
            let place = |axis: usize| (there[axis] - grid.origin()[axis]) / grid.spacing()[axis];
            let index: Vec<usize> =
                (0..there.len()).map(|axis| place(axis).round() as usize).collect();
            let is_centre =
                (0..there.len()).all(|axis| (place(axis) - index[axis] as f64).abs() < 1e-6);
            let found = if is_centre { values.get(&index[..]).copied() } else { theirs.at(&there) };
            (value, found.unwrap_or(f64::NAN))
        };
        cells.filter(|((center, _), phi)| **phi > 0.6 && counts(*center)).map(pair).collect()
    }

    pub fn field_gap(&self, other: &Self, name: &str) -> Gap {
        let pairs = self.pairs(other, name, |_| true);
        gap(name, pairs.iter().copied(), largest(pairs.iter().map(|pair| pair.0)).max(1e-2))
    }

    /// In the fields, the traces and the measurements that both have.
    pub fn gaps(&self, other: &Self) -> Vec<Gap> {
        let fields = ["phi", "final/v", "final/w", "final/m", "final/phi_e", "activation"];
        let mut gaps: Vec<Gap> = fields.iter().map(|name| self.field_gap(other, name)).collect();
        for (name, table) in self.results.tables().filter(|(name, _)| *name != "beats") {
            for title in &table.titles()[1..] {
                let theirs = other.results.table(name).and_then(|table| table.column(title));
                let (ours, theirs) = (table.column(title).unwrap(), theirs.unwrap_or_default());
                let pairs = (0..ours.len())
                    .map(|row| (ours[row], theirs.get(row).copied().unwrap_or(f64::NAN)));
                // The extremes are those of single cells.
                if !(title.contains("min") || title.contains("max")) {
                    gaps.push(gap(
                        &format!("{name}: {title}"),
                        pairs,
                        largest(ours.iter().copied()).max(0.5),
                    ));
                }
            }
        }
        for (name, &value) in &self.results.summary.measurements {
            let theirs = other.results.summary.measurements.get(name).copied();
            let size = match () {
                _ if name.starts_with("share") => 1.0,
                // As in the map that it is read from.
                _ if name.starts_with("activation time") => {
                    self.results.summary.measurements["last activation time"]
                }
                _ => value.abs().max(0.1),
            };
            gaps.extend(
                theirs
                    .filter(|_| !name.contains("last"))
                    .map(|it| gap(name, [(value, it)].into_iter(), size)),
            );
        }
        gaps
    }
}
