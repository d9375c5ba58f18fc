//! What a monitor is.

use indexmap::IndexMap;
use ssb_core::Archive;

use crate::maps::map::Map;
use crate::{Error, Solution, Table};

/// Measures a run at even intervals. It yields numbers, and knows no file.
///
/// Its rows make a [`Table`](crate::Table) of the results, and `NAME.csv` with a chart in an output folder.
/// Add it with [`Run::monitor`](crate::Run::monitor). For a closure, see [`monitor_fn`].
#[doc(alias = "callback", alias = "measurement")]
pub trait Monitor: Send {
    /// Its name and its columns. This is asked once.
    fn layout(&self) -> Layout;

    /// The numbers that a sample is made from.
    ///
    /// Sampling never shortens a step. For a time within one, this is called at both ends, and the two
    /// readings are interpolated. So keep what must happen once for each sample in [`record`](Self::record).
    ///
    /// # Errors
    /// Any error ends the run, which keeps what it has.
    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error>;

    /// Turns the reading for `time` into rows. By default it is one row as it is.
    fn record(&mut self, time: f64, reading: Vec<f64>) -> Vec<Row> {
        vec![Row::new(time, reading)]
    }

    /// Reports on the whole run, when that ends.
    fn conclude(&mut self, _solution: &Solution, _findings: &mut Findings) {}

    /// Adds to a checkpoint what it remembers from one sample to the next. Start the rows' names with its own.
    fn save(&self, _archive: &mut Archive) {}

    /// Takes that up again, when a run is resumed.
    ///
    /// # Errors
    /// If a row is missing.
    fn restore(&mut self, _archive: &Archive) -> Result<(), Error> {
        Ok(())
    }
}

/// What a monitor's results are called.
#[derive(Debug, Clone)]
pub struct Layout {
    pub(crate) name: String,
    pub(crate) columns: Vec<String>,
    /// One for each column, or none.
    pub(crate) measures: Vec<Measure>,
    /// The only states and outputs that it reads, if that is known. Others may then lag.
    pub(crate) quantities: Option<Vec<usize>>,
    /// Whether a reading has a value for each cell, and so is shared between ranks.
    pub(crate) reads_cells: bool,
    /// Whether it has a drawing of its own, in place of charts.
    pub(crate) is_drawn: bool,
}

/// What a column holds, which tells its unit.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Measure {
    Number,
    Length,
    /// Outside the cells.
    Potential,
    Quantity(usize),
    Integral(usize),
}

impl Layout {
    /// `name` is of letters, digits, `-` and `_`. `columns` are those after the time; with none, there is no table.
    pub fn new(name: &str, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        // Tables are read by their titles, so one that is taken gets a number.
        let mut taken = std::collections::HashSet::from(["time".to_owned()]);
        let distinct = |title: String| {
            let mut titles =
                [title.clone()].into_iter().chain((2..).map(|own| format!("{title} ({own})")));
            titles.find(|own| taken.insert(own.clone())).unwrap_or_default()
        };
        let columns = columns.into_iter().map(Into::into).map(distinct).collect();
        Self {
            name: name.to_owned(),
            columns,
            measures: Vec::new(),
            quantities: None,
            reads_cells: false,
            is_drawn: false,
        }
    }

    pub(crate) fn reading(self, quantities: &[usize]) -> Self {
        Self { quantities: Some(quantities.to_vec()), ..self }
    }

    pub(crate) fn measuring(self, measures: impl IntoIterator<Item = Measure>) -> Self {
        Self { measures: measures.into_iter().take(self.columns.len()).collect(), ..self }
    }

    pub(crate) fn has_table(&self) -> bool {
        !self.columns.is_empty()
    }

    /// With the time.
    pub(crate) fn titles(&self) -> Vec<String> {
        [&["time".to_owned()], &self.columns[..]].concat()
    }
}

/// One row of a monitor's table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// When it holds.
    pub time: f64,
    /// One for each column.
    pub values: Vec<f64>,
}

impl Row {
    /// From its parts.
    pub fn new(time: f64, values: impl Into<Vec<f64>>) -> Self {
        Self { time, values: values.into() }
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> {
        std::iter::once(self.time).chain(self.values.iter().copied())
    }
}

/// What is found when a run ends.
#[derive(Debug, Default)]
pub struct Findings {
    pub(crate) measurements: IndexMap<String, f64>,
    pub(crate) warnings: Vec<String>,
    pub(crate) map: Option<TitledMap>,
    /// Those of ssb's own monitors, besides what has the monitor's name.
    pub(crate) maps: Vec<Map>,
    pub(crate) tables: Vec<(&'static str, Table)>,
    /// In SVG.
    pub(crate) drawing: Option<String>,
    /// Each with its topic.
    pub(crate) notes: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub(crate) struct TitledMap {
    pub title: String,
    pub values: Vec<f64>,
}

impl Findings {
    /// Adds to the summary's measurements, unless `value` is not finite.
    pub fn measure(&mut self, name: &str, value: f64) {
        if value.is_finite() {
            self.measurements.insert(name.to_owned(), value);
        }
    }

    /// Adds a reason to doubt the result.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Gives a field under the monitor's name, with one value for each active cell. `title` is for its picture.
    pub fn set_map(&mut self, title: &str, values: Vec<f64>) {
        self.map = Some(TitledMap { title: title.to_owned(), values });
    }
}

struct Closure<F> {
    layout: Layout,
    read: F,
}

impl<F: FnMut(&Solution) -> Result<Vec<f64>, Error> + Send> Monitor for Closure<F> {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        (self.read)(solution)
    }
}

/// A monitor that only [reads](Monitor::read).
///
/// ```
/// let case: ssb::Case = r#"(
///     geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: 0.1),
///     model: Equations(states: {"u": 1}, rates: {"u": "-u"}), diffusion: {}, time: (end: 1),
/// )"#.parse()?;
/// let peak = ssb::monitor_fn("peak", ["u"], |now| Ok(vec![now.field("u")?.totals().max]));
/// let results = ssb::Run::new(&case).monitor(0.25, peak).solve()?;
/// assert!((results.table("peak")?.column("u")?[4] - (-1.0f64).exp()).abs() < 1e-3);
/// # Ok::<(), ssb::Error>(())
/// ```
pub fn monitor_fn<F, C>(name: &str, columns: C, read: F) -> impl Monitor + use<F, C>
where
    F: FnMut(&Solution) -> Result<Vec<f64>, Error> + Send,
    C: IntoIterator<Item: Into<String>>,
{
    Closure { layout: Layout::new(name, columns), read }
}
