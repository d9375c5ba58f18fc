//! TIFF pictures and stacks, with the voxel size that ImageJ or OME records.

use std::borrow::Cow;
use std::io::Cursor;

use ::tiff::decoder::ifd::Value;
use ::tiff::decoder::{Decoder, DecodingResult, Limits};
use ::tiff::tags::Tag;
use ::tiff::{ColorType, TiffError};
use ssb_geometry::Placement;

use super::page::{self, Page, Slices};
use crate::FormatError;
use crate::samples::{Order, Type};

const MAX_PAGES: usize = 100_000;
const PHOTOMETRIC: f64 = 262.0;
const ORIENTATION: f64 = 274.0;
const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

fn order(bytes: &[u8]) -> Order {
    if bytes.starts_with(b"MM") { Order::Big } else { Order::Little }
}

/// A tag that holds one short number.
#[derive(Clone, Copy)]
struct Short {
    offset: usize,
    value: u16,
}

/// For each page, the entry for `tag` if it has one.
fn find_shorts(bytes: &[u8], tag: f64) -> impl Iterator<Item = Option<Short>> {
    let number = move |kind: Type, offset: usize| kind.read(bytes, offset, order(bytes));
    let is_big_tiff = number(Type::U16, 2) == Some(43.0);
    let (counter, pointer) =
        if is_big_tiff { (Type::U64, Type::U64) } else { (Type::U16, Type::U32) };
    let entry_size = 4 + 2 * pointer.size();
    let mut link = pointer.size();
    // Directories do not overlap, so a file holds no more entries than this.
    let mut room = bytes.len() / entry_size;
    std::iter::from_fn(move || {
        let start = number(pointer, link).filter(|&start| start > 0.0)? as usize;
        let count = number(counter, start)? as usize;
        room = room.checked_sub(count.max(1))?;
        link = start + counter.size() + count * entry_size;
        let mut entries = (start + counter.size()..link).step_by(entry_size);
        let offset = entries
            .find(|&entry| number(Type::U16, entry) == Some(tag))
            .map(|entry| entry + 4 + pointer.size());
        Some(
            offset.and_then(|offset| {
                Some(Short { offset, value: number(Type::U16, offset)? as u16 })
            }),
        )
    })
}

/// From a TIFF, or from Exif data, which has the same structure.
pub(super) fn orientation(bytes: &[u8]) -> u16 {
    find_shorts(bytes, ORIENTATION).next().flatten().map_or(1, |short| short.value)
}

fn fault(error: TiffError) -> FormatError {
    FormatError::new(
        format!("it is not a TIFF image that can be read ({error})"),
        "save it again, uncompressed or with LZW, Deflate or PackBits",
    )
}

pub(super) fn read(original: &[u8], slices: &mut Slices) -> Result<Option<Placement>, FormatError> {
    let meanings: Vec<Option<Short>> =
        find_shorts(original, PHOTOMETRIC).take(MAX_PAGES + 1).collect();
    if meanings.len() > MAX_PAGES {
        return Err(FormatError::new(format!("it has more than {MAX_PAGES} pages"), "crop it"));
    }
    // The decoder refuses palettes and inverts white-is-zero. Labels are the values as they are stored.
    let mut bytes = Cow::Borrowed(original);
    for short in
        meanings.iter().flatten().filter(|short| matches!(short.value, WHITE_IS_ZERO | PALETTE))
    {
        let plain = if order(original) == Order::Big {
            BLACK_IS_ZERO.to_be_bytes()
        } else {
            BLACK_IS_ZERO.to_le_bytes()
        };
        bytes.to_mut()[short.offset..][..2].copy_from_slice(&plain);
    }
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (1 << 31, 1 << 31);
    let mut decoder = Decoder::new(Cursor::new(&*bytes)).map_err(fault)?.with_limits(limits);
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let pixel = [Tag::XResolution, Tag::YResolution].map(|tag| match decoder.find_tag(tag) {
        Ok(Some(Value::Rational(pixels, units))) => f64::from(units) / f64::from(pixels),
        _ => 1.0,
    });
    let placement = describe(&description, pixel, meanings.len())?;
    for (index, meaning) in meanings.iter().enumerate() {
        if index > 0 {
            decoder.next_image().map_err(fault)?;
        }
        let is_thumbnail = decoder.get_tag_u32(Tag::NewSubfileType).is_ok_and(|kind| kind & 1 == 1);
        if index == 0 || !is_thumbnail {
            let (width, height) = decoder.dimensions().map_err(fault)?;
            let size = [width as usize, height as usize];
            page::require_size(size)?;
            slices.require_room(size, meanings.len() - index)?;
            slices.add(read_page(
                &mut decoder,
                size,
                meaning.map_or(BLACK_IS_ZERO, |short| short.value),
            )?)?;
        }
    }
    if decoder.more_images() {
        return Err(FormatError::damaged(format!(
            "it is cut short after {} pages",
            meanings.len()
        )));
    }
    Ok(placement)
}

