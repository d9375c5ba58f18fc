//! VTK's XML polygons (`.vtp`) and unstructured grids (`.vtu`), in every encoding but LZMA.

use std::borrow::Cow;

use base64::Engine;
use roxmltree::{Document, Node};

use super::vtk_legacy::{CellList, indices};
use super::{CellMesh, MeshArray, require_count};
use crate::FormatError;
use crate::error::quoted;
use crate::samples::{self, Order, Packing, Type, whole};

/// The XML parser recurses, so it gets a stack that holds this many tags within each other.
const MAX_TAGS: usize = 50_000;
const STACK_PER_TAG: usize = 4096;
const POLYGON_PARTS: [(&str, usize); 4] = [("Verts", 2), ("Lines", 4), ("Polys", 7), ("Strips", 6)];

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}

fn children<'a, 'b>(node: Node<'a, 'b>, name: &'a str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn count(node: Node, name: &str, default: usize) -> Result<usize, FormatError> {
    let Some(text) = node.attribute(name) else { return Ok(default) };
    text.trim().parse().map_err(|_| FormatError::damaged(format!("its {name} is {}", quoted(text))))
}

pub(super) fn read(bytes: &[u8]) -> Result<CellMesh, FormatError> {
    // Raw appended data is not XML, so it is cut off first.
    let (head, tail) = bytes.split_at(find(bytes, b"<AppendedData").unwrap_or(bytes.len()));
    let (tag, appended) = tail.split_at(find(tail, b"_").map_or(tail.len(), |mark| mark + 1));
    let text = crate::text::decode(head) + if tail.is_empty() { "" } else { "</VTKFile>" };
    let tags = text.matches('<').count();
    if tags > MAX_TAGS {
        return Err(FormatError::new(
            format!("it has more than {MAX_TAGS} XML tags"),
            "merge its pieces into one",
        ));
    }
    let parsed = std::thread::scope(|scope| {
        let parser = std::thread::Builder::new().stack_size((tags + 256) * STACK_PER_TAG);
        parser.spawn_scoped(scope, || Document::parse(&text)).ok()?.join().ok()
    });
    let parsed =
        parsed.ok_or_else(|| FormatError::new("there is no memory to read it", "free some"))?;
    let document =
        parsed.map_err(|error| FormatError::damaged(format!("it is not valid XML ({error})")))?;
    let root = document.root_element();
    let offset = |node: Node| node.attribute("offset")?.trim().parse().ok();
    let mut offsets: Vec<usize> = root.descendants().filter_map(offset).collect();
    offsets.sort_unstable();
    let mut decoder = Decoder {
        order: if root.attribute("byte_order") == Some("BigEndian") {
            Order::Big
        } else {
            Order::Little
        },
        counter: if root.attribute("header_type") == Some("UInt64") {
            Type::U64
        } else {
            Type::U32
        },
        compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
        appended,
        is_raw: find(tag, b"base64").is_none(),
        offsets,
        room: samples::MAX_SAMPLES,
    };
    let mut mesh = CellMesh::default();
    for piece in ["PolyData", "UnstructuredGrid"]
        .iter()
        .flat_map(|name| children(root, name))
        .flat_map(|set| children(set, "Piece"))
    {
        decoder.add_piece(piece, &mut mesh)?;
    }
    Ok(mesh)
}

struct Decoder<'a> {
    order: Order,
    /// The type of the sizes that come before binary data.
    counter: Type,
    compressor: Option<&'a str>,
    appended: &'a [u8],
    is_raw: bool,
    /// Where each appended array starts, in rising order.
    offsets: Vec<usize>,
    /// How many more values may be read.
    room: usize,
}

