//! How much a case's results move when its spacing and its step shrink together.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use ssb_case::assemble::field_on;
use ssb_core::{Grid, Point, ScalarField};
use ssb_io::table::Table;
use ssb_io::text::{printable, short};

use crate::output::folder::Folder;
use crate::output::layout::RESOLVED;
use crate::output::summary::write_json;
use crate::{Case, Destination, Error, Observer, Options, Run, Summary};

const FILE: &str = "convergence.json";
const MAPS: [&str; 6] =
    ["activation", "beats/0001-activation", "beats/0001-apd", "frequency", "final", "final/phi_e"];
const TRACES: [&str; 6] =
    ["probes.csv", "totals.csv", "wall-flux.csv", "ecg.csv", "leads.csv", "electrograms.csv"];
/// The scheme's order. A higher one that is observed is not counted on.
const ORDER: f64 = 2.0;
/// Thickening errs by about as much at any coarse spacing, so refining need not show it. It is allowed what
/// waves that are faster by this share would change, and at least this share of any result.
const SPEED_ERROR: f64 = 0.04;
const LEAST_ERROR: f64 = 0.02;

/// The result of [`converge`], and the contents of `convergence.json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Convergence {
    /// The version of this layout.
    pub format: u32,
    /// The factor from each level's spacing and step to the next's.
    pub ratio: f64,
    /// The spacing of each level, starting with the case's own.
    pub spacings: [Vec<f64>; 3],
    /// Their steps.
    pub steps: [f64; 3],
    /// Whether the fronts are thickened. No order is then trusted, and each error has an allowance for that.
    pub is_thickened: bool,
    /// One for each measurement, map and trace.
    pub trends: Vec<Trend>,
}

/// How one result moves. For a map or a trace, sizes and changes are root mean squares.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// What it is.
    pub name: String,
    /// Its value on each level, or its size.
    pub values: [f64; 3],
    /// From the first level to the second, and from there to the third.
    pub changes: [f64; 2],
    /// The order that those show, if they shrink steadily.
    pub order: Option<f64>,
    /// An estimate of the error of the case's own result. Without an order, it is only their sum.
    pub error: f64,
}

impl Trend {
    /// From as many values on each level, of which those that any level lacks are left out.
    fn new(name: String, levels: [&[f64]; 3], ratio: f64) -> Option<Self> {
        let rows = (0..levels.iter().map(|values| values.len()).min()?)
            .map(|row| levels.map(|values| values[row]));
        let rows: Vec<[f64; 3]> =
            rows.filter(|row| row.iter().all(|value| value.is_finite())).collect();
        let mean =
            |of: &dyn Fn(&[f64; 3]) -> f64| rows.iter().map(of).sum::<f64>() / rows.len() as f64;
        let values = if !rows.is_empty() && levels[0].len() == 1 {
            rows[0]
        } else {
            [0, 1, 2].map(|level| mean(&|row| row[level].powi(2)).sqrt())
        };
        let changes @ [first, second] =
            [0, 1].map(|level| mean(&|row| (row[level + 1] - row[level]).powi(2)).sqrt());
        let is_steady =
            mean(&|[a, b, c]| (b - a) * (c - b)) > 0.0 && first > 1e-9 * values[2].abs();
        let order =
            Some((first / second).ln() / ratio.ln()).filter(|&order| is_steady && order >= 0.5);
        let error = order
            .map_or(first + second, |order| first + second / (1.0 - ratio.powf(-order.min(ORDER))));
        (!rows.is_empty()).then_some(Self { name, values, changes, order, error })
    }

    /// `faster` goes from the case's own result to that with faster waves.
    fn allow_for_thickening(&mut self, faster: Option<&Self>) {
        let allowance =
            faster.map_or(0.0, |own| own.changes[0]).max(LEAST_ERROR * self.values[0].abs());
        (self.order, self.error) = (None, self.changes[0] + self.changes[1] + allowance);
    }
}

