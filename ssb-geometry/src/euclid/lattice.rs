//! The scale of the grid, and how periodic axes fold space. All lengths here are in cells.

use super::vector::Vector;

/// The stretch of an axis that repeats.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period {
    pub start: f64,
    pub length: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Lattice {
    /// The size of a cell, which is one on the axes that the shape lacks.
    pub spacing: Vector,
    pub periods: [Option<Period>; 3],
}

impl Lattice {
    pub fn is_periodic(&self) -> bool {
        self.periods.iter().any(Option::is_some)
    }

    /// The same lattice, with no axis periodic.
    pub fn opened(self) -> Self {
        Self { periods: [None; 3], ..self }
    }

    /// The copy of `point` that lies in the first period.
    pub fn fold(&self, point: Vector) -> Vector {
        // The ends of a period are where the shape is cut off, so a point stays just clear of them.
        let fold = |x: f64, Period { start, length }| {
            start + (x - start).rem_euclid(length).clamp(1e-5, length - 1e-5)
        };
        Vector::from_fn(|axis| {
            self.periods[axis].map_or(point[axis], |period| fold(point[axis], period))
        })
    }

    /// The shifts to the copies of `point`, itself included, from which the first period is within `reach`.
    pub fn shifts(&self, point: Vector, reach: f64) -> impl Iterator<Item = Vector> {
        let along = move |axis: usize| {
            let shifts = self.periods[axis].map_or([None; 2], |Period { start, length }| {
                [
                    (point[axis] - start < reach).then_some(length),
                    (start + length - point[axis] < reach).then_some(-length),
                ]
            });
            std::iter::once(0.0).chain(shifts.into_iter().flatten())
        };
        along(0)
            .flat_map(move |x| along(1).flat_map(move |y| along(2).map(move |z| Vector([x, y, z]))))
    }
}
