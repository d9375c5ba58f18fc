//! Which cells touch, for all that reads values between them.

use std::sync::Arc;

use super::{Domain, Separation};
use crate::space::interpolation::corners;
use crate::{DisjointSets, Point};

/// One of the cells round a point.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Corner {
    /// Unless it is not active, or is another rank's.
    pub cell: Option<usize>,
    pub weight: f64,
    /// Whether closed faces part it from the point.
    pub is_parted: bool,
}

impl Domain {
    /// A film that leaves less than this share of a link closes it.
    pub(crate) const CLOSED: f32 = 0.01;

    /// `separation` is how much of what parts cells lies between two points. It tells on which side of a
    /// closed face a point is. Without it, a point goes with the nearest centre.
    #[doc(hidden)]
    pub fn with_separation(
        self,
        separation: impl Fn(Point, Point) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { separation: Some(Separation(Arc::new(separation))), ..self }
    }

    pub(crate) fn separated_like(self, other: &Self) -> Self {
        Self { separation: other.separation.clone(), ..self }
    }

    /// With each aperture narrowed by its film.
    #[doc(hidden)]
    pub fn through(&self, films: Option<&[[f32; 3]]>) -> Self {
        let Some((apertures, films)) = self.apertures().zip(films) else { return self.clone() };
        let narrow = |(open, film): (&[f32; 3], &[f32; 3])| [0, 1, 2].map(|a| open[a] * film[a]);
        self.clone().with_own_apertures(Some(apertures.iter().zip(films).map(narrow).collect()))
    }

    /// With every face open.
    pub(crate) fn opened(&self) -> Self {
        Self { seals: None, apertures: None, ..self.clone() }
    }

    /// Whether any face may be closed.
    #[doc(hidden)]
    pub fn has_barriers(&self) -> bool {
        self.has_seals() || self.is_sharp()
    }

    /// In the order of [`corners`]. Every rank makes this call.
    #[doc(hidden)]
    pub fn corners_at(&self, point: Point) -> impl Iterator<Item = Corner> {
        let (grid, dimensions) = (&self.grid, self.grid.dimensions());
        let cell_at = |index: [usize; 3]| {
            let mut offset = 0;
            for (axis, &cells) in grid.shape().iter().enumerate() {
                let wrapped = (index[axis] as isize).rem_euclid(cells as isize) as usize;
                let is_on_grid = wrapped == index[axis] || grid.periodic_axes()[axis];
                offset += is_on_grid.then_some(wrapped)? * grid.stride(axis);
            }
            self.cell_at(offset)
        };
        let mut found = [Corner { cell: None, weight: 0.0, is_parted: false }; 8];
        let (place, mut centers) = (grid.place_of(point), [point; 8]);
        for (corner, (index, weight)) in corners(place, dimensions).enumerate() {
            (found[corner].cell, found[corner].weight) = (cell_at(index), weight);
            for (axis, spacing) in grid.spacing().iter().enumerate() {
                centers[corner][axis] += (index[axis] as isize as f64 - place[axis]) * spacing;
            }
        }
        if self.has_barriers() {
            self.mark_parted(point, &centers, &mut found[..1 << dimensions]);
        }
        found.into_iter().take(1 << dimensions)
    }

    fn mark_parted(&self, point: Point, centers: &[Point; 8], corners: &mut [Corner]) {
        let axes = || 0..self.grid.dimensions();
        // Bit 3 says that a corner is active, and the others that it is open up an axis.
        let code = |cell: usize| {
            8 + axes().filter(|&axis| !self.is_sealed(cell, axis)).map(|a| 1 << a).sum::<u8>()
        };
        let own = std::array::from_fn(|at| corners.get(at).and_then(|at| at.cell).map_or(0, code));
        let codes: [u8; 8] = self.ranks.sums(own.map(f64::from)).map(|code| code as u8);
        let active = || (0..8).filter(|&corner| codes[corner] > 0);
        let mut sets = DisjointSets::new(8);
        for (corner, axis) in active().flat_map(|corner| axes().map(move |axis| (corner, axis))) {
            if codes[corner] >> axis & 1 == 1 && codes[corner | 1 << axis] > 0 {
                sets.join(corner, corner | 1 << axis);
            }
        }
        let (sets, count) = sets.numbered(|corner| codes[corner] > 0);
        let remoteness = |corner: usize| {
            let between = self.separation.as_ref().map_or(0.0, |it| it.0(point, centers[corner]));
            between - 1e-6 * corners[corner].weight
        };
        let each = active().filter(|_| count > 1).map(|corner| (remoteness(corner), sets[corner]));
        if let Some((_, side)) = each.min_by(|a, b| a.0.total_cmp(&b.0)) {
            active().for_each(|corner| corners[corner].is_parted = sets[corner] != side);
        }
    }
}
