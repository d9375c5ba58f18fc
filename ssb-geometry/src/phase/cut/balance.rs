//! The apertures of a grid, and the volume that its slivers borrow.

use std::collections::BTreeMap;

use rayon::prelude::*;
use ssb_core::Grid;

use crate::phase::neighbours::beside;

/// A cell has at least this share of its widest face, or it would be stiff.
const FLOOR: f64 = 0.25;
/// A smaller cell that finds no lender is dropped.
const LEAST: f64 = 2e-3;
const SPECK: f64 = 0.02;
const STEPS: f64 = 16384.0;

/// The open share of each cell's face with the next one up each axis.
#[derive(Clone)]
pub(crate) struct Apertures {
    pub steps: Vec<[u16; 3]>,
}

impl Apertures {
    pub fn new(grid: &Grid) -> Self {
        Self { steps: vec![[0; 3]; grid.cells()] }
    }

    /// What is open at all stays open.
    pub fn steps(aperture: f64) -> u16 {
        ((aperture * STEPS + 0.5) as u16).max(u16::from(aperture > 0.0))
    }

    pub fn up(&self, offset: usize, axis: usize) -> f64 {
        f64::from(self.steps[offset][axis]) / STEPS
    }

    /// The cell on a side and the aperture there, if it is open.
    #[inline]
    pub fn beyond(&self, grid: &Grid, offset: usize, side: usize) -> Option<(usize, f64)> {
        let other = beside(grid, offset, side)?;
        let aperture = self.up(if side.is_multiple_of(2) { other } else { offset }, side / 2);
        (aperture > 0.0).then_some((other, aperture))
    }

    pub fn around<'a>(
        &'a self,
        grid: &'a Grid,
        offset: usize,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        (0..2 * grid.dimensions()).filter_map(move |side| self.beyond(grid, offset, side))
    }
}

/// Raises each small cell to its floor, at the cost of the neighbour that has most to spare.
pub(super) fn balance(phi: &mut [f64], apertures: &Apertures, grid: &Grid) {
    let floor = |offset: usize| {
        apertures
            .around(grid, offset)
            .map(|(_, aperture)| (FLOOR * aperture).max(LEAST))
            .fold(0.0, f64::max)
    };
    let spare = |offset: usize| phi[offset] - floor(offset);
    let is_small = |offset: &usize| {
        phi[*offset] < FLOOR && (phi[*offset] > 0.0 || apertures.steps[*offset] != [0; 3])
    };
    let small: Vec<usize> = (0..phi.len()).into_par_iter().filter(is_small).collect();
    let request = |&offset: &usize| {
        let lender = apertures
            .around(grid, offset)
            .map(|(other, _)| (other, spare(other)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        (spare(offset) < 0.0 && lender.1 > 0.0).then(|| (offset, -spare(offset), lender))
    };
    let requests: Vec<_> = small.par_iter().filter_map(request).collect();
    let mut asked = BTreeMap::<usize, f64>::new();
    requests.iter().for_each(|&(_, need, (lender, _))| *asked.entry(lender).or_default() += need);
    for (offset, need, (lender, spare)) in requests {
        let granted = need * (spare / asked[&lender]).min(1.0);
        phi[offset] += granted;
        phi[lender] -= granted;
    }
    for offset in small {
        phi[offset] = if phi[offset] < 0.99 * LEAST { 0.0 } else { phi[offset] };
    }
}

/// Drops what sampling has cut loose: specks that open onto nothing but other specks.
pub(super) fn drop_specks(phi: &mut [f64], apertures: &Apertures, grid: &Grid) {
    let is_speck = |&offset: &usize| {
        (f64::MIN_POSITIVE..SPECK).contains(&phi[offset])
            && apertures.around(grid, offset).all(|(other, _)| phi[other] < SPECK)
    };
    let specks: Vec<usize> = (0..phi.len()).into_par_iter().filter(is_speck).collect();
    specks.into_iter().for_each(|offset| phi[offset] = 0.0);
}
