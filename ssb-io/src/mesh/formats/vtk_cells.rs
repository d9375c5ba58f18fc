//! VTK's kinds of cell.

use crate::FormatError;
use crate::mesh::cells::CellMesh;
use crate::mesh::kind::Kind;

impl CellMesh {
    /// Adds a cell by VTK's number for its type. Of a curved one, only the corners count.
    pub(super) fn push_vtk(&mut self, code: usize, corners: &[usize]) -> Result<(), FormatError> {
        let (kind, count) = match code {
            0..=2 => (Kind::Other, 0),
            3 | 21 | 35 | 68 => (Kind::Line, 2),
            4 => (Kind::Line, corners.len()),
            5 | 22 | 34 | 69 => (Kind::Polygon, 3),
            6 => (Kind::Strip, corners.len()),
            7 => (Kind::Polygon, corners.len()),
            8 | 9 | 23 | 28 | 70 => (Kind::Polygon, 4),
            10 | 24 | 71 => (Kind::Tetrahedron, 4),
            11 | 12 | 25 | 29 | 72 => (Kind::Hexahedron, 8),
            13 | 26 | 32 | 73 => (Kind::Wedge, 6),
            14 | 27 => (Kind::Pyramid, 5),
            _ => {
                let message = format!("cell {} is of VTK type {code}", self.kinds.len() + 1);
                return Err(FormatError::new(
                    message,
                    "turn its cells into tetrahedra, or export only its surface",
                ));
            }
        };
        // Pixels and voxels list their corners row by row, and not round each face.
        let place = |corner: usize| {
            if matches!(code, 8 | 11) { corner ^ (corner >> 1 & 1) } else { corner }
        };
        self.push(kind, (0..count).filter_map(|corner| corners.get(place(corner)).copied()))
    }
}

/// The corners of cells, and where each cell's corners end.
#[derive(Default)]
pub(super) struct CellList {
    pub corners: Vec<usize>,
    pub ends: Vec<usize>,
}

impl CellList {
    /// Adds the cells to `mesh`, each with the next of `codes` for its type.
    pub fn add_to(
        &self,
        mesh: &mut CellMesh,
        mut codes: impl Iterator<Item = usize>,
    ) -> Result<(), FormatError> {
        let mut start = 0;
        for &end in &self.ends {
            let cell = self.corners.get(start..end).zip(codes.next());
            let (corners, code) = cell.ok_or_else(|| {
                FormatError::damaged(format!(
                    "cell {} has no type, or its offset is out of order",
                    mesh.kinds.len() + 1
                ))
            })?;
            mesh.push_vtk(code, corners)?;
            start = end;
        }
        Ok(())
    }
}
