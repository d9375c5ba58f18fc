//! The separate pieces of a shape on its grid.

use std::collections::VecDeque;

use ssb_core::Point;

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
        let (mut pieces, mut marks, mut open) =
            (Vec::new(), vec![0u32; phi.len()], VecDeque::new());
        for seed in 0..phi.len() {
            if phi[seed] == 0.0 || marks[seed] > 0 {
                continue;
            }
            let (mark, mut sum, mut deepest) = (pieces.len() as u32 + 1, 0.0, seed);
            marks[seed] = mark;
            open.push_back(seed);
            while let Some(cell) = open.pop_front() {
                (sum, deepest) =
                    (sum + phi[cell], if phi[cell] > phi[deepest] { cell } else { deepest });
                for (other, _) in apertures.around(grid, cell) {
                    if marks[other] == 0 && phi[other] > 0.0 {
                        marks[other] = mark;
                        open.push_back(other);
                    }
                }
            }
            pieces.push(Piece {
                volume: sum * grid.cell_volume(),
                point: grid.center(grid.index(deepest)),
            });
        }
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
