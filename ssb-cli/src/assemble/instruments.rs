//! From the outputs that sample a run to the instruments that do it.

use std::sync::{Arc, LazyLock};

use ssb_core::{Diffusivity, Links, Point, Spectra};
use ssb_models::Description;

use super::model::{named_quantity, named_state};
use super::outputs::{Cadence, Level};
use super::space::Space;
use super::{Context, memory};
use crate::Error;
use crate::case::schema::{Named, Output};
use crate::case::{Number, Place};
use crate::instrument::{Gauge, Instrument, Rotors};

const STEPS_PER_SAMPLE: f64 = 5.0;
const MAX_SAMPLES: usize = 1_000_000_000;
const MAX_POINTS: usize = 10_000;
const SAMPLES_PER_CYCLE: f64 = 8.0;

/// What an instrument is fitted to.
pub(super) struct Bench<'a> {
    pub model: &'a Description,
    pub space: &'a Space,
    pub diffusivities: &'a [Option<Diffusivity>],
    pub walls: Vec<String>,
    pub step: f64,
    pub end: f64,
}

/// Without the rounding that a product of decimals picks up.
fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

fn require_points(points: &Named<Vec<Number>>, at: Place) -> Result<(), Error> {
    if (1..=MAX_POINTS).contains(&points.len()) {
        return Ok(());
    }
    Err(at.error(
        format!("there are {} points", points.len()),
        format!("give from 1 to {MAX_POINTS}, as in {{\"apex\": [0, 0, -20]}}"),
    ))
}

