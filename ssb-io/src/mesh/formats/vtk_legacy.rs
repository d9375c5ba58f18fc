//! Legacy VTK polygons and unstructured grids.

use super::vtk_cells::CellList;
use crate::error::quoted;
use crate::mesh::cells::{CellMesh, require_count};
use crate::samples::{Type, indices};
use crate::vtk_input::legacy::Reader;
use crate::{FormatError, samples};

/// The parts of a polygonal mesh in the order that numbers their cells, with VTK's type for each.
const POLYGON_PARTS: [(&str, usize); 4] =
    [("VERTICES", 2), ("LINES", 4), ("POLYGONS", 7), ("TRIANGLE_STRIPS", 6)];

fn read_cells(reader: &mut Reader) -> Result<CellList, FormatError> {
    let (count, size) = (require_count(reader.scanner.count()?, "cells")?, reader.scanner.count()?);
    if reader.scanner.takes("OFFSETS") {
        let ends = indices(reader.typed_numbers(count, 1)?)?.into_iter().skip(1).collect();
        if !reader.scanner.takes("CONNECTIVITY") {
            let found = reader.scanner.word();
            return Err(reader.scanner.fault(found, "CONNECTIVITY"));
        }
        return Ok(CellList { ends, corners: indices(reader.typed_numbers(size, 1)?)? });
    }
    let (numbers, mut list) = (indices(reader.numbers(size, Type::I32)?)?, CellList::default());
    let mut rest = &numbers[..];
    for _ in 0..count {
        let cell = rest.split_first().and_then(|(&length, rest)| rest.split_at_checked(length));
        let (corners, after) = cell.ok_or_else(|| samples::cut_short(count, list.ends.len()))?;
        list.corners.extend(corners);
        list.ends.push(list.corners.len());
        rest = after;
    }
    Ok(list)
}

pub(super) fn read(bytes: &[u8]) -> Result<CellMesh, FormatError> {
    let mut reader = Reader::new(bytes)?;
    if !["POLYDATA", "UNSTRUCTURED_GRID"].contains(&reader.dataset.as_str()) {
        return Err(FormatError::new(
            format!("its dataset is {}", quoted(&reader.dataset)),
            "in ParaView, save a mesh as POLYDATA or UNSTRUCTURED_GRID, and a scan as VTI",
        ));
    }
    let mut mesh = CellMesh::default();
    let (mut parts, mut cells, mut codes) =
        (<[CellList; 4]>::default(), CellList::default(), Vec::new());
    while let Some(keyword) = reader.keyword() {
        match keyword.as_str() {
            "POINTS" => {
                let count = require_count(reader.scanner.count()?, "points")?;
                mesh.points = reader.typed_numbers(count, 3)?.as_chunks().0.to_vec();
            }
            "CELLS" => cells = read_cells(&mut reader)?,
            "CELL_TYPES" => {
                let count = reader.scanner.count()?;
                codes = indices(reader.numbers(count, Type::I32)?)?;
            }
            keyword => match POLYGON_PARTS.iter().position(|(name, _)| *name == keyword) {
                Some(part) => parts[part] = read_cells(&mut reader)?,
                None => reader.data(keyword)?,
            },
        }
    }
    mesh.arrays = reader.arrays.into_iter().map(Into::into).collect();
    for (part, (_, code)) in parts.iter().zip(POLYGON_PARTS) {
        part.add_to(&mut mesh, std::iter::repeat(code))?;
    }
    cells.add_to(&mut mesh, codes.into_iter()).map(|()| mesh)
}
