//! Drawing a map or a trace again.

use std::io::Write;
use std::path::{Path, PathBuf};

use ndarray::Axis;
use ssb_core::{Domain, Point};
use ssb_io::picture::{
    Chart, Extent, Look, Palette, Section, View, Viewpoint, sheet_of, write_sheet,
};
use ssb_models::suggestion;

use super::{file_stem, own_folder, write};
use crate::output::{helix, looks, traces};
use crate::stored::padded;
use crate::{Error, Stored, StoredField, units};

const SIDES: std::ops::RangeInclusive<usize> = 200..=6000;

/// What to draw of an output folder, and how. What is left out is as in the folder's own picture.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[doc(alias = "figure", alias = "redraw")]
pub struct Plot {
    /// That of a field or of a table. Left out, it is the activation map, or else the first state.
    pub name: Option<String>,
    /// Of a table. Left out, they are all.
    pub columns: Vec<String>,
    /// The ends of the colour bar, or of a chart's upright axis.
    pub range: Option<[f64; 2]>,
    /// The ends of a chart's level axis.
    pub window: Option<[f64; 2]>,
    /// The colours of a map.
    pub palette: Option<Palette>,
    /// Where a solid is seen from.
    pub view: Option<Viewpoint>,
    /// Where it is cut.
    pub slice: Option<Section>,
    /// In pixels. Text and lines grow with it.
    pub width: Option<usize>,
    /// A map keeps its proportions, and fits within it. Charts take the proportions of the two.
    pub height: Option<usize>,
    /// In place of its own.
    pub title: Option<String>,
    /// A `.png`, or for charts an `.svg`. Left out, it is a PNG under `plots` in the folder.
    pub out: Option<PathBuf>,
    /// Whether `out` may be replaced.
    pub force: bool,
}

fn refuse<T>(message: impl Into<String>, help: &str) -> Result<T, Error> {
    Err(Error::input(message.into(), help))
}

impl Plot {
    /// Whether it is to be an SVG.
    fn check(&self) -> Result<bool, Error> {
        let is_rising = |&[low, high]: &[f64; 2]| (high - low).is_normal() && low < high;
        if let Some([low, high]) =
            self.range.into_iter().chain(self.window).find(|own| !is_rising(own))
        {
            return refuse(
                format!("the range from {low} to {high} is empty or has no end"),
                "give the lower end first",
            );
        }
        if let Some(side) =
            self.width.into_iter().chain(self.height).find(|own| !SIDES.contains(own))
        {
            return refuse(
                format!("the size is {side} pixels"),
                &format!("give from {} to {}", SIDES.start(), SIDES.end()),
            );
        }
        let Some(out) = &self.out else { return Ok(false) };
        if out.symlink_metadata().is_ok() && !self.force {
            return refuse(
                format!("{} exists", out.display()),
                "choose another with --out, or add --force to replace it",
            );
        }
        match out.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some(kind @ ("png" | "svg")) => Ok(kind == "svg"),
            _ => refuse(
                format!("{} is named as no picture", out.display()),
                "end it in .png, or for a chart in .svg",
            ),
        }
    }

    fn draw_charts(&self, mut charts: Vec<Chart>, is_svg: bool) -> Result<Vec<u8>, Error> {
        if self.palette.is_some() || self.view.is_some() || self.slice.is_some() {
            return refuse(
                "a chart has no palette, view or slice",
                "leave those out, or name a map",
            );
        }
        for chart in &mut charts {
            (chart.range, chart.window) = (self.range.or(chart.range), self.window);
            chart.title = self.title.clone().unwrap_or(chart.title.clone());
            if let Some((width, height)) = self.width.zip(self.height) {
                chart.size[1] = (chart.size[0] * height / width).clamp(130, 2 * chart.size[0]);
            }
        }
        let mut bytes = Vec::new();
        if is_svg {
            return Ok(sheet_of(&charts).into_bytes());
        }
        // Twice the usual size is sharp in print.
        let width =
            self.width.unwrap_or(2 * charts.iter().take(2).map(|own| own.size[0]).sum::<usize>());
        write_sheet(&mut bytes, &charts, width).map_err(|error| {
            Error::input(error.to_string(), "give a smaller --size, or fewer --column")
        })?;
        Ok(bytes)
    }

    fn draw_table(&self, stored: &Stored, name: &str, is_svg: bool) -> Result<Vec<u8>, Error> {
        let table = stored.table(name)?;
        let titles = || table.titles().iter().skip(1).map(String::as_str);
        if let Some(unknown) = self.columns.iter().find(|own| titles().all(|title| title != *own)) {
            return refuse(
                format!("`{name}` has no column `{unknown}`"),
                &suggestion(unknown, titles()),
            );
        }
        let is_wanted =
            |title: &str| self.columns.is_empty() || self.columns.iter().any(|own| own == title);
        match traces::charts(name, &table, &stored.facts.units, is_wanted) {
            charts if charts.is_empty() => {
                refuse(format!("`{name}` has nothing of that to draw"), "leave out --column")
            }
            charts => self.draw_charts(charts, is_svg),
        }
    }

    fn draw_field(&self, stored: &Stored, name: &str, is_svg: bool) -> Result<Vec<u8>, Error> {
        let (StoredField { values, phi, .. }, grid, facts) =
            (stored.field(name)?, stored.cells()?, &stored.facts);
        let (values, phi) = (padded(values, &grid), padded(phi, &grid).remove_axis(Axis(3)));
        let domain = Domain::new(grid, &phi)
            .or_else(|_| refuse(format!("`{name}` has no value anywhere"), "draw another map"))?;
        let mut staging = looks::staging(&facts.units, facts.landmarks.as_ref());
        let at = |offset: usize, component: usize| {
            let [i, j, k] = grid.index(offset);
            values.get([i, j, k, component]).copied().unwrap_or(0.0)
        };
        let (mut look, shown) = if values.len_of(Axis(3)) > 1 {
            let fibers: Vec<Point> =
                domain.offsets().map(|own| [0, 1, 2].map(|axis| at(own, axis))).collect();
            helix::angles(&domain, &fibers, staging.heart)
        } else {
            (look_of(stored, name), domain.offsets().map(|own| at(own, 0)).collect())
        };
        (look.range, look.palette) = (self.range.or(look.range), self.palette.or(look.palette));
        look.title = self.title.clone().unwrap_or(look.title);
        (staging.viewpoint, staging.section, staging.width) = (self.view, self.slice, self.width);
        staging.height = self.height;
        staging
            .check(&grid)
            .map_err(|error| Error::input(format!("cannot draw `{name}`: {error}"), error.help))?;
        if !self.columns.is_empty() || (grid.dimensions() > 1 && (is_svg || self.window.is_some()))
        {
            let help = "leave out --column and --window, and write a .png";
            return refuse(format!("`{name}` is a map, and not a chart"), help);
        }
        let view = View::staged(&domain, &phi, &staging).showing(if name == "phi" {
            Extent::Active
        } else {
            Extent::Inside
        });
        let mut bytes = Vec::new();
        match view.chart(&look, &shown) {
            Some(chart) => self.draw_charts(vec![chart], is_svg),
            None => view
                .write_picture(&mut bytes, &look, &shown)
                .map(|()| bytes)
                .map_err(|error| Error::writing(Path::new(name), &error)),
        }
    }
}

