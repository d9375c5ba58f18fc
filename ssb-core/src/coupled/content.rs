//! How much of a state each connected piece holds.

use crate::{DisjointSets, Domain};

pub(super) struct Pieces {
    domain: Domain,
    /// For each cell.
    numbers: Vec<u32>,
    /// For each piece, its φ.
    sizes: Vec<f64>,
    sums: Vec<[f64; 2]>,
}

impl Pieces {
    /// `is_open` tells whether anything can pass from a cell to the next one up an axis.
    pub fn new(domain: &Domain, is_open: impl Fn(usize, usize) -> bool) -> Self {
        let mut sets = DisjointSets::new(domain.active_cells());
        for axis in 0..domain.grid().dimensions() {
            domain.for_each_link(axis, |low, high| {
                if is_open(low, axis) {
                    sets.join(low, high);
                }
            });
        }
        let (numbers, count) = sets.numbered(|_| true);
        let mut sizes = vec![0.0; count];
        numbers.iter().zip(domain.phi()).for_each(|(&piece, phi)| sizes[piece as usize] += phi);
        Self { domain: domain.clone(), numbers, sizes, sums: vec![[0.0; 2]; count] }
    }

    /// Two sums over each piece, of what `terms` gives for a cell and its φ.
    fn sum(&mut self, terms: impl Fn(usize, f64) -> [f64; 2]) {
        self.sums.fill([0.0; 2]);
        let (phi, mut first) = (self.domain.phi(), 0);
        for run in self.numbers.chunk_by(|a, b| a == b) {
            let each = (first..first + run.len()).map(|cell| terms(cell, phi[cell]));
            let sums = &mut self.sums[run[0] as usize];
            *sums = each.fold(*sums, |[a, b], [c, d]| [a + c, b + d]);
            first += run.len();
        }
    }

    /// Finds what each piece lacks of its content if a solve leaves these `residuals` for these `changes`. Returns the root
    /// mean square of that, as a value.
    pub fn weigh_lack(&mut self, residuals: &[f64], changes: &[f64]) -> f64 {
        self.sum(|cell, phi| [residuals[cell], phi * changes[cell].abs()]);
        let squares = self.sums.iter().zip(&self.sizes).map(|([lack, _], size)| lack * lack / size);
        (squares.sum::<f64>() / self.sizes.iter().sum::<f64>()).sqrt()
    }

    /// Makes up for it where the changes are. Spread evenly, it would seed growth far from where anything happens.
    pub fn make_up(&self, changes: &mut [f64]) {
        for (change, &piece) in changes.iter_mut().zip(&self.numbers) {
            let [lack, moved] = self.sums[piece as usize];
            *change += match moved > lack.abs() {
                true => lack / moved * change.abs(),
                false => lack / self.sizes[piece as usize],
            };
        }
    }

    /// Finds how far each piece is below zero in all. Returns the sums of that, and of what it has above.
    pub fn weigh_deficit(&mut self, values: &[f64]) -> [f64; 2] {
        self.sum(|cell, phi| [(-phi * values[cell]).max(0.0), (phi * values[cell]).max(0.0)]);
        self.sums.iter().fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d])
    }

    /// Raises it to zero there, and takes as much from the rest of the piece in proportion.
    pub fn fill_deficit(&self, values: &mut [f64]) {
        for (value, &piece) in values.iter_mut().zip(&self.numbers) {
            let [deficit, content] = self.sums[piece as usize];
            if deficit < content {
                *value = value.max(0.0) * (1.0 - deficit / content);
            }
        }
    }
}
