//! The walls of ventricles, for a rule and a depth.
//!
//! Cavities are found on the whole shape. If that is shared, the first rank builds all of φ for the
//! purpose, and hands each rank its part of the result.

use ndarray::Array3;
use ssb_core::{Domain, Point, Threads};
use ssb_geometry::Ventricles;

pub(crate) struct Anatomy {
    /// With the cells that they were found on. Only the first rank has them.
    whole: Option<(Ventricles, Domain)>,
    threads: Threads,
}

impl Anatomy {
    pub fn new(whole: Option<(Ventricles, Domain)>, threads: Threads) -> Self {
        Self { whole, threads }
    }

    pub fn cavities(&self) -> Option<usize> {
        self.whole.as_ref().map(|(ventricles, _)| ventricles.cavities())
    }

    /// On the active cells of `domain`.
    pub fn fibers(&self, endocardium: f64, epicardium: f64, domain: &Domain) -> Vec<Point> {
        let all = self.whole.as_ref().map_or(Vec::new(), |(own, _)| {
            self.threads.run(|| own.fibers(endocardium, epicardium))
        });
        if domain.ranks().is_alone() {
            all
        } else {
            domain.ranks().hand_out(&all, domain.own_cells())
        }
    }

    /// On the grid of `domain`, with NaN outside the active cells.
    pub fn depth(&self, domain: &Domain) -> Array3<f64> {
        let all = self.whole.as_ref().map_or(Array3::zeros([0; 3]), |(own, cells)| {
            cells.expand(&self.threads.run(|| own.depth()))
        });
        if domain.ranks().is_alone() {
            return all;
        }
        let (grid, whole) = (domain.grid(), domain.grid().whole());
        let plane = ((grid.origin()[0] - whole.origin()[0]) / grid.spacing()[0]).round() as usize;
        let first = plane * (whole.cells() / whole.shape()[0]);
        let own =
            domain.ranks().hand_out(&all.into_raw_vec_and_offset().0, first..first + grid.cells());
        Array3::from_shape_vec(grid.array_shape(), own).expect("they fill the window")
    }
}
