//! Writing a mesh as a VTK unstructured grid.

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use super::cells::{CellMesh, MeshArray};
use super::kind::Kind;
use crate::text::escape_markup;

fn vtk_type(kind: Kind, corners: usize) -> u8 {
    match (kind, corners) {
        (Kind::Other, _) => 0,
        (Kind::Line, 2) => 3,
        (Kind::Line, _) => 4,
        (Kind::Polygon, 3) => 5,
        (Kind::Strip, _) => 6,
        (Kind::Polygon, 4) => 9,
        (Kind::Polygon, _) => 7,
        (Kind::Tetrahedron, _) => 10,
        (Kind::Hexahedron, _) => 12,
        (Kind::Wedge, _) => 13,
        (Kind::Pyramid, _) => 14,
    }
}

fn write_array<const N: usize>(
    out: &mut impl Write,
    [kind, name]: [&str; 2],
    components: usize,
    values: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    let (name, bytes) = (escape_markup(name), values.flatten().collect::<Vec<u8>>());
    let components = if components > 1 {
        format!(r#" NumberOfComponents="{components}""#)
    } else {
        String::new()
    };
    write!(out, r#"<DataArray type="{kind}" Name="{name}"{components} format="binary">"#)?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder
        .write_all(&(bytes.len() as u64).to_le_bytes())
        .and_then(|()| encoder.write_all(&bytes))?;
    writeln!(encoder.finish()?, "</DataArray>")
}

impl MeshArray {
    /// One value for each point.
    pub fn on_points(name: &str, values: Vec<f32>) -> Self {
        Self { name: name.to_owned(), is_on_points: true, components: 1, values }
    }
}

impl CellMesh {
    /// Writes a `.vtu` with its points in their order, and its own arrays after those that are `added`.
    /// Cells of higher order keep their corners, and cells that are single points are left out.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_vtu(&self, mut out: impl Write, added: &[MeshArray]) -> io::Result<()> {
        let cells: Vec<usize> = (0..self.kinds.len())
            .filter(|&cell| !self.cell(cell).is_empty() && self.kinds[cell] != Kind::Other)
            .collect();
        let corners = |&cell: &usize| {
            let (all, kind) = (self.cell(cell), self.kinds[cell]);
            if kind.is_solid() { &all[..kind.least_corners()] } else { all }
        };
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(
            out,
            r#"<UnstructuredGrid><Piece NumberOfPoints="{}" NumberOfCells="{}"><Points>"#,
            self.points.len(),
            cells.len()
        )?;
        write_array(
            &mut out,
            ["Float64", "points"],
            3,
            self.points.iter().flatten().map(|own| own.to_le_bytes()),
        )?;
        writeln!(out, "</Points><Cells>")?;
        write_array(
            &mut out,
            ["Int32", "connectivity"],
            1,
            cells.iter().flat_map(corners).map(|own| own.to_le_bytes()),
        )?;
        let ends = cells.iter().scan(0, |end: &mut u64, cell| {
            *end += corners(cell).len() as u64;
            Some(end.to_le_bytes())
        });
        write_array(&mut out, ["Int64", "offsets"], 1, ends)?;
        write_array(
            &mut out,
            ["UInt8", "types"],
            1,
            cells.iter().map(|cell| [vtk_type(self.kinds[*cell], corners(cell).len())]),
        )?;
        writeln!(
            out,
            r#"</Cells><PointData Scalars="{}">"#,
            added.first().map_or(String::new(), |own| escape_markup(&own.name))
        )?;
        for (index, array) in
            added.iter().chain(&self.arrays).enumerate().filter(|own| own.1.is_on_points)
        {
            let is_taken = index >= added.len() && added.iter().any(|own| own.name == array.name);
            let name =
                if is_taken { format!("{} (of the mesh)", array.name) } else { array.name.clone() };
            write_array(
                &mut out,
                ["Float32", &name],
                array.components,
                array.values.iter().map(|own| own.to_le_bytes()),
            )?;
        }
        writeln!(out, "</PointData><CellData>")?;
        for MeshArray { name, components, values, .. } in
            self.arrays.iter().filter(|own| !own.is_on_points)
        {
            let rows = cells.iter().flat_map(|cell| &values[cell * components..][..*components]);
            write_array(
                &mut out,
                ["Float32", name],
                *components,
                rows.map(|own| own.to_le_bytes()),
            )?;
        }
        writeln!(out, "</CellData></Piece></UnstructuredGrid></VTKFile>")
    }
}
