//! Collects the facets of a shape, in cell units.

use std::ops::Range;

use crate::euclid::affine::Affine;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

pub(crate) const MOST_FACETS: usize = 50_000_000;
/// Longer facets would have bounds that overlap many others.
const LONGEST: f64 = 8.0;

/// A facet, and how far from it the true surface may lie.
pub(crate) struct Piece {
    pub facet: Facet,
    pub slack: f32,
    /// Where it is partly hidden, it is not worth cutting below this size.
    pub grain: f32,
}

pub(crate) struct Surface {
    pub dimensions: usize,
    /// Facets outside are left out, so a huge shape that clips a small one costs little.
    pub window: Bounds,
    /// From the coordinates of the part being traced.
    pub to_cells: Affine,
    /// That of the pieces that are added from now on.
    pub grain: f32,
    pub pieces: Vec<Piece>,
    pub has_overflowed: bool,
    /// Whether contours in three dimensions are sampled twice in a cell.
    pub is_fine: bool,
}

impl Surface {
    pub fn new(dimensions: usize, spacing: Vector, window: Bounds) -> Self {
        let to_cells = Affine::scaling(Vector([1.0; 3]).over(spacing));
        Self {
            dimensions,
            window,
            to_cells,
            grain: 0.0,
            pieces: Vec::new(),
            has_overflowed: false,
            is_fine: false,
        }
    }

    /// Adds a facet that is given in the part's coordinates.
    pub fn add(&mut self, corners: [Vector; 3], slack: f64) {
        self.add_in_cells(corners.map(|corner| self.to_cells.apply(corner)), slack);
    }

    fn add_in_cells(&mut self, corners: [Vector; 3], slack: f64) {
        self.has_overflowed |= self.pieces.len() >= MOST_FACETS;
        if !self.has_overflowed && Bounds::around(corners).meets(&self.window) {
            self.pieces.push(Piece {
                facet: Facet(corners),
                slack: slack as f32,
                grain: self.grain,
            });
        }
    }

    /// Adds the face of `cuboid` at the lower or the upper end of `axis`.
    pub fn add_face(&mut self, cuboid: Bounds, axis: usize, is_upper: bool) {
        let mut corner = cuboid.min;
        if is_upper {
            corner[axis] = cuboid.max[axis];
        }
        let [first, second] = [1, 2].map(|turn| {
            let other = (axis + turn) % self.dimensions;
            Vector::along(other) * if turn < self.dimensions { cuboid.size()[other] } else { 0.0 }
        });
        self.add_patch([1, 1], |u, v| corner + first * u + second * v);
    }

    /// Adds the image of the unit square, cut first into `parts` that each bend by 45° at most.
    ///
    /// In 2D `map` ignores its second argument, and in 1D both.
    pub fn add_patch(&mut self, parts: [usize; 2], map: impl Fn(f64, f64) -> Vector) {
        let to_cells = self.to_cells;
        let map = |u, v| to_cells.apply(map(u, v));
        let part =
            |index: usize, of: usize| index as f64 / of as f64..(index + 1) as f64 / of as f64;
        for (i, j) in (0..parts[0]).flat_map(|i| (0..parts[1]).map(move |j| (i, j))) {
            self.refine([part(i, parts[0]), part(j, parts[1])], &map);
        }
    }

    fn refine(&mut self, ranges: [Range<f64>; 2], map: &impl Fn(f64, f64) -> Vector) {
        let [us, vs] =
            ranges.clone().map(|range| [range.start, range.start.midpoint(range.end), range.end]);
        let by_u = us.map(|u| vs.map(|v| map(u, v)));
        let by_v = [0, 1, 2].map(|j| by_u.map(|line| line[j]));
        let spans = [Span::of(&by_v), Span::of(&by_u)];
        let sag = spans[0].sag + spans[1].sag;
        if self.has_overflowed
            || !Bounds::around(by_u.into_iter().flatten()).grown(sag).meets(&self.window)
        {
            return;
        }
        // Rounding may leave no number between the ends.
        let divisible = [us, vs].map(|[start, middle, end]| start < middle && middle < end);
        let coarse =
            (0..2).filter(|&side| divisible[side] && spans[side].is_coarse(self.dimensions));
        if let Some(side) = coarse.max_by(|&a, &b| spans[a].length.total_cmp(&spans[b].length)) {
            let [start, middle, end] = [us, vs][side];
            for half in [start..middle, middle..end] {
                let mut ranges = ranges.clone();
                ranges[side] = half;
                self.refine(ranges, map);
            }
        } else if self.dimensions == 3 {
            self.add_in_cells([by_u[0][0], by_u[2][0], by_u[2][2]], 2.0 * sag);
            self.add_in_cells([by_u[0][0], by_u[2][2], by_u[0][2]], 2.0 * sag);
        } else {
            self.add_in_cells([by_u[0][0], by_u[2][0], by_u[2][0]], 2.0 * sag);
        }
    }
}

/// How long and how curved a patch is in one direction.
struct Span {
    length: f64,
    sag: f64,
}

impl Span {
    fn of(lines: &[[Vector; 3]; 3]) -> Self {
        let largest =
            |measure: fn(&[Vector; 3]) -> f64| lines.iter().map(measure).fold(0.0, f64::max);
        Self {
            length: largest(|&[start, _, end]| (end - start).length()),
            sag: largest(|&[start, middle, end]| (middle - start.toward(end, 0.5)).length()),
        }
    }

    /// A chord under a cell long sags by far less than smoothing itself moves a curved wall.
    fn is_coarse(&self, dimensions: usize) -> bool {
        let (sag, chord) = if dimensions == 3 { (1e-3, 0.7) } else { (1e-5, 0.25) };
        let is_curved = self.sag > sag && self.length > chord;
        is_curved || self.length > LONGEST
    }
}
