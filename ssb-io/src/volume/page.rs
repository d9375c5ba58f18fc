//! One picture, and reading it from PNG or JPEG.

use std::io::Cursor;

use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::ifd;
use crate::{FormatError, samples};

/// One picture, row by row from the top.
#[derive(Default)]
pub(super) struct Page {
    pub size: [usize; 2],
    pub values: Vec<f32>,
    pub white: f32,
    /// Empty if it is opaque and grey.
    pub colours: Vec<[u8; 4]>,
    /// Empty unless the values are indices.
    pub palette: Vec<[u8; 3]>,
}

/// Rec. 601 luma, written so that grey stays exactly itself.
pub(crate) fn luma([red, green, blue]: [f32; 3]) -> f32 {
    green + 0.299 * (red - green) + 0.114 * (blue - green)
}

pub(crate) const MAX_PIXELS: u64 = 1 << 28;

pub(super) fn require_size([width, height]: [usize; 2]) -> Result<(), FormatError> {
    if !(1..=MAX_PIXELS).contains(&(width as u64 * height as u64)) {
        let message =
            format!("it has {width} x {height} pixels, and the limit is {} in all", MAX_PIXELS);
        return Err(FormatError::new(message, "crop the image or scale it down"));
    }
    Ok(())
}

impl Page {
    /// From grey or red, green and blue, with or without alpha. `sample` takes a pixel and a channel.
    pub fn new(
        size: [usize; 2],
        channels: usize,
        white: f32,
        sample: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let rgb = |pixel: usize| {
            [0, 1, 2].map(|channel| sample(pixel, if channels < 3 { 0 } else { channel }))
        };
        let value = |pixel: usize| if channels < 3 { sample(pixel, 0) } else { luma(rgb(pixel)) };
        let colour = |pixel: usize| {
            let [red, green, blue] = rgb(pixel);
            let alpha =
                if channels.is_multiple_of(2) { sample(pixel, channels - 1) } else { white };
            [red, green, blue, alpha].map(|part| (part / white * 255.0).round() as u8)
        };
        let pixels = 0..size[0] * size[1];
        let colours = if channels == 1 { Vec::new() } else { pixels.clone().map(colour).collect() };
        Self { size, values: pixels.map(value).collect(), white, colours, palette: Vec::new() }
    }

    /// Turns it as the Orientation tag of TIFF and Exif says.
    pub fn upright(mut self, orientation: u16) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let [width, height] = self.size;
        let is_transposed = orientation >= 5;
        self.size = if is_transposed { [height, width] } else { [width, height] };
        let shown_width = self.size[0];
        let stored = |pixel: usize| {
            let (across, down) = (pixel % shown_width, pixel / shown_width);
            let (column, row) = if is_transposed { (down, across) } else { (across, down) };
            let column =
                if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - column } else { column };
            width * if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - row } else { row }
                + column
        };
        self.values = (0..self.values.len()).map(|pixel| self.values[stored(pixel)]).collect();
        self.colours = (0..self.colours.len()).map(|pixel| self.colours[stored(pixel)]).collect();
        self
    }

    pub fn add_colours(&mut self) {
        let grey = |&value: &f32| (value / self.white * 255.0).round() as u8;
        let missing = self.values[self.colours.len()..].iter().map(grey);
        self.colours.extend(missing.map(|grey| [grey, grey, grey, 255]));
    }

    pub fn forget_palette(&mut self) {
        if !std::mem::take(&mut self.palette).is_empty() {
            self.values = self
                .colours
                .iter()
                .map(|colour| luma([0, 1, 2].map(|part| colour[part].into())))
                .collect();
            self.white = 255.0;
        }
    }

    pub fn read_png(bytes: &[u8]) -> Result<Self, FormatError> {
        let fault = |error: png::DecodingError| {
            FormatError::new(
                format!("it is not a valid PNG image ({error})"),
                "save the image as PNG again",
            )
        };
        let decode = |transformations| {
            let mut decoder = png::Decoder::new(Cursor::new(bytes));
            decoder.set_transformations(transformations);
            let (width, height) = decoder.read_header_info().map_err(fault)?.size();
            require_size([width as usize, height as usize])?;
            let mut reader = decoder.read_info().map_err(fault)?;
            let mut data = vec![0; reader.output_buffer_size().unwrap_or(0)];
            let frame = reader.next_frame(&mut data).map_err(fault)?;
            // Exif data may come after the pixels. A file that is damaged there still shows.
            let _ = reader.finish();
            let orientation = reader.info().exif_metadata.as_deref().map_or(1, ifd::orientation);
            let palette = reader
                .info()
                .palette
                .as_ref()
                .filter(|_| reader.info().color_type == png::ColorType::Indexed);
            Ok((
                data,
                frame,
                orientation,
                palette.map(|palette| palette.as_chunks::<3>().0.to_vec()),
            ))
        };
        let (data, frame, orientation, palette) = decode(png::Transformations::EXPAND)?;
        let (size, channels) =
            ([frame.width as usize, frame.height as usize], frame.color_type.samples());
        let mut page = if frame.bit_depth == png::BitDepth::Sixteen {
            let samples = data.as_chunks().0;
            Self::new(size, channels, 65535.0, |pixel, channel| {
                u16::from_be_bytes(samples[pixel * channels + channel]).into()
            })
        } else {
            Self::new(size, channels, 255.0, |pixel, channel| {
                data[pixel * channels + channel].into()
            })
        };
        if let Some(palette) = palette {
            let (data, frame, ..) = decode(png::Transformations::IDENTITY)?;
            (page.values, page.palette) =
                (unpack_bits(&data, size, frame.bit_depth as usize), palette);
        }
        Ok(page.upright(orientation))
    }

    pub fn read_jpeg(bytes: &[u8]) -> Result<Self, FormatError> {
        let fault = |error| {
            FormatError::damaged(format!(
                "it is not a valid JPEG image ({})",
                format!("{error}").trim()
            ))
        };
        let side = usize::from(u16::MAX);
        // Unless it is strict, the decoder fills what is missing with grey.
        let options = DecoderOptions::default()
            .set_max_width(side)
            .set_max_height(side)
            .set_strict_mode(true);
        let mut decoder = zune_jpeg::JpegDecoder::new_with_options(
            ZCursor::new(bytes),
            options.jpeg_set_out_colorspace(ColorSpace::RGB),
        );
        decoder.decode_headers().map_err(fault)?;
        let size = decoder.info().map_or([0; 2], |info| [info.width, info.height].map(usize::from));
        require_size(size)?;
        let data = decoder.decode().map_err(fault)?;
        if data.len() < 3 * size[0] * size[1] {
            return Err(samples::cut_short(3 * size[0] * size[1], data.len()));
        }
        let page = Self::new(size, 3, 255.0, |pixel, channel| data[3 * pixel + channel].into());
        Ok(page.upright(decoder.exif().map_or(1, |exif| ifd::orientation(exif))))
    }
}

/// Samples of 1, 2, 4 or 8 bits, in rows that each start on a byte.
pub(super) fn unpack_bits(data: &[u8], [width, height]: [usize; 2], bits: usize) -> Vec<f32> {
    let row_bytes = (width * bits).div_ceil(8);
    let sample = |pixel: usize| {
        let bit = pixel % width * bits;
        let byte = data.get(pixel / width * row_bytes + bit / 8).copied().unwrap_or(0);
        f32::from(byte << (bit % 8) >> (8 - bits))
    };
    (0..width * height).map(sample).collect()
}