/// Its own, or that of the picture that is most like it.
fn look_of(stored: &Stored, name: &str) -> Look {
    let pictures = &stored.facts.pictures;
    let kind = |name: &str| name.rsplit(['/', '-']).next().unwrap_or(name).to_owned();
    pictures.get(name).cloned().unwrap_or_else(|| {
        let alike = pictures.iter().find(|own| kind(own.0) == kind(name));
        let mut look = alike.map_or_else(Look::default, |own| own.1.clone());
        (look.title, look.unit) =
            (name.to_owned(), units::of_field(&stored.facts.units, name).to_owned());
        look.isolines = !name.contains("final/")
            && matches!(kind(name).as_str(), "activation" | "repolarization");
        look
    })
}

impl Stored {
    /// Draws one of its maps or tables, and returns the path of the picture.
    ///
    /// ```no_run
    /// let mut plot = ssb::Plot::default();
    /// (plot.view, plot.width) = (Some(ssb::Viewpoint::Anterior), Some(2000));
    /// ssb::Stored::open("heartbeat-out")?.plot(&plot)?;
    /// # Ok::<(), ssb::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it has nothing of that name, a choice does not fit what is drawn, or the picture cannot be written.
    pub fn plot(&self, plot: &Plot) -> Result<PathBuf, Error> {
        let is_svg = plot.check()?;
        let usual = ["activation", "beats/0001-activation"].map(str::to_owned).into_iter();
        let mut usual = usual
            .chain(self.facts.pictures.keys().filter(|own| own.starts_with("final/")).cloned())
            .chain(self.facts.states.iter().cloned());
        let name = match &plot.name {
            Some(name) => self.full_name(name)?,
            None => usual.find_map(|own| self.full_name(&own).ok()).unwrap_or("phi".to_owned()),
        };
        let is_table = self.table_names().any(|own| own == name);
        let bytes = if is_table {
            plot.draw_table(self, &name, is_svg)
        } else {
            plot.draw_field(self, &name, is_svg)
        }?;
        match &plot.out {
            Some(out) => std::fs::write(out, bytes)
                .map(|()| out.clone())
                .map_err(|error| Error::writing(out, &error)),
            None => {
                write(&mut own_folder(self)?, &format!("plots/{}.png", file_stem(&name)), |out| {
                    out.write_all(&bytes)
                })
            }
        }
    }
}
