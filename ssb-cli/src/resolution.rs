//! Notices when a front is too thin for the grid.

use ssb_core::{Real, Simulation};

/// A front is too thin once it does more than this share of its rise between two cells.
const STEEPEST: f64 = 0.6;
/// Initial values and stimuli have sharp edges for a moment, so one sighting is not enough.
const SIGHTINGS: usize = 3;
const LOOKS_PER_RUN: f64 = 32.0;
const FEWEST_STEPS_BETWEEN_LOOKS: u64 = 20;

pub(crate) struct FrontWatch {
    state: usize,
    name: String,
    steps_between_looks: u64,
    lowest: f64,
    highest: f64,
    sightings: usize,
}

impl FrontWatch {
    pub fn new(state: usize, name: &str, steps: f64) -> Self {
        let steps_between_looks =
            ((steps / LOOKS_PER_RUN) as u64).clamp(FEWEST_STEPS_BETWEEN_LOOKS, 200);
        Self {
            state,
            name: name.to_owned(),
            steps_between_looks,
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            sightings: 0,
        }
    }

    /// Call in every step. It warns once at most.
    pub fn look<T: Real>(&mut self, simulation: &Simulation<T>) -> Option<String> {
        if self.sightings == SIGHTINGS || simulation.work().steps % self.steps_between_looks != 1 {
            return None;
        }
        let (domain, values) = (simulation.domain(), simulation.state(self.state));
        for (value, _) in values.iter().zip(domain.phi()).filter(|(_, phi)| **phi >= 0.5) {
            (self.lowest, self.highest) =
                (self.lowest.min(value.widen()), self.highest.max(value.widen()));
        }
        let range = self.highest - self.lowest;
        let is_noise = range <= 1e4 * T::EPSILON * self.highest.abs().max(self.lowest.abs());
        let share = domain.largest_jump(values) / range;
        tracing::debug!(time = simulation.time(), share, "steepest rise between two cells");
        self.sightings += usize::from(!is_noise && share > STEEPEST && simulation.work().steps > 1);
        (self.sightings == SIGHTINGS).then(|| {
            format!(
                "a front in `{}` is too thin for the grid: {:.0}% of its range lies between two cells, so its speed is off; use a finer spacing",
                self.name,
                100.0 * share.min(1.0)
            )
        })
    }
}