impl Decoder<'_> {
    fn add_piece(&mut self, piece: Node, mesh: &mut CellMesh) -> Result<(), FormatError> {
        let (first_point, first_cell) = (mesh.points.len(), mesh.kinds.len());
        let points = require_count(count(piece, "NumberOfPoints", 0)?, "points")?;
        mesh.points.extend(self.named(piece, "Points", None, 3 * points)?.as_chunks::<3>().0);
        for (part, code) in POLYGON_PARTS.into_iter().chain([("Cells", 0)]) {
            let cells = require_count(count(piece, &format!("NumberOf{part}"), 0)?, "cells")?;
            let ends = indices(self.named(piece, part, Some("offsets"), cells)?)?;
            let mut corners = indices(self.named(
                piece,
                part,
                Some("connectivity"),
                ends.last().copied().unwrap_or(0),
            )?)?;
            corners.iter_mut().for_each(|corner| *corner += first_point);
            let codes = if part == "Cells" {
                indices(self.named(piece, part, Some("types"), cells)?)?
            } else {
                vec![code; cells]
            };
            CellList { corners, ends }.add_to(mesh, codes.into_iter())?;
        }
        for (part, is_on_points, rows) in
            [("PointData", true, points), ("CellData", false, mesh.kinds.len() - first_cell)]
        {
            let arrays = children(piece, part).flat_map(|data| children(data, "DataArray"));
            for node in arrays.filter(|node| sample_type(*node).is_some()) {
                let (name, components) = (
                    node.attribute("Name").unwrap_or_default(),
                    count(node, "NumberOfComponents", 1)?,
                );
                let values = self
                    .values(node, rows.saturating_mul(components))?
                    .into_iter()
                    .map(|value| value as f32);
                let mut earlier = mesh.arrays.iter_mut().filter(|_| first_point > 0);
                match earlier.find(|array| array.name == name && array.is_on_points == is_on_points)
                {
                    Some(array) => array.values.extend(values),
                    None => mesh.arrays.push(MeshArray {
                        name: name.to_owned(),
                        is_on_points,
                        components,
                        values: values.collect(),
                    }),
                }
            }
        }
        Ok(())
    }

    fn named(
        &mut self,
        piece: Node,
        part: &str,
        name: Option<&str>,
        count: usize,
    ) -> Result<Vec<f64>, FormatError> {
        let mut arrays = children(piece, part).flat_map(|part| children(part, "DataArray"));
        match arrays.find(|array| name.is_none() || array.attribute("Name") == name) {
            _ if count == 0 => Ok(Vec::new()),
            Some(array) => self.values(array, count),
            None => Err(FormatError::damaged(format!(
                "its {part} have no {}",
                name.unwrap_or("coordinates")
            ))),
        }
    }

    fn values(&mut self, array: Node, count: usize) -> Result<Vec<f64>, FormatError> {
        let name = format!("array {}", quoted(array.attribute("Name").unwrap_or_default()));
        let too_many = || {
            FormatError::new(
                format!("it holds more than {} values", samples::MAX_SAMPLES),
                "save it with fewer arrays",
            )
        };
        self.room = self.room.checked_sub(count).ok_or_else(too_many)?;
        self.decode(array, count).map_err(|error| error.in_file(&name))
    }

    fn decode(&self, array: Node, wanted: usize) -> Result<Vec<f64>, FormatError> {
        let kind = sample_type(array)
            .ok_or_else(|| FormatError::damaged("its type is not one of numbers"))?;
        let text = || array.children().filter(Node::is_text).filter_map(|child| child.text());
        let stored: Cow<[u8]> = match array.attribute("format") {
            Some("appended") => {
                let start = count(array, "offset", 0)?;
                let end = self.offsets.get(self.offsets.partition_point(|&offset| offset <= start));
                let stored = self
                    .appended
                    .get(start..end.map_or(usize::MAX, |&end| end).min(self.appended.len()))
                    .unwrap_or_default();
                if self.is_raw {
                    stored.into()
                } else {
                    from_base64(stored.iter().copied().take_while(|&byte| byte != b'<'))?.into()
                }
            }
            Some("binary") => from_base64(text().flat_map(str::bytes))?.into(),
            _ => {
                let parse = |word: &str| {
                    word.parse().map_err(|_| {
                        FormatError::damaged(format!("{} is not a number", quoted(word)))
                    })
                };
                let values: Vec<f64> = text()
                    .flat_map(str::split_whitespace)
                    .take(wanted)
                    .map(parse)
                    .collect::<Result<_, _>>()?;
                return if values.len() < wanted {
                    Err(samples::cut_short(wanted, values.len()))
                } else {
                    Ok(values)
                };
            }
        };
        let bytes = match self.compressor {
            Some(compressor) => self.unpack(compressor, &stored, wanted * kind.size())?.into(),
            None => Cow::Borrowed(stored.get(self.counter.size()..).unwrap_or_default()),
        };
        Ok(kind.decode(&bytes, wanted, self.order)?.collect())
    }

    /// The sizes are the count of blocks, a block's length, the last one's, and what each is packed to.
    fn unpack(
        &self,
        compressor: &str,
        stored: &[u8],
        length: usize,
    ) -> Result<Vec<u8>, FormatError> {
        let damaged = || FormatError::damaged("its compressed data is damaged or cut short");
        let size = |index: usize| {
            self.counter
                .read(stored, index * self.counter.size(), self.order)
                .and_then(whole)
                .ok_or_else(damaged)
        };
        let (blocks, block_length) = (size(0)?, size(1)?);
        let mut rest = stored.get((3 + blocks) * self.counter.size()..).ok_or_else(damaged)?;
        let mut bytes = Vec::new();
        for block in 0..blocks {
            let (packed, after) = rest.split_at_checked(size(3 + block)?).ok_or_else(damaged)?;
            let room = block_length.min(length - bytes.len());
            bytes.extend(match compressor {
                "vtkZLibDataCompressor" => Packing::Zlib.unpack(packed, room)?,
                // LZ4 packs at most 255 bytes into one.
                "vtkLZ4DataCompressor" => {
                    lz4_flex::block::decompress(packed, room.min(255 * packed.len()))
                        .map_err(|_| damaged())?
                }
                _ => {
                    return Err(FormatError::new(
                        format!("it is packed by {}", quoted(compressor)),
                        "save it with zlib, LZ4 or no compression",
                    ));
                }
            });
            rest = after;
        }
        Ok(bytes)
    }
}

fn sample_type(array: Node) -> Option<Type> {
    Some(match array.attribute("type")? {
        "Int8" => Type::I8,
        "UInt8" => Type::U8,
        "Int16" => Type::I16,
        "UInt16" => Type::U16,
        "Int32" => Type::I32,
        "UInt32" => Type::U32,
        "Int64" => Type::I64,
        "UInt64" => Type::U64,
        "Float32" => Type::F32,
        "Float64" => Type::F64,
        _ => return None,
    })
}

/// The sizes and the data may be encoded apart, with padding between them.
fn from_base64(text: impl Iterator<Item = u8>) -> Result<Vec<u8>, FormatError> {
    let text: Vec<u8> = text.filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for part in text.split(|&byte| byte == b'=') {
        let decoded = base64::engine::general_purpose::STANDARD_NO_PAD.decode_vec(part, &mut bytes);
        decoded
            .map_err(|error| FormatError::damaged(format!("it is not valid base64 ({error})")))?;
    }
    Ok(bytes)
}
