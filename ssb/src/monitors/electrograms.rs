//! Unipolar and bipolar electrograms, at points on or in the tissue.

use ssb_case::assemble::{Context, Place, millivolts};
use ssb_case::schema::{Named, Number};
use ssb_io::text::short;

use super::monitor::Measure;
use super::parts;
use super::pickup::{OfElectrodes, Pickup, Pickups, Site};
use crate::{Error, Layout, Monitor, Solution};

pub(super) struct Electrograms {
    /// Of the unipolar sites, and then of each pair.
    pickup: Pickup,
    unipolar: usize,
    names: Vec<String>,
    gain: f64,
}

impl Electrograms {
    pub fn new(
        context: &mut Context,
        pickups: &mut Pickups,
        unipolar: &Named<Vec<Number>>,
        bipolar: &Named<Vec<Vec<Number>>>,
        conductivity: &Option<Number>,
        at: Place,
    ) -> Result<Self, Error> {
        let (space, mut sites) = (pickups.space, Vec::new());
        parts::require_count(unipolar.len() + bipolar.len(), at.key("unipolar"))?;
        for (name, point) in unipolar {
            sites.push(Site::new(context, space, point, at.key("unipolar").key(name))?);
        }
        for (name, pair) in bipolar {
            let at = at.key("bipolar").key(name);
            if unipolar.contains_key(name) {
                return Err(at.name_error(
                    format!("`{name}` is unipolar too"),
                    "give one of them another name",
                ));
            } else if pair.len() != 2 || pair[0] == pair[1] {
                return Err(at.error(
                    "a bipole is two points that differ",
                    "write it like [[0, 0, 0], [2, 0, 0]]",
                ));
            }
            for (pole, point) in pair.iter().enumerate() {
                sites.push(Site::new(context, space, point, at.index(pole))?);
            }
        }
        let pickup = match pickups.direct(context, &sites)? {
            Some(own) => own,
            None => pickups.of_state(context, &sites, pickups.model.voltage, false, at)?,
        };
        let coarsest =
            sites.iter().filter_map(|own| pickups.spacing_at(own.point)).fold(0.0, f64::max);
        if coarsest > 1.5 * space.domain.grid().largest_spacing() {
            context.warn(format!("electrograms are means over {}, the spacing of the bath's lead fields; for finer ones, use less tissue or no bath", short(coarsest)));
        }
        pickups.distortion.iter().for_each(|&warning| context.warn(warning.to_owned()));
        let millivolts = millivolts(pickups.model, pickups.beat);
        Ok(Self {
            gain: millivolts.unwrap_or(1.0) * pickup.gain(context, conductivity, at)?,
            pickup,
            unipolar: unipolar.len(),
            names: unipolar.keys().chain(bipolar.keys()).cloned().collect(),
        })
    }
}

impl Monitor for Electrograms {
    fn layout(&self) -> Layout {
        Layout::new("electrograms", &self.names)
            .reading(&[self.pickup.quantity])
            .measuring(std::iter::repeat(Measure::Potential))
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(self.reading(self.pickup.read(solution)?, 0.0))
    }
}

impl OfElectrodes for Electrograms {
    fn pickup(&self) -> &Pickup {
        &self.pickup
    }

    fn reading(&self, potentials: Vec<f64>, _excited: f64) -> Vec<f64> {
        let (alone, pairs) = potentials.split_at(self.unipolar);
        let differences = pairs.as_chunks().0.iter().map(|[first, second]| first - second);
        alone.iter().copied().chain(differences).map(|potential| self.gain * potential).collect()
    }
}
