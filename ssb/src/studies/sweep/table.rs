//! What the runs of a sweep have measured, as a table and as charts.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use ssb_io::picture::{Chart, Marks, Series, sheet_of};
use ssb_io::table::{title_row, write_row};
use ssb_io::text::short;

use crate::{Define, Error, Input, Results, Status, Table};
use ssb_io::text::labelled;

/// The tables whose last rows count as measurements.
const FINAL_ROWS: [&str; 2] = ["totals", "probes"];
const MOST_CHARTS: usize = 48;

/// The outcome of one combination.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[non_exhaustive]
pub struct SweptRun {
    /// That of its folder, under `runs`.
    pub name: String,
    /// The constants that were set.
    pub values: IndexMap<String, f64>,
    /// `Done` or `Failed`.
    pub status: Status,
    /// Why it failed.
    pub error: Option<String>,
    /// Reasons to doubt its result.
    pub warnings: Vec<String>,
    /// Its summary's, and the last row of its probes and its totals.
    pub measurements: IndexMap<String, f64>,
    /// Of those measurements, where they are known.
    pub units: IndexMap<String, String>,
    /// The path and the checksum of each file on the disk that it read, besides the case.
    pub(super) inputs: IndexMap<String, String>,
}

impl SweptRun {
    pub(super) fn new(name: String, defines: &[Define], outcome: &Result<Results, Error>) -> Self {
        let mut run = Self {
            name,
            values: defines.iter().map(|own| (own.name.clone(), own.value)).collect(),
            status: if outcome.is_ok() { Status::Done } else { Status::Failed },
            error: outcome.as_ref().err().map(|error| error.message().to_owned()),
            warnings: Vec::new(),
            measurements: IndexMap::new(),
            units: IndexMap::new(),
            inputs: IndexMap::new(),
        };
        let Ok(results @ Results { summary, .. }) = outcome else { return run };
        let mut measure = |name: String, value: f64, key: String| {
            run.units.extend(summary.units.get(&key).map(|unit| (name.clone(), unit.clone())));
            run.measurements.extend(value.is_finite().then_some((name, value)));
        };
        for (name, &value) in &summary.measurements {
            measure(name.clone(), value, format!("measurements/{name}"));
        }
        for (name, table) in results.tables().filter(|(name, _)| FINAL_ROWS.contains(name)) {
            for title in &table.titles()[1..] {
                let last = table.column(title).ok().and_then(<[f64]>::last);
                measure(
                    format!("final {title}"),
                    *last.unwrap_or(&f64::NAN),
                    format!("{name}/{title}"),
                );
            }
        }
        let is_on_disk = |own: &&Input| std::path::Path::new(&own.path).is_absolute();
        let on_disk = summary.inputs.iter().skip(1).filter(is_on_disk);
        run.inputs = on_disk.map(|own| (own.path.clone(), own.sha256.clone())).collect();
        run.warnings = summary.warnings.clone();
        run
    }
}

/// The result of [`sweep`](crate::sweep).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// The constants that were set.
    pub constants: Vec<String>,
    /// One for each combination, with the last constant changing fastest.
    pub runs: Vec<SweptRun>,
}

impl Sweep {
    fn measured(&self) -> IndexSet<&String> {
        self.runs.iter().flat_map(|run| run.measurements.keys()).collect()
    }

    /// A row for each run, with the constants and then the measurements. One that a run lacks is NaN.
    pub fn table(&self) -> Table {
        let measured = self.measured();
        let title = |name: &&String| match self.constants.contains(name) {
            true => format!("measured {name}"),
            false => (*name).clone(),
        };
        let mut table =
            Table::new(self.constants.iter().cloned().chain(measured.iter().map(title)).collect());
        for run in &self.runs {
            let found =
                measured.iter().map(|name| *run.measurements.get(*name).unwrap_or(&f64::NAN));
            table.push(self.constants.iter().map(|name| run.values[name]).chain(found));
        }
        table
    }

    pub(super) fn to_csv(&self) -> Vec<u8> {
        let (table, words) = (self.table(), ["status", "warnings", "error", "folder"]);
        let mut text =
            title_row(&[table.titles(), &words.map(str::to_owned)].concat()).into_bytes();
        for (row, run) in table.rows().zip(&self.runs) {
            write_row(&mut text, row);
            text.pop();
            let error = run.error.clone().unwrap_or_default();
            let words = [
                run.status.word().to_owned(),
                run.warnings.join("; "),
                error,
                format!("runs/{}", run.name),
            ];
            text.extend(format!(",{}", title_row(&words)).bytes());
        }
        text
    }

    /// Each measurement against the constant with the most values, with a line for each setting of the others.
    pub(super) fn to_svg(&self) -> String {
        let count = |name: &&String| {
            self.runs.iter().map(|run| run.values[*name].to_bits()).collect::<IndexSet<_>>().len()
        };
        let Some(across) = self.constants.iter().rev().max_by_key(count) else {
            return sheet_of(&[]);
        };
        let is_other = |name: &&String| *name != across && count(name) > 1;
        let others: Vec<&String> = self.constants.iter().filter(is_other).collect();
        let mut lines: IndexMap<Vec<u64>, Vec<&SweptRun>> = IndexMap::new();
        for run in &self.runs {
            lines
                .entry(others.iter().map(|own| run.values[*own].to_bits()).collect())
                .or_default()
                .push(run);
        }
        lines
            .values_mut()
            .for_each(|runs| runs.sort_by(|a, b| a.values[across].total_cmp(&b.values[across])));
        let chart = |name: &String| {
            let series = |runs: &Vec<&SweptRun>| {
                let setting =
                    others.iter().map(|own| format!("{own} = {}", short(runs[0].values[*own])));
                let point = |run: &&SweptRun| {
                    [run.values[across], *run.measurements.get(name).unwrap_or(&f64::NAN)]
                };
                Series::new(
                    &setting.collect::<Vec<_>>().join(", "),
                    runs.iter().map(point).collect(),
                )
            };
            let unit = self.runs.iter().find_map(|run| run.units.get(name));
            let up = labelled(name, unit.map_or("", String::as_str));
            Chart::new(&up, across, lines.values().map(series).collect(), Marks::LineAndDots)
        };
        sheet_of(&self.measured().into_iter().take(MOST_CHARTS).map(chart).collect::<Vec<_>>())
    }
}
