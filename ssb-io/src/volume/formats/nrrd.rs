//! NRRD, with its header attached or detached, and 3D Slicer's segment names.

use ssb_geometry::Placement;

use super::header;
use super::header::{Header, next_line};
use crate::samples::{Order, Packing, Type};
use crate::text::unmarked;
use crate::vectors::point;
use crate::volume::voxels::{Segment, Volume};
use crate::volume::{Label, Space};
use crate::{FormatError, Source, samples};

/// The most bytes that compressed data may hold before its samples, if it does not say how many.
const MOST_SKIPPED: usize = 16 << 20;

pub(super) fn read(source: &mut Source) -> Result<Volume, FormatError> {
    let mut rest = unmarked(source.bytes);
    let (mut header, mut extras) = (Header::default(), Header::default());
    while let Some(line) = next_line(&mut rest).filter(|line| !line.is_empty()) {
        match line.split_once(':').filter(|_| !line.starts_with('#')) {
            Some((key, value)) if value.starts_with('=') => extras.insert(key, &value[1..]),
            Some((key, value)) => header.insert(key, value),
            None => {}
        }
    }
    let sizes = header.sizes("sizes", "dimension")?;
    let count = samples::count(&sizes)?;
    let detached = match header.get("data file") {
        Some(name) if name.starts_with("LIST") || name.contains('%') => {
            return Err(header.fault("data file", "one file; save the volume as a single .nrrd"));
        }
        name => name.map(|name| source.required(name)).transpose()?,
    };
    let values = read_samples(&header, detached.as_deref().unwrap_or(rest), count)?;

    let layers = layer_axis(&header, sizes.len());
    let mut volume = Volume::from_samples(values, &sizes, layers)?;
    volume.placement = placement(&header, sizes.len(), layers)?;
    volume.space = match header.get("space").map(str::to_ascii_lowercase).as_deref() {
        Some("ras" | "right-anterior-superior") => Some(Space::Ras),
        Some("lps" | "left-posterior-superior") => Some(Space::Lps),
        _ => None,
    };
    let frame =
        header.get("measurement frame").and_then(header::numbers).filter(|frame| frame.len() == 9);
    volume.vector_axes = frame.map(|frame| [0, 3, 6].map(|start| point(&frame[start..])));
    let segment = |index: usize| {
        let number = |key: &str| extras.get(&format!("Segment{index}_{key}"))?.parse::<u32>().ok();
        // Before Slicer 4.11, each segment had a layer of its own.
        let label = Label {
            value: number("LabelValue").unwrap_or(1).into(),
            layer: Some(number("Layer").map_or(index, |layer| layer as usize)),
        };
        Some(Segment { name: extras.get(&format!("Segment{index}_Name"))?.to_owned(), label })
    };
    volume.segments = (0..).map_while(segment).collect();
    Ok(volume)
}

fn sample_type(header: &Header) -> Result<Type, FormatError> {
    let name = header.required("type")?.to_ascii_lowercase();
    Ok(match name.trim_start_matches("signed ").trim_end_matches(" int").trim_end_matches("_t") {
        "char" | "int8" => Type::I8,
        "uchar" | "unsigned char" | "uint8" => Type::U8,
        "short" | "int16" => Type::I16,
        "ushort" | "unsigned short" | "uint16" => Type::U16,
        "int" | "int32" => Type::I32,
        "uint" | "unsigned" | "uint32" => Type::U32,
        "longlong" | "long long" | "int64" => Type::I64,
        "ulonglong" | "unsigned long long" | "uint64" => Type::U64,
        "float" => Type::F32,
        "double" => Type::F64,
        _ => return Err(header.fault("type", "a type of integer, float or double")),
    })
}