struct Refinement {
    summary: Summary,
    folder: PathBuf,
}

impl Refinement {
    fn grid(&self) -> Option<Grid> {
        Grid::new(&self.summary.grid.shape, &self.summary.grid.spacing, &self.summary.grid.origin)
            .ok()
    }

    fn map(&self, name: &str, points: &[Point]) -> Option<Vec<f64>> {
        let mut values = vec![0.0; points.len()];
        field_on(self.grid()?, &std::fs::read(self.folder.join(format!("{name}.npy"))).ok()?)?
            .evaluate(0.0, points, &mut values);
        Some(values)
    }

    /// The centres of its cells inside the wall.
    fn points(&self) -> Option<Vec<Point>> {
        let grid = self.grid()?;
        let centers: Vec<Point> =
            (0..grid.cells()).map(|offset| grid.center(grid.index(offset))).collect();
        Some(
            self.map("phi", &centers)?
                .into_iter()
                .zip(centers)
                .filter(|(phi, _)| *phi >= 0.5)
                .map(|(_, center)| center)
                .collect(),
        )
    }
}

fn on_all<T>(levels: [&Refinement; 3], read: impl Fn(&Refinement) -> Option<T>) -> Option<[T; 3]> {
    Some([read(levels[0])?, read(levels[1])?, read(levels[2])?])
}

fn trends(levels: [&Refinement; 3], ratio: f64) -> Vec<Trend> {
    let first = &levels[0].summary;
    let mut trends = Vec::new();
    let mut add = |name: String, values: Option<[Vec<f64>; 3]>| {
        trends.extend(
            values.and_then(|values| Trend::new(name, values.each_ref().map(Vec::as_slice), ratio)),
        );
    };
    add("volume".to_owned(), on_all(levels, |level| Some(vec![level.summary.volume])));
    for name in first.measurements.keys() {
        add(
            name.clone(),
            on_all(levels, |level| Some(vec![*level.summary.measurements.get(name)?])),
        );
    }
    let points = levels[0].points().unwrap_or_default();
    for map in MAPS.map(|map| {
        let voltage = first.states.get(first.voltage).filter(|_| map == "final");
        voltage.map_or(map.to_owned(), |name| format!("final/{name}"))
    }) {
        add(format!("{map}.npy"), on_all(levels, |level| level.map(&map, &points)));
    }
    for file in TRACES {
        let Some(tables) =
            on_all(levels, |level| Table::read(&std::fs::read(level.folder.join(file)).ok()?).ok())
        else {
            continue;
        };
        for (column, title) in tables[0].titles.iter().enumerate().skip(1) {
            add(
                format!("{file}: {title}"),
                Some(
                    tables
                        .each_ref()
                        .map(|table| table.columns.get(column).cloned().unwrap_or_default()),
                ),
            );
        }
    }
    trends
}

