//! MetaImage: `.mha`, or `.mhd` with its data beside it.

use ssb_geometry::Placement;

use super::header;
use super::header::{Header, next_line};
use crate::samples::{Order, Packing, Type};
use crate::text::unmarked;
use crate::vectors::point;
use crate::volume::Space;
use crate::volume::voxels::Volume;
use crate::{FormatError, Source, samples};

const DATA_FILE: &str = "ElementDataFile";

pub(super) fn is_metaimage(bytes: &[u8]) -> bool {
    String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).contains("NDims")
}

pub(super) fn read(source: &mut Source) -> Result<Volume, FormatError> {
    let mut rest = unmarked(source.bytes);
    let mut header = Header::default();
    while header.get(DATA_FILE).is_none()
        && let Some(line) = next_line(&mut rest)
    {
        line.split_once('=').into_iter().for_each(|(key, value)| header.insert(key, value));
    }
    let mut sizes = header.sizes("DimSize", "NDims")?;
    let axes = sizes.len();
    let mut layers = (axes == 4).then_some(3);
    match header.integer("ElementNumberOfChannels")?.unwrap_or(1) {
        1 => {}
        channels @ 2.. if layers.is_none() => {
            sizes.insert(0, channels as usize);
            layers = Some(0);
        }
        _ => return Err(header.fault("ElementNumberOfChannels", "positive, and 1 with four axes")),
    }
    let count = samples::count(&sizes)?;
    let detached = match header.required(DATA_FILE)? {
        name if name.eq_ignore_ascii_case("LOCAL") => None,
        name if name.starts_with("LIST") || name.contains('%') => {
            return Err(header.fault(DATA_FILE, "one file; save the volume as a single .mha"));
        }
        name => Some(source.required(name)?),
    };
    let values = read_samples(&header, detached.as_deref().unwrap_or(rest), count)?;
    let mut volume = Volume::from_samples(values, &sizes, layers)?;

    let first_of = |keys: &[&str], count: usize| {
        keys.iter()
            .find(|key| header.get(key).is_some())
            .map_or(Ok(None), |key| header.numbers(key, count))
    };
    let spacing = first_of(&["ElementSpacing", "ElementSize"], axes)?.unwrap_or(vec![1.0; axes]);
    let turn = first_of(&["TransformMatrix", "Rotation", "Orientation"], axes * axes)?;
    let mut placement = Placement::aligned([1.0; 3]);
    placement.origin =
        point(&first_of(&["Offset", "Position", "Origin"], axes)?.unwrap_or_default());
    for (axis, step) in placement.steps.iter_mut().enumerate().take(axes) {
        *step = turn
            .as_ref()
            .map_or(*step, |turn| point(&turn[axis * axes..][..axes]))
            .map(|x| x * spacing[axis]);
    }
    (volume.placement, volume.space) = (Some(placement), Some(Space::Lps));
    Ok(volume)
}

fn read_samples(header: &Header, data: &[u8], count: usize) -> Result<Vec<f32>, FormatError> {
    let flag = |key: &str| header.get(key).map(|value| value.starts_with(['T', 't', '1']));
    let kind = match header.required("ElementType")?.trim_end_matches("_ARRAY") {
        "MET_CHAR" => Type::I8,
        "MET_UCHAR" => Type::U8,
        "MET_SHORT" => Type::I16,
        "MET_USHORT" => Type::U16,
        "MET_INT" | "MET_LONG" => Type::I32,
        "MET_UINT" | "MET_ULONG" => Type::U32,
        "MET_LONG_LONG" => Type::I64,
        "MET_ULONG_LONG" => Type::U64,
        "MET_FLOAT" => Type::F32,
        "MET_DOUBLE" => Type::F64,
        _ => return Err(header.fault("ElementType", "a type of number, such as MET_UCHAR")),
    };
    let data = header.skip("HeaderSize", data, count * kind.size())?;
    if flag("BinaryData") == Some(false) {
        return header::text_samples(data, count);
    }
    let is_big = flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB")) == Some(true);
    let packing = if data.starts_with(b"\x1f\x8b") { Packing::Gzip } else { Packing::Zlib };
    let unpacked = (flag("CompressedData") == Some(true))
        .then(|| packing.unpack(data, count * kind.size()))
        .transpose()?;
    let values = kind.decode(
        unpacked.as_deref().unwrap_or(data),
        count,
        if is_big { Order::Big } else { Order::Little },
    )?;
    Ok(values.map(|value| value as f32).collect())
}
