//! The separate pieces of a shape on its grid.

use ssb_core::{DisjointSets, Point};

use super::cut::Apertures;
use super::neighbours::{flood, label_components};
use crate::Geometry;

/// Cells above this share of the largest φ hold a piece together. A wall one cell thick reaches it.
const CORE: f64 = 0.4;

/// A part of the domain that no other touches.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "connected component")]
pub struct Piece {
    /// ∫φ over it.
    pub volume: f64,
    /// The centre of its deepest cell.
    pub point: Point,
}

impl Geometry {
    /// The pieces as they are found, and for each cell one more than the index of the nearest.
    fn mark_pieces(&self) -> (Vec<Piece>, Vec<u32>) {
        let (grid, phi) = (self.grid(), self.flat_phi());
        if let Some(apertures) = &self.apertures {
            return self.mark_sharp_pieces(apertures);
        }
        let level = CORE * phi.iter().copied().fold(0.0, f64::max);
        let deepen = |deepest: &mut usize, cell: usize| {
            *deepest = if phi[cell] > phi[*deepest] { cell } else { *deepest }
        };
        let (mut marks, deepest) =
            label_components(grid, |cell| phi[cell] >= level, |seed| seed, deepen);
        let piece = |cell: usize| Piece { volume: 0.0, point: grid.center(grid.index(cell)) };
        let mut pieces: Vec<Piece> = deepest.into_iter().map(piece).collect();
        let cores = (0..phi.len()).filter(|&cell| phi[cell] >= level);
        flood(grid, &mut marks, cores, |cell| phi[cell] > 0.0, |_| {});
        for (&mark, phi) in marks.iter().zip(phi).filter(|(mark, _)| **mark > 0) {
            pieces[mark as usize - 1].volume += phi * grid.cell_volume();
        }
        (pieces, marks)
    }

    fn mark_sharp_pieces(&self, apertures: &Apertures) -> (Vec<Piece>, Vec<u32>) {
        let (grid, phi) = (self.grid(), self.flat_phi());
        let ([_, ny, nz], mut sets) = (grid.array_shape(), DisjointSets::new(phi.len()));
        for (axis, stride) in [ny * nz, nz, 1].into_iter().enumerate().take(grid.dimensions()) {
            let span = stride * grid.shape()[axis];
            for first in (0..phi.len()).step_by(span) {
                for offset in
                    (first..first + span).filter(|&offset| apertures.steps[offset][axis] > 0)
                {
                    // Only a periodic axis is open past its last cell.
                    let next = if offset + stride < first + span {
                        offset + stride
                    } else {
                        offset + stride - span
                    };
                    if phi[offset] > 0.0 && phi[next] > 0.0 {
                        sets.join(offset, next);
                    }
                }
            }
        }
        let (mut marks, count) = sets.numbered(|offset| phi[offset] > 0.0);
        // Each piece's sum of φ, its largest, and where that is.
        let mut found = vec![(0.0, 0.0, 0); count];
        for (offset, (mark, &phi)) in marks.iter_mut().zip(phi).enumerate() {
            if let Some((sum, largest, deepest)) = found.get_mut(*mark as usize) {
                *sum += phi;
                if phi > *largest {
                    (*largest, *deepest) = (phi, offset);
                }
            }
            *mark = mark.wrapping_add(1);
        }
        let piece = |(sum, _, deepest): (f64, f64, usize)| Piece {
            volume: sum * grid.cell_volume(),
            point: grid.center(grid.index(deepest)),
        };
        let pieces = found.into_iter().map(piece).collect();
        (pieces, marks)
    }

    /// Its pieces, from the largest down. Unless it is sharp, those with under a cell between them count as one.
    pub fn pieces(&self) -> Vec<Piece> {
        let (mut pieces, _) = self.mark_pieces();
        pieces.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        pieces
    }

    /// Sets φ to zero but for the pieces that `keep` chooses.
    pub fn keep_pieces(&mut self, keep: impl Fn(&Piece) -> bool) {
        let (pieces, marks) = self.mark_pieces();
        let is_kept: Vec<bool> = std::iter::once(false).chain(pieces.iter().map(keep)).collect();
        for (phi, mark) in self.phi.iter_mut().zip(marks) {
            if *phi != 0.0 && !is_kept[mark as usize] {
                *phi = 0.0;
            }
        }
    }
}