/// Runs a case three times, each `ratio` times finer than the last, and compares the results.
///
/// The default ratio is 1.5, or 2 if an axis is periodic and so needs a whole number of cells. With thickened
/// fronts, a fourth run finds what an error in speed would change.
///
/// # Errors
/// If the ratio is not from 1.1 to 4, or a run fails.
pub fn converge(
    case: &Case,
    options: &Options,
    ratio: Option<f64>,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Convergence, Error> {
    if let Some(ratio) = ratio.filter(|ratio| !(1.1..=4.0).contains(ratio)) {
        return Err(Error::input(format!("--ratio is {ratio}"), "choose from 1.1 to 4"));
    }
    Folder::check(destination)?;
    let run = |level: &str, note: &str, case: &Case, options: &Options| {
        observer.note("level", note);
        let folder = destination.folder.join(format!("level-{level}"));
        let own = Destination { folder: folder.clone(), resume: false, ..destination.clone() };
        let run = Run::new(case).options(options.clone()).observer(observer).output(own);
        run.summarize().map(|summary| Refinement { summary, folder })
    };
    let first = run("1", "1 of 3", case, options)?;
    let mut folder =
        Folder::create(&Destination { force: true, ..destination.clone() }, &[FILE.to_owned()])?;
    let ratio =
        ratio.unwrap_or(if first.summary.case().grid.periodic.is_empty() { 1.5 } else { 2.0 });
    // The resolved case holds the choices that were made for the first, such as when to sample.
    let finer = |number: usize| {
        let factor = ratio.powi(number as i32 - 1);
        let mut finer = Options::default();
        finer.spacing = first.summary.grid.spacing.iter().map(|spacing| spacing / factor).collect();
        let mut case = Case::load(first.folder.join(RESOLVED))?;
        for (entry, patch) in case.grid.refine.iter_mut().zip(&first.summary.patches) {
            let each = patch.grid.spacing.iter().map(|spacing| (spacing / factor).into());
            entry.spacing = ssb_case::schema::PerAxis::Each(each.collect());
        }
        match case.time.as_mut().zip(first.summary.adaptation) {
            Some((time, adapted)) => {
                time.tolerance = Some((adapted.tolerance / factor.powf(ORDER)).max(1e-9).into())
            }
            None => finer.step = first.summary.step.map(|step| step / factor),
        }
        finer.threads = options.threads;
        run(&number.to_string(), &format!("{number} of 3"), &case, &finer)
    };
    let (second, third) = (finer(2)?, finer(3)?);
    let levels = [&first, &second, &third];
    let (mut found, is_thickened) = (trends(levels, ratio), first.summary.thickening.is_some());
    if is_thickened {
        let (mut case, mut own) = (Case::load(first.folder.join(RESOLVED))?, Options::default());
        case.diffusion
            .iter_mut()
            .flatten()
            .for_each(|(_, own)| own.scale((1.0 + SPEED_ERROR).powi(2)));
        own.threads = options.threads;
        let faster = run("1-faster", "1 again, with faster waves", &case, &own)?;
        let shifts = trends([&first, &faster, &faster], ratio);
        for trend in found.iter_mut().filter(|trend| trend.name != "volume") {
            trend.allow_for_thickening(shifts.iter().find(|shift| shift.name == trend.name));
        }
    }
    let convergence = Convergence {
        format: 1,
        ratio,
        spacings: levels.map(|level| level.summary.grid.spacing.clone()),
        steps: levels.map(|level| level.summary.step.unwrap_or_default()),
        is_thickened,
        trends: found,
    };
    write_json(&mut folder, FILE, &convergence)?;
    Ok(convergence)
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.trends.iter().map(|trend| printable(&trend.name)).collect();
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).max(7);
        let mut row = |name: &str, [a, b, c]: [String; 3], order: &str, error: &str| {
            writeln!(
                f,
                "{}",
                format!("{name:width$} {a:>11} {b:>11} {c:>11} {order:>6}  {error}").trim_end()
            )
        };
        row("spacing", self.spacings.each_ref().map(|spacing| short(spacing[0])), "", "")?;
        row("step", self.steps.map(short), "order", "error of the first")?;
        for (trend, name) in self.trends.iter().zip(&names) {
            let share = trend.error / trend.values[2].abs();
            let error = match trend.order {
                _ if trend.error == 0.0 || share < 1e-9 => "none".to_owned(),
                Some(_) => format!("{:.1e} ({:.2}%)", trend.error, 100.0 * share),
                None if self.is_thickened => {
                    format!("up to {:.1e} ({:.2}%), with thickening", trend.error, 100.0 * share)
                }
                None => {
                    format!("unsteady: it moved by {:.1e} ({:.2}%)", trend.error, 100.0 * share)
                }
            };
            row(
                name,
                trend.values.map(short),
                &trend.order.map_or("-".to_owned(), |order| format!("{order:.1}")),
                &error,
            )?;
        }
        Ok(())
    }
}
