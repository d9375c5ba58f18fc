//! NumPy arrays, indexed `[x, y, z]` or `[x, y, z, layer]`.

use ndarray_npy::npy::header::{Header, Layout};

use crate::error::quoted;
use crate::samples::{Order, Type};
use crate::volume::voxels::{Picture, Volume};
use crate::{FormatError, samples};

pub(super) fn read(mut bytes: &[u8]) -> Result<Volume, FormatError> {
    let header: Header = crate::npy::read_header(&mut bytes)?;
    let descriptor = header.type_descriptor.as_string().map_or("a record", String::as_str);
    let kind = match descriptor.trim_start_matches(['<', '>', '|', '=']) {
        "b1" | "u1" => Type::U8,
        "i1" => Type::I8,
        "i2" => Type::I16,
        "u2" => Type::U16,
        "i4" => Type::I32,
        "u4" => Type::U32,
        "i8" => Type::I64,
        "u8" => Type::U64,
        "f4" => Type::F32,
        "f8" => Type::F64,
        _ => {
            return Err(FormatError::new(
                format!("its type is {}", quoted(descriptor)),
                "save booleans, integers, float32 or float64",
            ));
        }
    };
    let order = if descriptor.starts_with('>') { Order::Big } else { Order::Little };
    let values = kind
        .decode(bytes, samples::count(&header.shape)?, order)?
        .map(|value| value as f32)
        .collect();
    let (mut sizes, has_layers) = (header.shape.clone(), header.shape.len() == 4);
    if matches!(header.layout, Layout::Fortran) {
        return Volume::from_samples(values, &sizes, has_layers.then_some(3));
    }
    sizes.reverse();
    let mut volume = Volume::from_samples(values, &sizes, has_layers.then_some(0))?;
    volume.values.swap_axes(0, sizes.len().min(3) - 1);
    Ok(volume)
}

/// Grey levels. White is the first of 1, 255 and 65535 that none exceeds, and above 1 they are whole.
pub(super) fn read_picture(bytes: &[u8]) -> Result<Volume, FormatError> {
    let mut volume = read(bytes)?;
    let is_level = |value: f32, white: f32| {
        (0.0..=white).contains(&value) && (white == 1.0 || value.fract() == 0.0)
    };
    let fits = |&white: &f32| volume.values.iter().all(|&value| is_level(value, white));
    let white = [1.0, 255.0, 65535.0].into_iter().find(fits).ok_or_else(|| {
        FormatError::new(
            "its values are not grey levels",
            "give shares of white from 0 to 1, or read it with `Volume` or `Array`",
        )
    })?;
    volume.picture = Some(Picture { white: Some(white), colours: None });
    Ok(volume)
}
