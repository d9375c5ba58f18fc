//! OBJ and PLY.

use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{Property, PropertyAccess, PropertyAccessResult};

use crate::mesh::cells::{CellMesh, require_count};
use crate::mesh::kind::Kind;
use crate::text::unmarked;
use crate::{FormatError, text};

pub(super) fn read_obj(bytes: &[u8]) -> Result<CellMesh, FormatError> {
    let text = text::decode(bytes).replace("\\\r\n", " ").replace("\\\n", " ").replace('\r', "\n");
    // Materials, textures and normals play no part, so a fault in them must not either.
    let mut plain = String::new();
    for line in text.lines() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace().peekable();
        let count = match words.peek() {
            Some(&"v") => 4,
            Some(&"f") => usize::MAX,
            _ => continue,
        };
        words
            .take(count)
            .for_each(|word| plain.extend([word.split('/').next().unwrap_or_default(), " "]));
        plain.push('\n');
    }
    let options =
        tobj::LoadOptions { ignore_points: true, ignore_lines: true, ..Default::default() };
    let loaded = tobj::load_obj_buf(&mut plain.as_bytes(), &options, |_| {
        Err(tobj::LoadError::OpenFileFailed)
    });
    let (models, _) = loaded
        .map_err(|error| FormatError::damaged(format!("it is not a valid OBJ file ({error})")))?;
    let mut mesh = CellMesh::default();
    for model in models {
        let first = mesh.points.len();
        mesh.points.extend(model.mesh.positions.as_chunks::<3>().0);
        let (mut rest, mut counts) = (&model.mesh.indices[..], model.mesh.face_arities.iter());
        // The counts are left out if every face is a triangle.
        while let Some(face) = rest.split_off(..counts.next().map_or(3, |&count| count as usize)) {
            mesh.push(Kind::Polygon, face.iter().map(|&corner| first + corner as usize))?;
        }
    }
    Ok(mesh)
}

/// A vertex or a face.
struct Record {
    point: [f64; 3],
    corners: Vec<u32>,
}

impl PropertyAccess for Record {
    fn new() -> Self {
        Self { point: [f64::NAN; 3], corners: Vec::new() }
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        if let Some(axis) = ["x", "y", "z"].iter().position(|axis| *axis == name) {
            self.point[axis] = match property {
                Property::Double(value) => value,
                other => other.to_f32_lossy().map_or(f64::NAN, f64::from),
            };
        } else if matches!(name, "vertex_indices" | "vertex_index") {
            self.corners = property.to_u32_list().unwrap_or(vec![u32::MAX]);
        }
        PropertyAccessResult::Set
    }
}

pub(super) fn read_ply(bytes: &[u8]) -> Result<CellMesh, FormatError> {
    let fault = |error| {
        FormatError::damaged(format!(
            "it is not a valid PLY file ({})",
            format!("{error}").replace('\n', " ")
        ))
    };
    let bytes = unmarked(bytes);
    let parser = Parser::<Record>::new();
    for element in parser.read_ply_header(&mut &*bytes).map_err(fault)?.elements.values() {
        // Records with no property take no room, so nothing else would limit their number.
        if require_count(element.count, "points or faces")? > bytes.len() {
            return Err(crate::samples::cut_short(element.count, bytes.len()));
        }
    }
    let payload = parser.read_ply(&mut &*bytes).map_err(fault)?.payload;
    let records = |name: &str| payload.get(name).into_iter().flatten();
    let mut mesh = CellMesh {
        points: records("vertex").map(|vertex| vertex.point).collect(),
        ..CellMesh::default()
    };
    records("face").try_for_each(|face| {
        mesh.push(Kind::Polygon, face.corners.iter().map(|&corner| corner as usize))
    })?;
    Ok(mesh)
}