impl Bench<'_> {
    /// The interval of each is written back into its output.
    pub fn instruments(
        &self,
        context: &mut Context,
        written: &mut [Output],
    ) -> Result<Vec<Instrument>, Error> {
        let links = LazyLock::new(|| Arc::new(Links::new(&self.space.domain)));
        let mut instruments: Vec<Instrument> = Vec::new();
        for (index, output) in written.iter_mut().enumerate() {
            let at = context.file.root().key("outputs").index(index);
            let is_solid = matches!(output, Output::Filaments { .. });
            let (gauge, titles, every) = match output {
                Output::Probes { points, states, every } => {
                    require_points(points, at.key("points"))?;
                    let probe = |(name, point): (&String, &Vec<Number>)| {
                        let at = at.key("points").key(name);
                        self.space.probe(&context.numbers(point, at)?, at)
                    };
                    let (probes, quantities) = (
                        points.iter().map(probe).collect::<Result<_, _>>()?,
                        self.quantities(states, at)?,
                    );
                    let titles = self.titles(&quantities, |quantity| {
                        points.keys().map(|name| format!("{name} {quantity}")).collect()
                    });
                    (Gauge::Probes { probes, quantities }, titles, every)
                }
                Output::Totals { states, every } => {
                    let quantities = self.quantities(states, at)?;
                    let titles = self.titles(&quantities, |quantity| {
                        ["integral", "mean", "min", "max"]
                            .map(|what| format!("{quantity} {what}"))
                            .to_vec()
                    });
                    (Gauge::Totals { quantities }, titles, every)
                }
                Output::WallFlux { every } => {
                    if self.walls.is_empty() {
                        return Err(at.error(
                            "every wall is sealed, so nothing passes",
                            "open one with `walls`",
                        ));
                    }
                    let titles = self
                        .walls
                        .iter()
                        .flat_map(|name| [format!("{name} flux"), format!("{name} total")]);
                    (Gauge::WallFlux, titles.collect(), every)
                }
                Output::Ecg { electrodes, state, every } => {
                    let state = named_state(self.model, state.as_deref(), at.key("state"))?;
                    let missing = || {
                        at.error(
                            format!(
                                "`{}` does not diffuse, so it drives no current",
                                self.model.states[state].name
                            ),
                            "give it a `diffusion`",
                        )
                    };
                    let diffusivity = self.diffusivities[state].as_ref().ok_or_else(missing)?;
                    let leads = self
                        .electrodes(context, electrodes, at.key("electrodes"))?
                        .into_iter()
                        .map(|point| links.lead(point, diffusivity));
                    (
                        Gauge::Ecg { leads: leads.collect(), state },
                        electrodes.keys().cloned().collect(),
                        every,
                    )
                }
                Output::Tips { threshold, state, every }
                | Output::Filaments { threshold, state, every } => {
                    if self.space.domain.grid().dimensions() != 2 + usize::from(is_solid) {
                        return Err(at.error(
                            "this does not fit the geometry's dimensions",
                            "use `Tips` in two dimensions, and `Filaments` in three",
                        ));
                    }
                    let level = Level::new(context, self.model, state, threshold, "threshold", at)?;
                    let titles: &[&str] = if is_solid {
                        &["filament", "length", "x", "y", "z"]
                    } else {
                        &["tip", "turn", "x", "y"]
                    };
                    (
                        Gauge::Rotors(Rotors::new(links.clone(), level, is_solid)),
                        titles.iter().map(|&title| title.to_owned()).collect(),
                        every,
                    )
                }
                Output::Frequency { low, high, from, state } => {
                    let band = context.positive(low, at.key("low"))?
                        ..context.positive(high, at.key("high"))?;
                    let from = from
                        .as_ref()
                        .map_or(Ok(0.0), |from| context.moment(from, at.key("from")))?;
                    instruments.push(self.frequency(
                        context,
                        band,
                        from,
                        named_state(self.model, state.as_deref(), at.key("state"))?,
                        at,
                    )?);
                    continue;
                }
                _ => continue,
            };
            let every = every.get_or_insert(tidy(STEPS_PER_SAMPLE * self.step).into());
            instruments.push(Instrument {
                gauge,
                titles,
                cadence: Cadence::new(context, every, self.end, MAX_SAMPLES, at.key("every"))?,
                taken: 0,
            });
        }
        Ok(instruments)
    }

    fn quantities(&self, names: &Option<Vec<String>>, at: Place) -> Result<Vec<usize>, Error> {
        let Some(names) = names.as_ref().filter(|names| !names.is_empty()) else {
            return Ok(vec![self.model.voltage]);
        };
        names
            .iter()
            .enumerate()
            .map(|(index, name)| {
                named_quantity(self.model, Some(name), at.key("states").index(index))
            })
            .collect()
    }

    fn titles(&self, quantities: &[usize], of_one: impl Fn(&str) -> Vec<String>) -> Vec<String> {
        quantities
            .iter()
            .flat_map(|&quantity| of_one(self.model.quantities().nth(quantity).unwrap_or_default()))
            .collect()
    }

    fn electrodes(
        &self,
        context: &mut Context,
        written: &Named<Vec<Number>>,
        at: Place,
    ) -> Result<Vec<Point>, Error> {
        require_points(written, at)?;
        context.require_memory(
            8.0 * written.len() as f64 * self.space.domain.active_cells() as f64,
            at,
            "use fewer electrodes",
        )?;
        let dimensions = self.space.domain.grid().dimensions();
        let mut points = Vec::new();
        for (name, numbers) in written {
            let (at, numbers) = (at.key(name), context.numbers(numbers, at.key(name))?);
            if !(dimensions..=3).contains(&numbers.len()) {
                return Err(at.error(
                    format!("the electrode has {} coordinates", numbers.len()),
                    "give x, y and z",
                ));
            }
            let point = [0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0));
            if point[dimensions..].iter().all(|&x| x == 0.0)
                && self.space.probe(&point[..dimensions], at).is_ok()
            {
                context.warn(format!("the electrode `{name}` touches the tissue, so its signal depends on the spacing; move it off by a few cells"));
            }
            points.push(point);
        }
        Ok(points)
    }

    fn frequency(
        &self,
        context: &Context,
        band: std::ops::Range<f64>,
        from: f64,
        state: usize,
        at: Place,
    ) -> Result<Instrument, Error> {
        let interval =
            tidy((1.0 / (SAMPLES_PER_CYCLE * band.end * self.step)).floor().max(1.0) * self.step);
        let cadence =
            Cadence::new(context, &interval.into(), self.end, MAX_SAMPLES, at.key("high"))?;
        let (first, cells) = ((from / interval).ceil() as usize, self.space.domain.active_cells());
        context.require_memory((Spectra::BYTES_PER_CELL * cells) as f64, at, memory::COARSEN)?;
        let spectra = Spectra::new(cells, band, interval, cadence.count.saturating_sub(first));
        let spectra = spectra.map_err(|error| {
            at.error(
                error.to_string(),
                "frequencies are in cycles per unit of time, so with ms, 5 Hz is 0.005",
            )
        })?;
        Ok(Instrument {
            gauge: Gauge::Frequency { spectra, state },
            titles: Vec::new(),
            cadence,
            taken: first,
        })
    }
}
