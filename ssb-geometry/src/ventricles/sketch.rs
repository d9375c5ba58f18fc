//! A coarse copy of the wall and the spaces round it, on which landmarks cost the same at any spacing.

use ssb_core::Grid;

use crate::euclid::vector::Vector;
use crate::phase::neighbours::{beside, flood, label_components};

/// The mark of the space round the ventricles. Their cavities are 2 and 3, from the larger.
pub(super) const AROUND: u32 = 1;
/// A cube of the wall's volume is about this many cells wide, and no axis has many more than the other number.
const CELLS_PER_WALL: f64 = 36.0;
const MOST_CELLS: f64 = 160.0;
/// An opening with less than this share of the area of its cavity's largest is a hole in a thin wall.
const LEAST_MOUTH: f64 = 0.15;

pub(super) struct Sketch {
    pub grid: Grid,
    /// The cells of the fine grid to one of these, along each axis.
    strides: [usize; 3],
    /// The space that each cell is in. Zero in the wall, and in closed pockets.
    pub marks: Vec<u32>,
}

/// Where a cavity opens.
pub(super) struct Mouth {
    /// The cavity's cells that touch the space around.
    pub cells: Vec<usize>,
    pub outward: Vector,
}

impl Sketch {
    /// Each cell takes the `mark` of the fine one in its middle. The outermost take the fine grid's outermost,
    /// since a margin of one cell must not be lost. `volume` is the wall's.
    pub fn new(fine: &Grid, volume: f64, mark: impl Fn(usize) -> u32) -> Self {
        let (shape, spacing) = (fine.array_shape(), fine.spacing());
        let longest = (0..3).map(|axis| shape[axis] as f64 * spacing[axis]).fold(0.0, f64::max);
        let size = (volume.cbrt() / CELLS_PER_WALL).max(longest / MOST_CELLS);
        let strides = [0, 1, 2].map(|axis| ((size / spacing[axis]).round() as usize).max(1));
        let grid = Grid::new(
            &[0, 1, 2].map(|axis| shape[axis].div_ceil(strides[axis])),
            &[0, 1, 2].map(|axis| spacing[axis] * strides[axis] as f64),
            &fine.center(strides.map(|stride| stride / 2)),
        );
        let grid = grid.expect("it is coarser than a valid grid");
        let sample = |offset: usize| {
            let [i, j, k] = [0, 1, 2].map(|axis| match grid.index(offset)[axis] {
                0 => 0,
                index if index + 1 == grid.array_shape()[axis] => shape[axis] - 1,
                index => index * strides[axis] + strides[axis] / 2,
            });
            mark((i * shape[1] + j) * shape[2] + k)
        };
        Self { grid, strides, marks: (0..grid.cells()).map(sample).collect() }
    }

    /// The cell that holds one of the fine grid.
    pub fn holding(&self, fine: [usize; 3]) -> usize {
        let ([i, j, k], [_, ny, nz]) =
            ([0, 1, 2].map(|axis| fine[axis] / self.strides[axis]), self.grid.array_shape());
        (i * ny + j) * nz + k
    }

    /// That of the cell round a point, unless it is beyond the grid.
    pub fn mark_at(&self, point: Vector) -> Option<u32> {
        let (origin, spacing) = (self.grid.origin(), self.grid.spacing());
        let cell =
            self.grid.array_shape().into_iter().enumerate().try_fold(0, |cell, (axis, cells)| {
                let index = ((point[axis] - origin[axis]) / spacing[axis]).round();
                (0.0..cells as f64).contains(&index).then(|| cell * cells + index as usize)
            });
        cell.map(|cell| self.marks[cell])
    }

    pub fn center(&self, cell: usize) -> Vector {
        Vector(self.grid.center(self.grid.index(cell)))
    }

    /// NaN for no cells.
    pub fn centroid(&self, cells: impl IntoIterator<Item = usize>) -> Vector {
        let add = |(sum, count): (Vector, f64), cell| (sum + self.center(cell), count + 1.0);
        let (sum, count) = cells.into_iter().fold((Vector::default(), 0.0), add);
        sum * (1.0 / count)
    }

    /// Has all that lies above `height` along `up` count as around.
    pub fn cut_off(&mut self, up: Vector, height: f64) -> &Self {
        for cell in 0..self.marks.len() {
            if self.center(cell).dot(up) >= height {
                self.marks[cell] = AROUND;
            }
        }
        self
    }

    pub fn cells_of(&self, mark: u32) -> impl Iterator<Item = usize> {
        (0..self.marks.len()).filter(move |&cell| self.marks[cell] == mark)
    }

    pub fn touches(&self, cell: usize, mark: u32) -> bool {
        (0..6)
            .any(|side| beside(&self.grid, cell, side).is_some_and(|next| self.marks[next] == mark))
    }

    /// For each cell that `is_open`, one more than the nearest of `seeds` by a path through such cells, or zero.
    pub fn nearest(&self, seeds: &[usize], is_open: impl Fn(usize) -> bool) -> Vec<u32> {
        let mut nearest = vec![0; self.marks.len()];
        seeds.iter().for_each(|&seed| nearest[seed] = seed as u32 + 1);
        flood(&self.grid, &mut nearest, seeds.iter().copied(), is_open, |_| {});
        nearest
    }

    pub fn mouths(&self, cavity: u32) -> Vec<Mouth> {
        let is_inner = |cell: usize| self.marks[cell] == cavity && self.touches(cell, AROUND);
        // With the cells on its other side, an oblique opening holds together.
        let is_near = |cell: usize| {
            is_inner(cell) || (self.marks[cell] == AROUND && self.touches(cell, cavity))
        };
        let gather =
            |cells: &mut Vec<usize>, cell: usize| cells.extend(is_inner(cell).then_some(cell));
        let (_, groups) = label_components(&self.grid, is_near, |_| Vec::new(), gather);
        let least = LEAST_MOUTH * groups.iter().map(Vec::len).max().unwrap_or(0) as f64;
        let mouth = |cells: Vec<usize>| {
            let mut outward = Vector::default();
            for (cell, side) in cells.iter().flat_map(|&cell| (0..6).map(move |side| (cell, side)))
            {
                if beside(&self.grid, cell, side).is_some_and(|next| self.marks[next] == AROUND) {
                    outward[side / 2] +=
                        if side % 2 == 0 { -1.0 } else { 1.0 } / self.grid.spacing()[side / 2];
                }
            }
            Mouth { cells, outward: outward.unit().unwrap_or_default() }
        };
        groups.into_iter().filter(|cells| cells.len() as f64 >= least).map(mouth).collect()
    }
}
