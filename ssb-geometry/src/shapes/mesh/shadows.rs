//! Finds the faces that a ray along x may meet, by their shadows on the plane of y and z.
//!
//! Even bins answer at once where faces are of like size. A tree answers where they are not.

use std::ops::RangeInclusive;

use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;

/// There are no bins if a face would lie in more than this many, on average.
const MOST_BINS_PER_FACE: usize = 16;
/// The tree is quicker than a bin with more faces.
const MOST_FACES_IN_BIN: usize = 64;

#[derive(Debug)]
pub(super) struct Shadows {
    tree: Tree<Facet>,
    bins: Option<Box<Bins>>,
}

#[derive(Debug)]
struct Bins {
    layout: Layout,
    /// Where each bin starts in `faces`, and where the last one ends.
    starts: Vec<usize>,
    faces: Vec<u32>,
}

/// A square of bins.
#[derive(Debug)]
struct Layout {
    bounds: Bounds,
    side: usize,
}

fn shadow(face: &Facet) -> Bounds {
    Bounds::around(face.0.map(|Vector([_, y, z])| Vector([0.0, y, z])))
}

fn covers(shadow: &Bounds, Vector([_, y, z]): Vector) -> bool {
    (shadow.min[1] <= y) & (y <= shadow.max[1]) & (shadow.min[2] <= z) & (z <= shadow.max[2])
}

impl Layout {
    /// It never falls as `point` rises, so a point within a shadow is within its bins.
    fn place(&self, point: Vector, axis: usize) -> usize {
        let share = (point[axis] - self.bounds.min[axis]) / self.bounds.size()[axis];
        ((share * self.side as f64) as usize).min(self.side - 1)
    }

    fn spans(&self, face: &Facet) -> [RangeInclusive<usize>; 2] {
        let Bounds { min, max } = shadow(face);
        [1, 2].map(|axis| self.place(min, axis)..=self.place(max, axis))
    }

    fn bins(&self, face: &Facet) -> impl Iterator<Item = usize> {
        let [rows, columns] = self.spans(face);
        rows.flat_map(move |row| columns.clone().map(move |column| row * self.side + column))
    }
}

impl Bins {
    fn new(tree: &Tree<Facet>) -> Option<Self> {
        let items = Some(tree.items()).filter(|items| !items.is_empty())?;
        let layout = Layout { bounds: tree.bounds(), side: items.len().isqrt() };
        let area = |face| layout.spans(face).map(Iterator::count).iter().product::<usize>();
        if items.iter().map(area).sum::<usize>() > MOST_BINS_PER_FACE * items.len() {
            return None;
        }
        // A counting sort, which fills each bin from its end.
        let mut starts = vec![0; layout.side * layout.side + 1];
        items.iter().flat_map(|face| layout.bins(face)).for_each(|bin| starts[bin] += 1);
        (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
        let mut faces = vec![0; starts[starts.len() - 1]];
        for (face, number) in items.iter().zip(0..) {
            for bin in layout.bins(face) {
                starts[bin] -= 1;
                faces[starts[bin]] = number;
            }
        }
        Some(Self { layout, starts, faces })
    }

    fn at(&self, point: Vector) -> &[u32] {
        let bin = self.layout.place(point, 1) * self.layout.side + self.layout.place(point, 2);
        &self.faces[self.starts[bin]..self.starts[bin + 1]]
    }
}

impl Shadows {
    pub fn new(faces: Vec<Facet>) -> Self {
        let tree = Tree::new(faces, shadow);
        Self { bins: Bins::new(&tree).map(Box::new), tree }
    }

    pub fn items(&self) -> &[Facet] {
        self.tree.items()
    }

    /// The sum of `count` over the faces whose shadows may hold `point`. It must be zero for the others.
    pub fn sum(&self, point: Vector, count: impl Fn(&Facet) -> i32) -> i32 {
        match self.bins.as_ref().map(|bins| bins.at(point)) {
            Some(bin) if bin.len() <= MOST_FACES_IN_BIN => {
                bin.iter().map(|&face| count(&self.items()[face as usize])).sum()
            }
            _ => {
                let mut sum = 0;
                let add = |face: &Facet| {
                    sum += count(face);
                    false
                };
                self.tree.any(|shadow| covers(shadow, point), add);
                sum
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_face_over_a_point_is_counted_once_whatever_their_sizes() {
        let place = |n: u32| Vector([0.7549, 0.5698, 0.3147].map(|k| (f64::from(n) * k).sin()));
        for (size, crowding, has_bins) in [(0.03, 1.0, true), (1.0, 1.0, false), (1e-3, 0.01, true)]
        {
            let face = |n: u32| {
                let center = place(n) * if n < 9 { 1.0 } else { crowding };
                Facet([1, 2, 3].map(|corner| center + place(7 * n + 1000 * corner) * size))
            };
            let shadows = Shadows::new((0..900).map(face).collect());
            assert_eq!(shadows.bins.is_some(), has_bins);
            for point in (0..900).flat_map(|n| [face(n).0[0], place(n) * 1.2]) {
                let count = |face: &Facet| i32::from(covers(&shadow(face), point));
                assert_eq!(shadows.sum(point, count), shadows.items().iter().map(count).sum());
            }
        }
    }
}