fn read_page(
    decoder: &mut Decoder<Cursor<&[u8]>>,
    size: [usize; 2],
    meaning: u16,
) -> Result<Page, FormatError> {
    let (channels, bits) = match decoder.colortype().map_err(fault)? {
        ColorType::Gray(bits @ (1 | 2 | 4 | 8 | 16 | 32 | 64)) => (1, bits),
        ColorType::GrayA(bits @ (8 | 16))
        | ColorType::Multiband { bit_depth: bits @ (8 | 16), num_samples: 2 } => (2, bits),
        ColorType::RGB(bits @ (8 | 16 | 32)) => (3, bits),
        ColorType::RGBA(bits @ (8 | 16 | 32)) => (4, bits),
        other => {
            return Err(FormatError::new(
                format!("its pixels are {other:?}"),
                "save it as grey or RGB",
            ));
        }
    };
    let mut data = DecodingResult::U8(Vec::new());
    let is_planar = decoder.read_image_to_buffer(&mut data).map_err(fault)?.planes > 1;
    macro_rules! widen {
        ($values:expr) => {
            $values.into_iter().map(|value| value as f32).collect()
        };
    }
    let top = 2f32.powi(bits.into()) - 1.0;
    let (samples, white): (Vec<f32>, f32) = match data {
        DecodingResult::U8(packed) if bits < 8 => {
            (page::unpack_bits(&packed, size, bits.into()), top)
        }
        DecodingResult::U8(values) => (widen!(values), top),
        DecodingResult::U16(values) => (widen!(values), top),
        DecodingResult::U32(values) => (widen!(values), top),
        DecodingResult::U64(values) => (widen!(values), top),
        DecodingResult::I8(values) => (widen!(values), top / 2.0),
        DecodingResult::I16(values) => (widen!(values), top / 2.0),
        DecodingResult::I32(values) => (widen!(values), top / 2.0),
        DecodingResult::I64(values) => (widen!(values), top / 2.0),
        DecodingResult::F16(values) => (values.into_iter().map(f32::from).collect(), 1.0),
        DecodingResult::F32(values) => (values, 1.0),
        DecodingResult::F64(values) => (widen!(values), 1.0),
    };
    let pixels = size[0] * size[1];
    if samples.len() < pixels * channels {
        return Err(crate::samples::cut_short(pixels * channels, samples.len()));
    }
    let mut page = Page::new(size, channels, white, |pixel, channel| {
        samples[if is_planar { channel * pixels + pixel } else { pixel * channels + channel }]
    });
    if channels == 1 && bits <= 16 && matches!(meaning, WHITE_IS_ZERO | PALETTE) {
        let map = decoder.get_tag_u16_vec(Tag::ColorMap).unwrap_or_default();
        let entry = |index: usize| match meaning {
            PALETTE => [0, 1, 2]
                .map(|part| map.get((part << bits) + index).map_or(0, |level| (level >> 8) as u8)),
            _ => [255 - (index as f32 / top * 255.0) as u8; 3],
        };
        page.palette = (0..1 << bits).map(entry).collect();
        let colour = |&index: &f32| {
            let [red, green, blue] = page.palette[(index as usize).min(page.palette.len() - 1)];
            [red, green, blue, 255]
        };
        page.colours = page.values.iter().map(colour).collect();
    }
    Ok(page
        .upright(decoder.get_tag_u32(Tag::Orientation).map_or(1, |orientation| orientation as u16)))
}

/// Refuses pages that are not slices, and finds the size of a voxel.
fn describe(
    description: &str,
    pixel: [f64; 2],
    pages: usize,
) -> Result<Option<Placement>, FormatError> {
    let text = |key: &str| description.split_once(key)?.1.split(['\n', '"']).next().map(str::trim);
    let number = |key: &str| text(key)?.parse::<f64>().ok();
    let frames = number("\nframes=").or(number(" SizeT=\"")).unwrap_or(1.0);
    let slices = number("\nslices=").or(number(" SizeZ=\"")).unwrap_or(1.0);
    let channels = number("\nchannels=").or(number(" SizeC=\"")).unwrap_or(1.0);
    // ImageJ calls the pages of a plain stack by any of the three names.
    if pages > 1
        && [frames, slices, channels].iter().all(|&count| count != pages as f64)
        && frames * channels > 1.0
    {
        return Err(FormatError::new(
            "its pages mix slices with channels or times",
            "save one channel at one time as a stack",
        ));
    }
    if let Some(images) = number("\nimages=").filter(|&images| images > pages as f64) {
        return Err(FormatError::new(
            format!("it should hold {images} slices, and lists {pages}"),
            "copy it again, or save it as NRRD",
        ));
    }
    let by_imagej = text("\nunit=").filter(|unit| !matches!(*unit, "" | "pixel" | "inch"));
    let by_imagej = by_imagej.map(|_| [pixel[0], pixel[1], number("\nspacing=").unwrap_or(1.0)]);
    let by_ome = || {
        let [x, y, z] = ["X", "Y", "Z"].map(|axis| number(&format!(" PhysicalSize{axis}=\"")));
        Some([x?, y?, z.or((pages == 1).then_some(1.0))?])
    };
    Ok(by_imagej.or_else(by_ome).map(Placement::aligned))
}
