//! Legacy VTK polygons and unstructured grids, as text or binary, up to version 5.1.

use super::{CellMesh, MeshArray, require_count};
use crate::FormatError;
use crate::error::quoted;
use crate::samples::{self, Order, Type, whole};

/// The parts of a polygonal mesh in the order that numbers their cells, with VTK's type for each.
const POLYGON_PARTS: [(&str, usize); 4] =
    [("VERTICES", 2), ("LINES", 4), ("POLYGONS", 7), ("TRIANGLE_STRIPS", 6)];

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

pub(super) fn indices(values: Vec<f64>) -> Result<Vec<usize>, FormatError> {
    let index = |value: f64| {
        whole(value).ok_or_else(|| {
            FormatError::damaged(format!("it has {value} for an index or an offset"))
        })
    };
    values.into_iter().map(index).collect()
}

struct Reader<'a> {
    bytes: &'a [u8],
    rest: &'a [u8],
    is_binary: bool,
}

impl<'a> Reader<'a> {
    fn line(&mut self) -> &'a [u8] {
        let (line, rest) = self.rest.split_at(
            self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1),
        );
        self.rest = rest;
        line
    }

    /// Empty at the end of the file.
    fn word(&mut self) -> &'a str {
        let trimmed = self.rest.trim_ascii_start();
        let (word, rest) = trimmed
            .split_at(trimmed.iter().position(u8::is_ascii_whitespace).unwrap_or(trimmed.len()));
        self.rest = rest;
        str::from_utf8(word).unwrap_or("?")
    }

    fn takes(&mut self, keyword: &str) -> bool {
        let before = self.rest;
        let is_there = self.word().eq_ignore_ascii_case(keyword);
        if !is_there {
            self.rest = before;
        }
        is_there
    }

    fn fault(&self, found: &str, expected: &str) -> FormatError {
        let read = &self.bytes[..self.bytes.len() - self.rest.len()];
        let place = if self.is_binary {
            format!("byte {}", read.len())
        } else {
            format!("line {}", read.split(|&byte| byte == b'\n').count())
        };
        let found = if found.is_empty() { "the end of the file".to_owned() } else { quoted(found) };
        FormatError::damaged(format!("{place}: expected {expected}, found {found}"))
    }

    fn count(&mut self) -> Result<usize, FormatError> {
        let word = self.word();
        word.parse()
            .ok()
            .filter(|&count| count <= samples::MAX_SAMPLES)
            .ok_or_else(|| self.fault(word, "a count of at most 2^30"))
    }

    fn kind(&mut self) -> Result<Type, FormatError> {
        let word = self.word();
        Ok(match word.to_ascii_lowercase().trim_start_matches("vtktype") {
            "char" | "signed_char" | "int8" => Type::I8,
            "unsigned_char" | "uint8" => Type::U8,
            "short" | "int16" => Type::I16,
            "unsigned_short" | "uint16" => Type::U16,
            "int" | "vtkidtype" | "int32" => Type::I32,
            "unsigned_int" | "uint32" => Type::U32,
            "long" | "int64" => Type::I64,
            "unsigned_long" | "uint64" => Type::U64,
            "float" | "float32" => Type::F32,
            "double" | "float64" => Type::F64,
            _ => return Err(self.fault(word, "a type of number")),
        })
    }

    fn numbers(&mut self, count: usize, kind: Type) -> Result<Vec<f64>, FormatError> {
        let values = if self.is_binary {
            self.line();
            let values = kind.decode(self.rest, count, Order::Big)?.collect();
            self.rest = &self.rest[count * kind.size()..];
            values
        } else {
            let mut number = || {
                let word = self.word();
                word.parse().map_err(|_| self.fault(word, "a number"))
            };
            (0..count).map(|_| number()).collect::<Result<_, _>>()?
        };
        if self.takes("METADATA") {
            self.line();
            while !self.line().trim_ascii().is_empty() {}
        }
        Ok(values)
    }

    fn typed_numbers(&mut self, count: usize) -> Result<Vec<f64>, FormatError> {
        let kind = self.kind()?;
        self.numbers(count, kind)
    }

    fn cells(&mut self) -> Result<CellList, FormatError> {
        let (count, size) = (require_count(self.count()?, "cells")?, self.count()?);
        if self.takes("OFFSETS") {
            let ends = indices(self.typed_numbers(count)?)?.into_iter().skip(1).collect();
            if !self.takes("CONNECTIVITY") {
                let found = self.word();
                return Err(self.fault(found, "CONNECTIVITY"));
            }
            return Ok(CellList { ends, corners: indices(self.typed_numbers(size)?)? });
        }
        let (numbers, mut list) = (indices(self.numbers(size, Type::I32)?)?, CellList::default());
        let mut rest = &numbers[..];
        for _ in 0..count {
            let cell = rest.split_first().and_then(|(&length, rest)| rest.split_at_checked(length));
            let (corners, after) =
                cell.ok_or_else(|| samples::cut_short(count, list.ends.len()))?;
            list.corners.extend(corners);
            list.ends.push(list.corners.len());
            rest = after;
        }
        Ok(list)
    }

    /// Reads the attribute that `keyword` opens, for `rows` points or cells.
    fn attribute(&mut self, keyword: &str, rows: usize) -> Result<Vec<MeshArray>, FormatError> {
        let array = |name: &str, components: usize, values: Vec<f64>| {
            MeshArray::on_cells(
                &name.replace("%20", " "),
                components,
                values.into_iter().map(|value| value as f32).collect(),
            )
        };
        let known = [
            "FIELD",
            "SCALARS",
            "VECTORS",
            "NORMALS",
            "TENSORS",
            "TENSORS6",
            "GLOBAL_IDS",
            "PEDIGREE_IDS",
            "TEXTURE_COORDINATES",
            "COLOR_SCALARS",
            "LOOKUP_TABLE",
        ];
        if !known.contains(&keyword) {
            return Err(self.fault(keyword, "a keyword of VTK"));
        }
        let name = self.word();
        let (components, kind) = match keyword {
            "FIELD" => {
                let count = self.count()?;
                let field = |_| {
                    let (name, components, rows) = (self.word(), self.count()?, self.count()?);
                    Ok(array(name, components, self.typed_numbers(components * rows)?))
                };
                return (0..count).map(field).collect();
            }
            "LOOKUP_TABLE" => {
                let count = self.count()?;
                return self.numbers(4 * count, Type::U8).map(|_| Vec::new());
            }
            "SCALARS" => {
                let kind = self.kind()?;
                let components = if self.takes("LOOKUP_TABLE") { 1 } else { self.count()? };
                self.takes("LOOKUP_TABLE");
                self.word();
                (components, kind)
            }
            "COLOR_SCALARS" => (self.count()?, Type::U8),
            "TEXTURE_COORDINATES" => (self.count()?, self.kind()?),
            "VECTORS" | "NORMALS" => (3, self.kind()?),
            "TENSORS" => (9, self.kind()?),
            "TENSORS6" => (6, self.kind()?),
            _ => (1, self.kind()?),
        };
        let mut values = self.numbers(rows * components, kind)?;
        // VTK writes labels of one byte as colours, which in text run from 0 to 1.
        if keyword == "COLOR_SCALARS" && !self.is_binary {
            values.iter_mut().for_each(|value| *value = (*value * 255.0).round());
        }
        Ok(vec![array(name, components, values)])
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<CellMesh, FormatError> {
    let mut reader = Reader { bytes, rest: bytes, is_binary: false };
    if !String::from_utf8_lossy(reader.line()).to_ascii_lowercase().contains("vtk datafile") {
        return Err(FormatError::damaged("it does not begin with `# vtk DataFile`"));
    }
    reader.line();
    reader.is_binary = reader.word().eq_ignore_ascii_case("BINARY");
    if !(reader.takes("DATASET") && (reader.takes("POLYDATA") || reader.takes("UNSTRUCTURED_GRID")))
    {
        let message = format!("its dataset is {}", quoted(reader.word()));
        return Err(FormatError::new(
            message,
            "save a mesh as POLYDATA or UNSTRUCTURED_GRID, and a scan as NRRD or MetaImage",
        ));
    }
    let mut mesh = CellMesh::default();
    let (mut parts, mut cells, mut codes) =
        (<[CellList; 4]>::default(), CellList::default(), Vec::new());
    // Whether the attributes that follow are the points', and their number of rows.
    let mut section = None;
    loop {
        match reader.word().to_ascii_uppercase().as_str() {
            "" => break,
            "POINTS" => {
                let count = require_count(reader.count()?, "points")?;
                mesh.points = reader.typed_numbers(3 * count)?.as_chunks().0.to_vec();
            }
            "CELLS" => cells = reader.cells()?,
            "CELL_TYPES" => {
                let count = reader.count()?;
                codes = indices(reader.numbers(count, Type::I32)?)?;
            }
            keyword @ ("POINT_DATA" | "CELL_DATA") => {
                section = Some((keyword == "POINT_DATA", reader.count()?))
            }
            keyword => match POLYGON_PARTS.iter().position(|(name, _)| *name == keyword) {
                Some(part) => parts[part] = reader.cells()?,
                None => {
                    let arrays = reader.attribute(keyword, section.map_or(0, |(_, rows)| rows))?;
                    if let Some((is_on_points, _)) = section {
                        mesh.arrays.extend(
                            arrays.into_iter().map(|array| MeshArray { is_on_points, ..array }),
                        );
                    }
                }
            },
        }
    }
    for (part, (_, code)) in parts.iter().zip(POLYGON_PARTS) {
        part.add_to(&mut mesh, std::iter::repeat(code))?;
    }
    cells.add_to(&mut mesh, codes.into_iter()).map(|()| mesh)
}
