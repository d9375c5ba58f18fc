//! The ECG at any electrodes.

use ssb_case::assemble::{Context, Place, named_state};
use ssb_case::schema::{Named, Number};

use super::parts;
use super::pickup::{OfElectrodes, Pickup, Pickups, Site};
use crate::{Error, Layout, Monitor, Solution};

pub(super) struct Ecg {
    pub pickup: Pickup,
    names: Vec<String>,
}

impl Ecg {
    pub fn new(
        context: &mut Context,
        pickups: &mut Pickups,
        electrodes: &Named<Vec<Number>>,
        state: Option<&str>,
        is_pseudo: bool,
        at: Place,
    ) -> Result<Self, Error> {
        let (space, at_each) = (pickups.space, at.key("electrodes"));
        let state = named_state(pickups.model, state, at.key("state"))?;
        parts::require_points(electrodes, at_each)?;
        let site = |(name, point): (&String, &Vec<Number>)| {
            Site::new(context, space, point, at_each.key(name))
        };
        let sites: Vec<Site> = electrodes.iter().map(site).collect::<Result<_, _>>()?;
        let pickup = pickups.of_state(context, &sites, state, is_pseudo, at)?;
        for (name, Site { point, at }) in
            electrodes.keys().zip(sites).filter(|_| !pickup.is_bounded())
        {
            let (within, beyond) = point.split_at(space.domain.grid().dimensions());
            if beyond.iter().all(|&x| x == 0.0) && space.probe(within, at).is_ok() {
                context.warn(format!("the electrode `{name}` touches the tissue, so its signal depends on the spacing; move it off by a few cells"));
            }
        }
        Ok(Self { pickup, names: electrodes.keys().cloned().collect() })
    }
}

impl Monitor for Ecg {
    fn layout(&self) -> Layout {
        Layout::new("ecg", &self.names).reading(&[self.pickup.quantity])
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        self.pickup.read(solution)
    }
}

impl OfElectrodes for Ecg {
    fn pickup(&self) -> &Pickup {
        &self.pickup
    }
}
