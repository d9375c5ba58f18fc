//! Where a wave's front meets its back: the points at which a level line stands still (Fenton and Karma 1998).

use super::Links;
use crate::point::distance;
use crate::{DisjointSets, Point, Real};

/// In cells. Points that are nearer than this lie on one line through a wall.
const SAME_LINE: f64 = 2.0;

/// The tip of a spiral.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "phase singularity")]
pub struct Tip {
    /// Where it is.
    pub point: Point,
    /// Whether the wave turns anticlockwise round it.
    pub is_anticlockwise: bool,
}

/// The line that a scroll wave turns round.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Filament {
    /// Where it passes between cells, in no set order.
    pub points: Vec<Point>,
    /// Its length.
    pub length: f64,
}

/// A tip on the square of four cells from `cell` that is at right angles to `normal`.
struct Piercing {
    tip: Tip,
    cell: usize,
    normal: usize,
}

impl Links {
    /// Squares with a corner whose φ is under `least` are left out.
    fn piercings<T: Real>(&self, now: &[T], before: &[T], level: f64, least: f64) -> Vec<Piercing> {
        let (grid, phi, threshold) = (self.domain.grid(), self.domain.phi(), T::of(level));
        let on_square = |cell: usize, normal: usize| {
            let (first, second) = ((normal + 1) % 3, (normal + 2) % 3);
            let (right, up) = (self.next(cell, first)?, self.next(cell, second)?);
            let corners = [cell, right, self.next(right, second)?, up];
            let is_cut = |values: &[T]| {
                corners
                    .iter()
                    .any(|&corner| (values[corner] > threshold) != (values[cell] > threshold))
            };
            if !(is_cut(now) && is_cut(before)) || corners.iter().any(|&corner| phi[corner] < least)
            {
                return None;
            }
            let [f, g] =
                [now, before].map(|values| corners.map(|corner| values[corner].widen() - level));
            // Both fields are linear on each half of the square, so their common zero is exact there.
            let halves = [[0, 1, 2], [0, 2, 3]].map(|half| {
                let weights = [0, 1, 2]
                    .map(|n| (half[(n + 1) % 3], half[(n + 2) % 3]))
                    .map(|(a, b)| f[a] * g[b] - f[b] * g[a]);
                let whole: f64 = weights.iter().sum();
                let share = |of: [usize; 2]| {
                    (0..3)
                        .filter(|&n| of.contains(&half[n]))
                        .map(|n| weights[n] / whole)
                        .sum::<f64>()
                };
                weights
                    .iter()
                    .all(|weight| weight * whole > 0.0)
                    .then(|| (share([1, 2]), share([2, 3]), whole < 0.0))
            });
            // Two in one square turn opposite ways, and cancel.
            let (across, above, is_anticlockwise) = halves[0].xor(halves[1])?;
            let mut point = self.domain.point(cell);
            point[first] += across * grid.spacing()[first];
            point[second] += above * grid.spacing()[second];
            Some(Piercing { tip: Tip { point, is_anticlockwise }, cell, normal })
        };
        let normals = if grid.dimensions() == 3 { 0..3 } else { 2..3 };
        (0..phi.len())
            .flat_map(|cell| normals.clone().filter_map(move |normal| on_square(cell, normal)))
            .collect()
    }

    /// The points of a plane at which a state is at `level` both `now` and a little `before`.
    pub fn tips<T: Real>(&self, now: &[T], before: &[T], level: f64) -> Vec<Tip> {
        self.piercings(now, before, level, 0.5).into_iter().map(|piercing| piercing.tip).collect()
    }

