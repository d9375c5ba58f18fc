//! The linear system of an implicit stage, solved roughly but with every total exact.

use ndarray::Array2;

use super::member::Address;
use super::system::System;
use crate::compute::rows::{row, row_mut};
use crate::compute::vectors::dot;
use crate::elliptic::gmres::Gmres;
use crate::elliptic::k_cycle::each;

/// How often GMRES may start.
const MOST_STARTS: usize = 6;
/// A change under this share of a state's size is rounding.
const ROUNDING: f64 = 1e-14;
/// A state that varies by less than this share of its size counts as varying by that.
const LEAST_RANGE: f64 = 0.01;

/// Which stage of a step it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its matrix preconditions both.
    First,
    /// It makes up for what the first has lost of any total, so it may lose nothing itself.
    Last,
}

pub(super) struct Solver {
    gmres: Gmres,
    /// For each member, what its state and its μ are measured against.
    sizes: Vec<[f64; 2]>,
    targets: Vec<f64>,
    /// As multiples of those.
    solution: Vec<f64>,
    unscaled: Vec<f64>,
    residuals: Vec<f64>,
    accuracy: f64,
    /// Preconditioned products since this was last taken.
    pub rounds: u64,
}

fn unscale(system: &System, sizes: &[[f64; 2]], scaled: &[f64], unscaled: &mut [f64]) {
    for (member, sizes) in system.members.iter().zip(sizes) {
        let cells = member.cells().len();
        let parts = unscaled[member.span.clone()]
            .chunks_mut(cells)
            .zip(scaled[member.span.clone()].chunks(cells));
        for ((part, scaled), size) in parts.zip(sizes) {
            each(part, |cell, slot| *slot = size * scaled[cell]);
        }
    }
}

fn precondition(system: &mut System, sizes: &[[f64; 2]], residuals: &[f64], solution: &mut [f64]) {
    for (member, &sizes) in system.members.iter_mut().zip(sizes) {
        let span = member.span.clone();
        member.precondition(&residuals[span.clone()], sizes, &mut solution[span]);
    }
}

fn range(values: &[f64]) -> [f64; 2] {
    values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], &value| {
        [if value < least { value } else { least }, if value > most { value } else { most }]
    })
}

impl Solver {
    /// It leaves about this share of each solution as an error.
    pub fn new(system: &System, accuracy: f64) -> Self {
        let [targets, solution, unscaled, residuals] =
            [(); 4].map(|()| vec![0.0; system.unknowns()]);
        let (gmres, sizes) = (Gmres::new(system.unknowns()), vec![[1.0; 2]; system.members.len()]);
        Self { gmres, sizes, targets, solution, unscaled, residuals, accuracy, rounds: 0 }
    }

    /// Measures each member against its own range, or against the first guess at its change, which is in the residual.
    fn find_sizes(&mut self, system: &System, states: &[Array2<f64>]) {
        let guesses = self.gmres.residual();
        for (member, sizes) in system.members.iter().zip(&mut self.sizes) {
            let (Address { compartment, state, .. }, cells) = (member.address, member.cells());
            let [least, most] = range(&row(&states[compartment], state)[..cells.len()]);
            let [fall, rise] = range(&guesses[cells]);
            sizes[0] = (most - least).max(LEAST_RANGE * most.max(-least)).max(rise.max(-fall));
        }
        // One that is still zero, and that only others will change, has no size of its own.
        let largest = self.sizes.iter().fold(1e-100, |most, sizes| sizes[0].max(most));
        for (member, sizes) in system.members.iter().zip(&mut self.sizes) {
            // Each member counts as much, however many cells it has.
            let cells = member.cells().len();
            let size = if sizes[0] > 1e-100 { sizes[0] } else { largest } * (cells as f64).sqrt();
            *sizes = [size, size * member.phases.as_ref().map_or(1.0, |phases| phases.stiffness())];
            for (part, size) in guesses[member.span.clone()].chunks_mut(cells).zip(*sizes) {
                part.iter_mut().for_each(|guess| *guess /= size);
            }
        }
    }

    /// Replaces `changes` by (1 − weight·J)⁻¹ times them, with J the Jacobian of the `system` at its `states`. Returns
    /// whether that has been found.
    pub fn solve(
        &mut self,
        system: &mut System,
        states: &[Array2<f64>],
        weight: f64,
        changes: &mut [Array2<f64>],
        stage: Stage,
    ) -> bool {
        for member in &system.members {
            let (Address { compartment, state, .. }, phi) = (member.address, member.domain().phi());
            let changes = row(&changes[compartment], state);
            each(&mut self.targets[member.cells()], |cell, slot| *slot = phi[cell] * changes[cell]);
        }
        if stage == Stage::First {
            system.prepare(weight, &mut self.residuals);
            self.sizes.fill([1.0; 2]);
        }
        precondition(system, &self.sizes, &self.targets, self.gmres.residual());
        if stage == Stage::First {
            self.find_sizes(system, states);
        }
        let Self { gmres, sizes, targets, solution, unscaled, residuals, rounds, .. } = self;
        let guess = gmres.residual();
        let allowed = (self.accuracy * dot(guess, guess).sqrt()).max(ROUNDING);
        let mut goal = allowed;
        solution.fill(0.0);
        let is_solved = (0..MOST_STARTS).any(|start| {
            if start > 0 {
                precondition(system, sizes, residuals, gmres.residual());
            }
            let apply = |vector: &[f64], product: &mut [f64]| {
                unscale(system, sizes, vector, unscaled);
                system.multiply(weight, unscaled, residuals);
                precondition(system, sizes, residuals, product);
                *rounds += 1;
            };
            let left = gmres.reduce(apply, goal, solution);
            unscale(system, sizes, solution, unscaled);
            if stage == Stage::First && left <= allowed {
                return true;
            }
            system.multiply(weight, unscaled, residuals);
            each(residuals, |unknown, slot| *slot = targets[unknown] - *slot);
            // A small error at a stiff wall passes much, which the whole piece would have to make up for.
            let lacks = system.members.iter_mut().zip(&*sizes).map(|(member, [size, _])| {
                let cells = member.cells();
                let lack =
                    member.pieces.weigh_lack(&residuals[cells.clone()], &unscaled[cells.clone()]);
                lack * (cells.len() as f64).sqrt() / size
            });
            let excess = lacks.fold(0.0, f64::max) / allowed;
            if stage == Stage::Last && excess > 1.0 {
                goal = goal.min(0.5 * left / excess);
            }
            left <= allowed && excess <= 1.0
        });
        for member in &system.members {
            let (Address { compartment, state, .. }, cells) = (member.address, member.cells());
            row_mut(&mut changes[compartment], state)[..cells.len()]
                .copy_from_slice(&unscaled[cells]);
        }
        is_solved
    }

    /// After the last stage, adds to its `changes` what each piece still lacks.
    pub fn keep_totals(system: &System, changes: &mut [Array2<f64>]) {
        for member in &system.members {
            let Address { compartment, state, .. } = member.address;
            member.pieces.make_up(row_mut(&mut changes[compartment], state));
        }
    }
}
