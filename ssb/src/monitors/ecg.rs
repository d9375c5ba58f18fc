//! The pseudo-ECG.

use ssb_case::assemble::{Context, Place, Setup, Space, named_state};
use ssb_case::schema::{Named, Number};
use ssb_core::{Diffusivity, Lead, Links};

use super::parts;
use crate::field::with_values;
use crate::{Error, Layout, Monitor, Point, Solution};

pub(super) struct Ecg {
    leads: Vec<Lead>,
    names: Vec<String>,
    state: usize,
}

impl Ecg {
    pub fn new(
        context: &mut Context,
        setup: &Setup,
        diffusivities: &[Option<Diffusivity>],
        links: &Links,
        electrodes: &Named<Vec<Number>>,
        state: Option<&str>,
        at: Place,
    ) -> Result<Self, Error> {
        let state = named_state(&setup.model, state, at.key("state"))?;
        let diffusivity = diffusivities[state].as_ref().ok_or_else(|| {
            at.error(
                format!("`{}` does not diffuse, so it drives no current", setup.name(state)),
                "give it a `diffusion`",
            )
        })?;
        let points = points(context, &setup.space, electrodes, at.key("electrodes"))?;
        let leads = points.into_iter().map(|point| links.lead(point, diffusivity)).collect();
        Ok(Self { leads, names: electrodes.keys().cloned().collect(), state })
    }
}

impl Monitor for Ecg {
    fn layout(&self) -> Layout {
        Layout::new("ecg", &self.names).reading(&[self.state])
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let voltage = solution.state(self.state).values;
        Ok(self
            .leads
            .iter()
            .map(|lead| with_values!(&voltage, |values| lead.read(values)))
            .collect())
    }
}

fn points(
    context: &mut Context,
    space: &Space,
    written: &Named<Vec<Number>>,
    at: Place,
) -> Result<Vec<Point>, Error> {
    parts::require_points(written, at)?;
    context.require_memory(
        8.0 * written.len() as f64 * space.domain.active_cells() as f64,
        at,
        "use fewer electrodes",
    )?;
    let dimensions = space.domain.grid().dimensions();
    let mut points = Vec::new();
    for (name, numbers) in written {
        let (at, numbers) = (at.key(name), context.numbers(numbers, at.length(name))?);
        if !(dimensions..=3).contains(&numbers.len()) {
            return Err(at.error(
                format!("the electrode has {} coordinates", numbers.len()),
                "give x, y and z",
            ));
        }
        let point = [0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0));
        if point[dimensions..].iter().all(|&x| x == 0.0)
            && space.probe(&point[..dimensions], at).is_ok()
        {
            context.warn(format!("the electrode `{name}` touches the tissue, so its signal depends on the spacing; move it off by a few cells"));
        }
        points.push(point);
    }
    Ok(points)
}
