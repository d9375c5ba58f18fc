//! What is known of a run once it is set up.

use std::sync::Arc;

use ssb_core::{Bidomain, Domain, Front, ScalarField, TermField};
use ssb_models::{Description, Engine, Excitability, Plausible};

use super::bidomain::bath::Bath;
use super::context::late::Later;
use super::guests::Habitat;
use super::protocol::induction::Programme;
use super::quantities::Quantities;
use super::space::obstacles::Obstacles;
use super::{Outputs, Space, Threshold, Tissue};

/// What stays the same throughout a run.
pub struct Setup {
    pub space: Arc<Space>,
    /// Those of `refine`.
    pub patches: Vec<Patch>,
    /// Its compartments and surfaces that have states. The first may be that of `space`.
    pub habitats: Vec<Habitat>,
    /// That of the states on `space`.
    pub model: Description,
    pub engine: Engine,
    /// Those of its states that pass from cell to cell.
    pub diffusing: Vec<usize>,
    /// The names of the open walls, in the order of the case.
    pub walls: Vec<String>,
    pub outputs: Outputs,
    pub programme: Option<Programme>,
    pub checkpoint_every: Option<f64>,
    /// The level below which the run stops.
    pub quiet: Option<Threshold>,
    /// Its end is then zero.
    pub is_steady: bool,
    pub end: f64,
    /// If steps adapt, it is only what outputs and guards go by.
    pub step: f64,
    /// What they adapt to.
    pub tolerance: Option<f64>,
    /// The step that is counted and watched. With thickened fronts it is several of the other.
    pub whole_step: f64,
    /// The typical front, if fronts are thickened.
    pub front: Option<Front>,
    /// For each active cell, the least width of a resolved front there, or NaN. It is empty unless fronts are thickened.
    pub widths: Vec<f32>,
    pub is_step_given: bool,
    /// The time that diffusion takes to cross a cell.
    pub crossing_time: f64,
    /// One for each state.
    pub obstacles: Vec<Obstacles>,
    /// The states that nothing changes but diffusion within a sealed wall at rest.
    pub conserved: Vec<usize>,
    /// The action potential of its model, if that has one.
    pub beat: Option<Excitability>,
    /// If its model is excitable.
    pub tissue: Option<Tissue>,
    /// One for each state.
    pub plausible: Vec<Plausible>,
    pub quantities: Quantities,
    /// Those of the quantities that terms add.
    pub(super) term_fields: Vec<TermField>,
    /// What a warning adds to its remedy, if the boundary could be sharp.
    pub or_sharp: String,
    pub bath: Bath,
}

/// A finer grid over part of a run's.
pub struct Patch {
    pub space: Space,
    /// As those of the [`Setup`].
    pub widths: Vec<f32>,
    pub(super) fields: Vec<Binding>,
}

/// A field that depends on the grid, and its values on a patch.
type Binding = (Arc<Later>, Option<Arc<dyn ScalarField>>);

impl Patch {
    /// Formulas have the patch's fields while `job` runs.
    pub(super) fn with_fields<R>(&self, job: impl FnOnce() -> R) -> R {
        let before: Vec<_> =
            self.fields.iter().map(|(slot, field)| slot.replace(field.clone())).collect();
        let outcome = job();
        self.fields.iter().zip(before).for_each(|((slot, _), field)| drop(slot.replace(field)));
        outcome
    }
}

impl Setup {
    /// The run's own grid, and then each patch's. Their places here are their *levels*.
    pub fn spaces(&self) -> impl Iterator<Item = &Space> {
        [&*self.space].into_iter().chain(self.patches.iter().map(|patch| &patch.space))
    }

    /// For each active cell of a level, whether it is inside the wall, and no other level has the last word there.
    pub fn own_cells(&self, level: usize) -> Vec<bool> {
        let Space { domain, nest, .. } = self.space_at(level);
        let mut are_own: Vec<bool> =
            domain.phi().iter().map(|&phi| phi >= domain.inside_level()).collect();
        match nest {
            Some(nest) => are_own
                .iter_mut()
                .zip(domain.points())
                .for_each(|(is_own, point)| *is_own &= nest.nesting.covers(point)),
            None => {
                for nest in self.patches.iter().filter_map(|patch| patch.space.nest.as_ref()) {
                    are_own
                        .iter_mut()
                        .zip(nest.nesting.covered())
                        .for_each(|(is_own, is_covered)| *is_own &= !is_covered);
                }
            }
        }
        are_own
    }

    pub fn widths_at(&self, level: usize) -> &[f32] {
        level.checked_sub(1).map_or(&self.widths, |index| &self.patches[index].widths)
    }

    pub fn space_at(&self, level: usize) -> &Space {
        self.spaces().nth(level).unwrap_or(&self.space)
    }

    /// That of the grid which has the last word at a point.
    pub fn level_at(&self, coordinates: &[f64]) -> usize {
        let point = ssb_io::vectors::point(&coordinates[..coordinates.len().min(3)]);
        let covers =
            |space: &Space| space.nest.as_ref().is_some_and(|nest| nest.nesting.covers(point));
        self.spaces().position(covers).unwrap_or(0)
    }

    pub fn steps(&self) -> f64 {
        (self.end / self.whole_step - 1e-6).ceil()
    }

    /// The number of states, in all compartments. They are the first quantities.
    pub fn states(&self) -> usize {
        self.habitats.last().map_or(self.model.states.len(), |last| last.states.end)
    }

    /// The habitats on other cells than those of `space`.
    pub fn guests(&self) -> impl Iterator<Item = &Habitat> {
        self.habitats.iter().filter(|habitat| habitat.states.start > 0)
    }

    /// That of the compartment or the surface that a quantity is on.
    pub fn space_of(&self, quantity: usize) -> &Space {
        let guest = self.guests().find(|guest| guest.states.contains(&quantity));
        guest.and_then(|guest| guest.space.as_ref()).unwrap_or(&self.space)
    }

    /// The cells that a quantity is on.
    pub fn domain_of(&self, quantity: usize) -> &Domain {
        let field = self.term_fields.iter().find(|field| field.name == self.name(quantity));
        field.map_or(&self.space_of(quantity).medium, |field| &field.domain)
    }

    /// The quantity that is a bidomain's φe, if there is one.
    pub fn potential(&self) -> Option<usize> {
        self.term_fields.iter().find(|field| field.name == Bidomain::POTENTIAL)?;
        self.quantities.names().position(|name| name == Bidomain::POTENTIAL)
    }

    pub fn is_potential(&self, quantity: usize) -> bool {
        self.potential() == Some(quantity)
    }

    pub fn name(&self, quantity: usize) -> &str {
        &self.quantities[quantity].name
    }
}