fn read_samples(header: &Header, mut data: &[u8], count: usize) -> Result<Vec<f32>, FormatError> {
    let kind = sample_type(header)?;
    for _ in 0..header.integer("line skip")?.unwrap_or(0) {
        next_line(&mut data).ok_or_else(|| header.fault("line skip", "within the data"))?;
    }
    let packing = match header.required("encoding")?.to_ascii_lowercase().as_str() {
        "ascii" | "text" | "txt" => {
            return header::text_samples(header.skip("byte skip", data, 0)?, count);
        }
        "raw" => None,
        "gzip" | "gz" => Some(Packing::Gzip),
        "bzip2" | "bz2" => Some(Packing::Bzip2),
        _ => return Err(header.fault("encoding", "raw, ascii, gzip or bzip2")),
    };
    let order = match header.get("endian").map(str::to_ascii_lowercase).as_deref() {
        Some("big") => Order::Big,
        Some("little") => Order::Little,
        _ if kind.size() == 1 => Order::Little,
        _ => return Err(header.fault("endian", "little or big")),
    };
    let length = count * kind.size();
    let unpacked = match packing {
        Some(packing) => {
            // With −1, the data is the last of however much there is.
            let skip = usize::try_from(header.integer("byte skip")?.unwrap_or(0)).ok();
            Some(match skip {
                Some(skip) => packing.unpack(data, length.saturating_add(skip))?,
                None => packing.unpack_all(data, length.saturating_add(MOST_SKIPPED))?,
            })
        }
        None => None,
    };
    let data = header.skip("byte skip", unpacked.as_deref().unwrap_or(data), length)?;
    Ok(kind.decode(data, count, order)?.map(|value| value as f32).collect())
}

/// The entries of `space directions`, of which `none` is one.
fn directions(header: &Header) -> Option<Vec<Option<Vec<f64>>>> {
    let text = header.get("space directions")?.replace("none", "none)");
    Some(text.split(')').filter(|entry| !entry.trim().is_empty()).map(header::numbers).collect())
}

fn layer_axis(header: &Header, axes: usize) -> Option<usize> {
    let by_kind = || {
        let mut kinds = header.get("kinds")?.split_whitespace();
        kinds.position(|kind| !["domain", "space", "???", "none"].contains(&kind))
    };
    let found = directions(header).and_then(|entries| entries.iter().position(Option::is_none));
    found.or_else(by_kind).filter(|&axis| axis < axes).or((axes == 4).then_some(3))
}

fn placement(
    header: &Header,
    axes: usize,
    layers: Option<usize>,
) -> Result<Option<Placement>, FormatError> {
    let spatial: Vec<usize> = (0..axes).filter(|&axis| Some(axis) != layers).collect();
    let mut placement = Placement { origin: [0.0; 3], ..Placement::aligned([1.0; 3]) };
    let origin = header.get("space origin").map(|origin| {
        header::numbers(origin)
            .map(|origin| point(&origin))
            .ok_or_else(|| header.fault("space origin", "a vector"))
    });
    let origin = origin.transpose()?;
    placement.origin = origin.unwrap_or_default();
    if let Some(entries) = directions(header) {
        for (step, &axis) in placement.steps.iter_mut().zip(&spatial) {
            let entry = entries.get(axis).and_then(Option::as_deref);
            *step = point(
                entry.ok_or_else(|| header.fault("space directions", "a vector for each axis"))?,
            );
        }
        return Ok(Some(placement));
    }
    let spacings = header
        .numbers("spacings", axes)?
        .filter(|sizes| spatial.iter().all(|&axis| sizes[axis].is_finite()));
    // Steps of no length leave the size of a voxel to the case.
    let Some(spacings) = spacings else {
        return Ok(origin.map(|origin| Placement { origin, steps: [[0.0; 3]; 3] }));
    };
    let mins = header.numbers("axis mins", axes)?.filter(|_| origin.is_none());
    let centers: Vec<&str> = header
        .get("centers")
        .or(header.get("centerings"))
        .unwrap_or_default()
        .split_whitespace()
        .collect();
    for (index, &axis) in spatial.iter().enumerate() {
        placement.steps[index][index] = spacings[axis];
        if let Some(min) = mins.as_ref().map(|mins| mins[axis]).filter(|min| min.is_finite()) {
            placement.origin[index] =
                min + if centers.get(axis) == Some(&"node") { 0.0 } else { spacings[axis] / 2.0 };
        }
    }
    Ok(Some(placement))
}
