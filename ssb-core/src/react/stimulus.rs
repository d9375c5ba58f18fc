use std::sync::Arc;

use crate::error::{Error, require};
use crate::{Domain, LANES, Lanes, Point, Real, ScalarField};

/// A term added to one state's rate, in some cells, for some time.
#[derive(Clone)]
pub struct Stimulus {
    state: usize,
    start: f64,
    end: f64,
    strength: Strength,
    /// The blocks that it touches, in rising order.
    blocks: Arc<[CoveredBlock]>,
    /// How many weights it was given.
    cells: usize,
}

/// How much a stimulus adds where it covers a cell fully.
#[derive(Clone)]
#[non_exhaustive]
pub enum Strength {
    /// The same everywhere and at all times.
    Constant(f64),
    /// A function of position and time, whose [mean](ScalarField::mean) over each reaction step is taken.
    Varying(Arc<dyn ScalarField>),
}

struct CoveredBlock {
    block: usize,
    weights: Lanes<f64>,
}

impl Stimulus {
    /// `weights` multiply `strength`, with one for each active cell.
    ///
    /// # Errors
    /// Unless it ends after it starts, and its weights are finite. Their number is checked when it is
    /// added.
    pub fn new(
        state: usize,
        during: std::ops::Range<f64>,
        strength: Strength,
        weights: &[f64],
    ) -> Result<Self, Error> {
        require(
            during.start.is_finite() && during.start < during.end,
            "a stimulus ends after it starts",
        )?;
        require(weights.iter().all(|weight| weight.is_finite()), "a stimulus is finite")?;
        let blocks = weights
            .chunks(LANES)
            .enumerate()
            .filter(|(_, weights)| weights.iter().any(|&weight| weight != 0.0))
            .map(|(block, weights)| CoveredBlock {
                block,
                weights: Lanes(std::array::from_fn(|lane| weights[lane.min(weights.len() - 1)])),
            })
            .collect();
        Ok(Self {
            state,
            start: during.start,
            end: during.end,
            strength,
            blocks,
            cells: weights.len(),
        })
    }

    /// Another pulse in the same cells, with which it shares their weights.
    ///
    /// # Errors
    /// Unless it ends after it starts.
    pub fn again(&self, during: std::ops::Range<f64>, strength: Strength) -> Result<Self, Error> {
        Ok(Self {
            blocks: self.blocks.clone(),
            cells: self.cells,
            ..Self::new(self.state, during, strength, &[])?
        })
    }

    pub(crate) fn require_fit(&self, states: usize, domain: &Domain) -> Result<(), Error> {
        require(self.state < states, "the reaction has no such state")?;
        let (given, cells) = (self.cells, domain.active_cells());
        let rule = format!(
            "a stimulus has one weight per active cell: there are {cells}, and it has {given}"
        );
        require(given == cells, &rule)
    }

    pub(crate) fn state(&self) -> usize {
        self.state
    }

    pub(crate) fn edges(&self) -> [f64; 2] {
        [self.start, self.end]
    }

    pub(crate) fn is_on(&self, time: f64) -> bool {
        (self.start..self.end).contains(&time)
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(self.strength, Strength::Constant(_))
    }

    /// The cells that it acts on, with the size of each one's weight.
    pub(crate) fn covered_cells(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        let cells = self.blocks.iter().flat_map(|covered| {
            (covered.block * LANES..).zip(covered.weights.iter().map(|weight| weight.abs()))
        });
        cells.filter(|&(cell, weight)| cell < self.cells && weight > 0.0)
    }

    /// A cell in which it is strongest and its weight there, unless it touches none.
    pub(crate) fn strongest_cell(&self) -> Option<(usize, f64)> {
        self.covered_cells().min_by(|a, b| b.1.total_cmp(&a.1))
    }

    pub(crate) fn rehearse(&self, domain: &Domain) {
        self.blocks
            .first()
            .and_then(|first| self.rate::<f64>(domain, first.block, self.start..self.end));
    }

    /// What it adds in `block` on average `during` a time, unless it misses that block.
    pub(crate) fn rate<T: Real>(
        &self,
        domain: &Domain,
        block: usize,
        during: std::ops::Range<f64>,
    ) -> Option<Lanes<T>> {
        let found = self.blocks.binary_search_by_key(&block, |covered| covered.block).ok()?;
        let weights = &self.blocks[found].weights;
        let strengths = match &self.strength {
            Strength::Constant(strength) => [*strength; LANES],
            Strength::Varying(field) => {
                let last = domain.active_cells() - 1;
                let points: [Point; LANES] =
                    std::array::from_fn(|lane| domain.point(last.min(block * LANES + lane)));
                let mut strengths = [0.0; LANES];
                field.mean(during, &points, &mut strengths);
                strengths
            }
        };
        // The field need not be defined outside the region.
        let rate = |lane| if weights[lane] == 0.0 { 0.0 } else { weights[lane] * strengths[lane] };
        Some(Lanes(std::array::from_fn(|lane| T::of(rate(lane)))))
    }
}
