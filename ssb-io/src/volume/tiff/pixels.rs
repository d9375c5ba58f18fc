//! The samples of one page, and what they mean.

use std::io::Cursor;

use ::tiff::decoder::{Decoder, DecodingResult};
use ::tiff::{ColorType, TiffError};

use super::tag;
use crate::FormatError;
use crate::samples::{self, Type};
use crate::volume::ifd::{self, Directory};
use crate::volume::page::{self, Page};

pub(super) fn fault(error: TiffError) -> FormatError {
    FormatError::new(
        format!("it is not a TIFF image that can be read ({error})"),
        "save it again, uncompressed or with LZW, Deflate or PackBits",
    )
}

pub(super) struct Samples {
    size: [usize; 2],
    channels: usize,
    bits: u8,
    white: f32,
    /// From one channel to the next, if they are stored apart.
    plane: Option<usize>,
    values: Vec<f32>,
}

fn top(bits: u8) -> f32 {
    2f32.powi(bits.into()) - 1.0
}

impl Samples {
    pub fn of_bits(values: Vec<f32>, size: [usize; 2]) -> Self {
        Self { size, channels: 1, bits: 1, white: 1.0, plane: None, values }
    }

    /// The decoder's page may have more rows than `size`.
    pub fn decode(
        decoder: &mut Decoder<Cursor<&[u8]>>,
        size: [usize; 2],
    ) -> Result<Self, FormatError> {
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
        let stored =
            <[u32; 2]>::from(decoder.dimensions().map_err(fault)?).map(|side| side as usize);
        page::require_size(stored)?;
        let mut data = DecodingResult::U8(Vec::new());
        let is_planar = decoder.read_image_to_buffer(&mut data).map_err(fault)?.planes > 1;
        macro_rules! widen {
            ($values:expr) => {
                $values.into_iter().map(|value| value as f32).collect()
            };
        }
        let top = top(bits);
        let (values, white): (Vec<f32>, f32) = match data {
            DecodingResult::U8(packed) if bits < 8 => {
                (page::unpack_bits(&packed, stored, bits.into()), top)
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
        let pixels = (stored[0] * stored[1]).max(size[0] * size[1]);
        if values.len() < pixels * channels {
            return Err(samples::cut_short(pixels * channels, values.len()));
        }
        Ok(Self { size, channels, bits, white, plane: is_planar.then_some(pixels), values })
    }

    /// One of the uncompressed pages that follow each other behind a single directory.
    pub fn plain(
        directory: &Directory,
        size: [usize; 2],
        page: usize,
    ) -> Result<Self, FormatError> {
        let value = |tag: u16| directory.value(tag).unwrap_or(1);
        let (bits, format, channels) =
            (value(tag::BITS_PER_SAMPLE), value(tag::SAMPLE_FORMAT), value(tag::SAMPLES_PER_PIXEL));
        let kinds = [
            [Some(Type::U8), Some(Type::U16), Some(Type::U32), Some(Type::U64)],
            [Some(Type::I8), Some(Type::I16), Some(Type::I32), Some(Type::I64)],
            [None, None, Some(Type::F32), Some(Type::F64)],
        ];
        let mut kinds = kinds.get(format.wrapping_sub(1)).into_iter().flatten().flatten();
        let is_plain = value(tag::COMPRESSION) == 1 && (1..=4).contains(&channels);
        let found =
            kinds.find(|kind| 8 * kind.size() == bits).zip(directory.value(tag::STRIP_OFFSETS));
        let Some((kind, start)) = found.filter(|_| is_plain) else {
            let message = "it holds several slices behind one directory, and they are compressed, tiled or in bits";
            return Err(FormatError::new(
                message,
                "save it with one page for each slice, or as NRRD",
            ));
        };
        let count = size[0] * size[1] * channels;
        let data = directory
            .bytes
            .get(start.saturating_add(page * count * kind.size())..)
            .unwrap_or_default();
        let values = kind
            .decode(data, count, directory.order)
            .map_err(|error| error.in_file(&format!("slice {}", page + 1)))?;
        Ok(Self {
            size,
            channels,
            bits: bits as u8,
            white: [top(bits as u8), top(bits as u8) / 2.0, 1.0][format - 1],
            plane: (value(tag::PLANAR_CONFIGURATION) == tag::PLANAR).then_some(count / channels),
            values: values.map(|value| value as f32).collect(),
        })
    }

    pub fn into_page(self, directory: &Directory) -> Page {
        let Self { size, channels, bits, white, plane, values } = self;
        let mut page = Page::new(size, channels, white, |pixel, channel| {
            values[plane.map_or(pixel * channels + channel, |plane| channel * plane + pixel)]
        });
        let meaning = directory.value(tag::PHOTOMETRIC).unwrap_or(tag::BLACK_IS_ZERO);
        if channels == 1 && bits <= 16 && matches!(meaning, tag::WHITE_IS_ZERO | tag::PALETTE) {
            let map = directory.entry(tag::COLOR_MAP).into_iter().flat_map(|entry| entry.numbers());
            let map: Vec<u8> = map.take(3 << bits).map(|level| (level / 256.0) as u8).collect();
            let entry = |index: usize| match meaning {
                tag::PALETTE => {
                    [0, 1, 2].map(|part| map.get((part << bits) + index).copied().unwrap_or(0))
                }
                _ => [255 - (index as f32 / top(bits) * 255.0) as u8; 3],
            };
            page.palette = (0..1 << bits).map(entry).collect();
            let colour = |&index: &f32| {
                let [red, green, blue] = page.palette[(index as usize).min(page.palette.len() - 1)];
                [red, green, blue, 255]
            };
            page.colours = page.values.iter().map(colour).collect();
        }
        page.upright(directory.value(ifd::ORIENTATION).map_or(1, |orientation| orientation as u16))
    }
}
