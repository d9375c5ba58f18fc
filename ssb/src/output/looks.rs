//! How a run's pictures are laid out, titled and coloured.

use ssb_case::assemble::Setup;
use ssb_core::{Real, Simulation};
use ssb_io::picture::{HeartAxes, Look, Palette, Staging};
use ssb_io::text::short;

use crate::LandmarkSummary;
use crate::units::{self, Units};

/// Differences are noise below this share of a state's size at the start, or of an action potential outside the cells.
const OF_START: f64 = 1e-4;
/// The same for the voltage itself.
const OF_BEAT: f64 = 1e-2;

pub(crate) fn staging(units: &Units, landmarks: Option<&LandmarkSummary>) -> Staging {
    let mut staging = Staging::default();
    staging.length_unit = units.get("length").cloned().unwrap_or_default();
    staging.heart =
        landmarks.map(|found| HeartAxes::new(found.apex, found.base, found.left, found.right));
    staging
}

/// One for each quantity, with no title. Call at t = 0.
pub(crate) fn of_quantities<T: Real>(setup: &Setup, simulation: &Simulation<T>) -> Vec<Look> {
    let look = |quantity: usize| {
        let mut look = Look::titled("", units::of_quantity(setup, quantity));
        let is_drawn = setup.diffusing.contains(&quantity)
            || quantity >= setup.model.states.len()
            || setup.outputs.is_recorded(quantity);
        if let Some(beat) = setup.beat.filter(|_| quantity == setup.model.voltage) {
            // Its zero is no middle.
            (look.palette, look.least_span) =
                (Some(Palette::Viridis), Some(OF_BEAT * beat.amplitude().abs()));
        } else if let Some(beat) = setup.beat.filter(|_| setup.is_potential(quantity)) {
            look.least_span = Some(OF_START * beat.amplitude().abs());
        } else if is_drawn && quantity < setup.states() {
            let size = simulation
                .state(quantity)
                .iter()
                .fold(0.0, |most, value| value.widen().abs().max(most));
            look.least_span = Some(OF_START * setup.space.domain.ranks().max(size));
        }
        look
    };
    (0..setup.quantities.len()).map(look).collect()
}

pub(crate) fn title(setup: &Setup, quantity: usize, time: f64) -> String {
    let unit = if setup.model.is_in_milliseconds() { " ms" } else { "" };
    let when = if setup.is_steady {
        "in the steady state".to_owned()
    } else {
        format!("at t = {}{unit}", short(time))
    };
    format!("{} {when}", setup.name(quantity))
}
