//! The sources, ties and fluxes of the problems along all axes.

use super::paths::Pieces;
use crate::Real;
use crate::compute::pack::{Amount, Pack};
use crate::diffusion::cut::network::{Network, Potential};
use crate::elliptic::k_cycle::{each, sum_over};

/// In cells. A centre that lies nearer to a held face is tied to it as if from here.
const LEAST_DEPTH: f64 = 0.05;

/// One value for each axis.
pub(super) type Axes<T> = Pack<T, 3>;

/// Where a cell opens onto a face of the sample.
#[derive(Debug, Clone, Copy)]
pub struct Mouth {
    /// The active cell.
    pub cell: usize,
    /// The axis that the face lies across.
    pub axis: usize,
    /// Whether it is the upper face of the two.
    pub is_upper: bool,
    /// The share of the cell's cross-section that is open there.
    pub share: f64,
}

/// The half link from a cell to a held face.
pub(super) struct Tie {
    pub mouth: Mouth,
    pub conductance: f64,
    /// From the face to the centre, in cells. It is negative if that lies outside.
    pub depth: f64,
}

/// The problems of all axes.
pub(super) struct Ramps<'a, T> {
    pub network: &'a Network<T>,
    pub pieces: &'a Pieces,
    pub ties: &'a [Tie],
    /// By how much the ramp of each axis falls from cell to cell.
    pub drops: [f64; 3],
}

impl<T: Real> Ramps<'_, T> {
    fn potential<'a>(&self, values: &'a [Axes<T>]) -> Potential<'a, Axes<T>> {
        let rise = |axis: usize| {
            Pack([0, 1, 2].map(|own| T::of(if own == axis { -self.drops[axis] } else { 0.0 })))
        };
        Potential { values, rises: [0, 1, 2].map(rise) }
    }

    /// One for each axis along which a cell's piece leads through, and otherwise zero.
    #[inline(always)]
    fn mask(&self, cell: usize) -> Axes<T> {
        let [x, y, z] = &self.pieces.reaches[self.pieces.of_cell[cell] as usize];
        Pack(
            [x.leads_through(), y.leads_through(), z.leads_through()]
                .map(|own| if own { T::ONE } else { T::ZERO }),
        )
    }

    /// On a periodic axis one cell of each piece is tied down, which changes w by a constant.
    pub fn fixed(&self) -> Vec<Axes<T>> {
        let (mut fixed, mut next) = (vec![Axes::<T>::NONE; self.pieces.of_cell.len()], 0);
        for Tie { mouth, conductance, depth } in self.ties {
            fixed[mouth.cell].0[mouth.axis] += T::of(conductance / depth.max(LEAST_DEPTH));
        }
        for (cell, &piece) in self.pieces.of_cell.iter().enumerate() {
            if piece == next {
                let periodic = self.network.cells.domain.grid().periodic_axes().iter().enumerate();
                periodic
                    .filter(|(_, is)| **is)
                    .for_each(|(axis, _)| fixed[cell].0[axis] = self.network.total(cell));
                next += 1;
            }
        }
        fixed
    }

    /// What the ramps alone bring into each cell.
    pub fn put_sources(&self, zeros: &[Axes<T>], sources: &mut [Axes<T>]) {
        let (network, ramps, mut cross) =
            (self.network, self.potential(zeros), self.network.cross_fluxes());
        network.find_cross_fluxes(&ramps, &mut cross);
        each(sources, |cell, source| {
            let own = &network.conductances[cell];
            let along = |axis: usize| ramps.rises[axis] * (own[2 * axis + 1] - own[2 * axis]);
            *source = (along(0) + along(1) + along(2) + network.cross_inflow(cell, &cross))
                .times(self.mask(cell));
        });
        for Tie { mouth, conductance, .. } in self.ties {
            let inflow = conductance * self.drops[mouth.axis];
            sources[mouth.cell].0[mouth.axis] +=
                T::of(if mouth.is_upper { -inflow } else { inflow });
        }
    }

    /// Σ∇u·D∇v over the cells, where u is the field of each axis, and v that of the axis `turn` after it.
    pub fn energies(&self, values: &[Axes<T>], turn: usize) -> Axes<f64> {
        let (network, field) = (self.network, self.potential(values));
        let turned = |Pack([x, y, z]): Axes<T>| Pack(if turn == 0 { [x, y, z] } else { [y, z, x] });
        let mut sums = sum_over(&mut vec![(); values.len()], |cell, ()| {
            let mut sum = Axes::<T>::NONE;
            for side in [1, 3, 5] {
                let slope = network.slope(cell, side, &field);
                sum = sum + slope.times(turned(slope)) * network.conductances[cell][side];
            }
            if let Some(cross) = network.crosses.get(cell) {
                let gradient = network.gradient(cell, &field);
                for (a, b) in (0..9).map(|pair| (pair / 3, pair % 3)) {
                    sum = sum + gradient[a].times(turned(gradient[b])) * cross.entry(a, b);
                }
            }
            sum.times(self.mask(cell)).times(turned(self.mask(cell)))
        });
        for Tie { mouth, conductance, depth } in self.ties.iter().filter(|_| turn == 0) {
            let (drop, own) = (self.drops[mouth.axis], values[mouth.cell].0[mouth.axis].widen());
            let outward = if mouth.is_upper { own } else { -own };
            sums.0[mouth.axis] += conductance
                * (depth * drop * drop + 2.0 * drop * outward + own * own / depth.max(LEAST_DEPTH));
        }
        sums
    }
}
