//! Numbers on the links from each cell to the next up each axis.

use crate::Domain;
use crate::elliptic::k_cycle::each;
use crate::space::sides::Sides;

/// A link, by the cells at its ends.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub low: usize,
    pub high: usize,
    pub axis: usize,
}

impl Ends {
    /// The one on a side of a cell.
    #[inline(always)]
    pub fn beside(sides: &Sides, cell: usize, side: usize) -> Option<Self> {
        let other = sides.of(cell, side)?;
        let [low, high] = if side % 2 == 1 { [cell, other] } else { [other, cell] };
        Some(Self { low, high, axis: side / 2 })
    }

    /// Its face's area over a cell's volume.
    pub fn opening(self, domain: &Domain) -> f64 {
        domain.aperture(self.low, self.high, self.axis) / domain.grid().spacing()[self.axis]
    }

    #[inline(always)]
    pub fn mean(self, value: impl Fn(usize) -> f64) -> f64 {
        0.5 * (value(self.low) + value(self.high))
    }

    #[inline(always)]
    pub fn rise(self, value: impl Fn(usize) -> f64) -> f64 {
        value(self.high) - value(self.low)
    }
}

/// An entry for each link of so many cells, and a last row that stands for those which are missing. All stay zero
/// unless they are open.
pub(super) fn on_links<I: Copy>(cells: usize, zero: I) -> Vec<[I; 3]> {
    vec![[zero; 3]; cells + 1]
}

/// Has `visit` work on the entry of each link that is open.
#[inline(always)]
pub(super) fn each_link<I: Send>(
    sides: &Sides,
    entries: &mut [[I; 3]],
    visit: impl Fn(Ends, &mut I) + Sync,
) {
    let cells = entries.len() - 1;
    each(
        &mut entries[..cells],
        #[inline(always)]
        |low, entries| {
            for (axis, entry) in entries.iter_mut().enumerate() {
                if let Some(high) = sides.of(low, 2 * axis + 1) {
                    visit(Ends { low, high, axis }, entry);
                }
            }
        },
    );
}

/// What comes into a cell. `flux` gives that up a link from its entry and the cells at its ends, and is zero for an
/// entry of zero.
#[inline(always)]
pub(super) fn gather<I>(
    sides: &Sides,
    entries: &[[I; 3]],
    cell: usize,
    flux: impl Fn(&I, usize, usize) -> f64,
) -> f64 {
    let (others, missing, mut sum) = (sides.unchecked(cell), entries.len() - 1, 0.0);
    for axis in 0..3 {
        let [low, high] = [others[2 * axis] as usize, others[2 * axis + 1] as usize];
        // That is so along any axis that the grid lacks.
        if axis == 2 && low.min(high) > missing {
            break;
        }
        sum += flux(&entries[low.min(missing)][axis], low.min(missing - 1), cell)
            - flux(&entries[cell][axis], cell, high.min(missing - 1));
    }
    sum
}

/// What `fluxes` up each axis bring into a cell.
#[inline(always)]
pub(super) fn inflow(sides: &Sides, fluxes: &[[f64; 3]], cell: usize) -> f64 {
    gather(
        sides,
        fluxes,
        cell,
        #[inline(always)]
        |&flux, _, _| flux,
    )
}

/// What links with these `conductances` bring into a cell.
#[inline(always)]
pub(super) fn conduction(
    sides: &Sides,
    conductances: &[[f64; 3]],
    values: &[f64],
    cell: usize,
) -> f64 {
    gather(
        sides,
        conductances,
        cell,
        #[inline(always)]
        |conductance, low, high| conductance * (values[low] - values[high]),
    )
}