    /// The same on a wall in three dimensions, where each is the middle of a short line. It comes with the direction
    /// round which the wave turns anticlockwise.
    #[doc(hidden)]
    pub fn tips_on_wall<T: Real>(&self, now: &[T], before: &[T], level: f64) -> Vec<[Point; 2]> {
        let grid = self.domain.grid();
        // A wall may be too thin to have a square of cells that are half inside.
        let mut piercings = self.piercings(now, before, level, 0.05);
        piercings.sort_by(|a, b| a.tip.point[0].total_cmp(&b.tip.point[0]));
        let (mut lines, reach) =
            (DisjointSets::new(piercings.len()), SAME_LINE * grid.largest_spacing());
        for (index, Piercing { tip, .. }) in piercings.iter().enumerate() {
            let later = piercings.iter().enumerate().skip(index + 1);
            for (other, near) in later.take_while(|(_, it)| it.tip.point[0] - tip.point[0] < reach)
            {
                if distance(tip.point, near.tip.point) < reach {
                    lines.join(index, other);
                }
            }
        }
        let (lines, count) = lines.numbered(|_| true);
        let mut sums = vec![([0.0; 3], [0.0; 3], 0.0); count];
        for (Piercing { tip, normal, .. }, line) in piercings.iter().zip(lines) {
            let (middle, axis, count) = &mut sums[line as usize];
            (0..3).for_each(|a| middle[a] += tip.point[a]);
            axis[*normal] +=
                grid.spacing()[*normal] * if tip.is_anticlockwise { 1.0 } else { -1.0 };
            *count += 1.0;
        }
        let tip = |(middle, axis, count): (Point, Point, f64)| {
            let length = distance(axis, [0.0; 3]);
            // Two that turn opposite ways and touch have cancelled.
            (length > 0.25 * count * grid.largest_spacing())
                .then(|| [middle.map(|x| x / count), axis.map(|x| x / length)])
        };
        sums.into_iter().filter_map(tip).collect()
    }

    /// The same in three dimensions, where those points make lines.
    pub fn filaments<T: Real>(&self, now: &[T], before: &[T], level: f64) -> Vec<Filament> {
        let (grid, piercings) = (self.domain.grid(), self.piercings(now, before, level, 0.5));
        let lengths = [0, 1, 2].map(|axis| {
            grid.spacing().get(axis).map_or(1.0, |spacing| spacing * grid.shape()[axis] as f64)
        });
        // Each square is a face of two cubes, which go by their first cell.
        let mut faces: Vec<([usize; 3], usize)> = Vec::new();
        for (index, piercing) in piercings.iter().enumerate() {
            let above = grid.index(self.domain.offset(piercing.cell));
            let (mut below, cells) = (above, grid.array_shape()[piercing.normal]);
            below[piercing.normal] = (above[piercing.normal] + cells - 1) % cells;
            faces.extend([(above, index), (below, index)]);
        }
        faces.sort_unstable();
        let mut joined: Vec<Vec<(usize, f64)>> = vec![Vec::new(); piercings.len()];
        for cube in faces.chunk_by(|a, b| a.0 == b.0) {
            for (&(_, from), &(_, to)) in cube.iter().zip(&cube[1..]) {
                let gaps = (0..3).map(|axis| {
                    let gap =
                        (piercings[from].tip.point[axis] - piercings[to].tip.point[axis]).abs();
                    gap.min(lengths[axis] - gap)
                });
                joined[from].push((to, gaps.map(|gap| gap * gap).sum::<f64>().sqrt()));
                joined[to].push((from, 0.0));
            }
        }
        let mut is_taken = vec![false; piercings.len()];
        let mut filaments = Vec::new();
        for seed in 0..piercings.len() {
            let (mut filament, mut pending) = (Filament::default(), vec![seed]);
            while let Some(index) = pending.pop() {
                if !std::mem::replace(&mut is_taken[index], true) {
                    filament.points.push(piercings[index].tip.point);
                    filament.length += joined[index].iter().map(|(_, length)| length).sum::<f64>();
                    pending.extend(joined[index].iter().map(|(other, _)| other));
                }
            }
            filaments.extend((!filament.points.is_empty()).then_some(filament));
        }
        filaments
    }
}
