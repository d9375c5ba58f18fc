//! Pictures as masks and as fields, by their brightness.

use ndarray::{Array2, Array3, Axis, Zip, s};

use crate::text::short;
pub use crate::volume::select::Selection;
use crate::volume::voxels::Volume;
use crate::volume::{list_values, luma};
use crate::{FormatError, volume};

/// An image, indexed `[x, y]` with x to the right and y up.
#[derive(Debug, Clone)]
pub struct Raster {
    /// From 0 for black to 1 for white.
    brightness: Array2<f32>,
    is_opaque: Array2<bool>,
    /// As they are stored.
    values: Array2<f32>,
}

impl Raster {
    /// The most pixels that an image may have.
    pub const MAX_PIXELS: u64 = volume::MAX_PIXELS;

    /// Reads a PNG of any colour type and depth.
    ///
    /// # Errors
    /// If it is damaged, too large, or not one picture.
    pub fn read_png(bytes: &[u8]) -> Result<Self, FormatError> {
        Self::new(&Volume::read_picture(bytes)?)
    }

    /// Takes a volume that was read from one picture.
    ///
    /// # Errors
    /// If it is a stack or a scan.
    pub fn new(volume: &Volume) -> Result<Self, FormatError> {
        let Some(picture) =
            volume.picture.as_ref().filter(|_| volume.dimensions() == 2 && volume.layers() == 1)
        else {
            return Err(FormatError::new(
                "it is a stack or a scan, and not one picture",
                "read it with `Volume`",
            ));
        };
        let values = volume.values.slice(s![.., .., 0, 0]);
        let colour = |(x, y): (usize, usize)| {
            picture.colours.as_ref().map_or([255; 4], |colours| colours[[x, y, 0]])
        };
        let brightness = |at| match picture.white {
            Some(white) => values[at] / white,
            None => luma([0, 1, 2].map(|part| colour(at)[part].into())) / 255.0,
        };
        let brightness = Array2::from_shape_fn(values.dim(), brightness);
        let is_opaque = Array2::from_shape_fn(values.dim(), |at| colour(at)[3] >= 128);
        Ok(Self { brightness, is_opaque, values: values.to_owned() })
    }

    /// Brightness from 0 to 1, indexed `[x, y, 0]`.
    pub fn brightness(&self) -> Array3<f64> {
        self.brightness.mapv(f64::from).insert_axis(Axis(2))
    }

    /// Takes the opaque pixels that are brighter than `threshold`, or the other opaque ones if `invert`.
    ///
    /// The default threshold is halfway from the darkest to the brightest. In an image of one shade
    /// on a transparent ground, the opaque pixels are taken, or the transparent ones if `invert`.
    pub fn select(&self, threshold: Option<f64>, invert: bool) -> Selection {
        let opaque = || {
            self.brightness
                .iter()
                .zip(&self.is_opaque)
                .filter(|(_, is_opaque)| **is_opaque)
                .map(|(&value, _)| value)
        };
        let (darkest, brightest) =
            (opaque().fold(f32::MAX, f32::min), opaque().fold(0.0, f32::max));
        if threshold.is_none()
            && brightest <= darkest
            && self.is_opaque.iter().any(|is_opaque| !is_opaque)
        {
            let inside = self.is_opaque.mapv(|is_opaque| is_opaque != invert).insert_axis(Axis(2));
            return Selection {
                inside,
                rule: if invert { "transparent" } else { "opaque" }.to_owned(),
                doubt: None,
            };
        }
        let middle = if darkest < brightest { darkest.midpoint(brightest) } else { 0.0 };
        let level = threshold.map_or(middle, |threshold| threshold as f32);
        let inside = Zip::from(&self.brightness)
            .and(&self.is_opaque)
            .map_collect(|&value, &is_opaque| is_opaque && (value > level) != invert);
        let rule = format!(
            "{} than {}",
            if invert { "no brighter" } else { "brighter" },
            short(level.into())
        );

        let count = inside.iter().filter(|&&inside| inside).count();
        let margin = (brightest - darkest) / 8.0;
        let between = opaque()
            .filter(|&value| darkest + margin < value && value < brightest - margin)
            .count();
        let (width, height) = inside.dim();
        let edges =
            [inside.row(0), inside.row(width - 1), inside.column(0), inside.column(height - 1)];
        let is_framed =
            edges.iter().flatten().filter(|&&inside| !inside).count() <= (width + height) / 20;
        let doubt = if threshold.is_none() && between > count.min(inside.len() - count) / 5 {
            Some(format!(
                "it has more than two shades, and pixels {rule} were taken; choose with `threshold`, `colors`, or `labels` among its values: {}",
                list_values(self.values.iter().copied())
            ))
        } else if threshold.is_none() && !invert && count < inside.len() && is_framed {
            Some("its border is bright, and so inside; if the shape is the dark part, set `invert: true`, and if not, `threshold: 0.5`".to_owned())
        } else {
            None
        };
        Selection { inside: inside.insert_axis(Axis(2)), rule, doubt }
    }
}

#[cfg(test)]
mod tests {
    use png::{BitDepth, ColorType};

    use super::*;

    fn image(colour: ColorType, depth: BitDepth, size: u32, data: &[u8]) -> Raster {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, size, size);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        if colour == ColorType::Indexed {
            encoder.set_palette(vec![255, 255, 0, 0, 0, 90]);
        }
        encoder.write_header().unwrap().write_image_data(data).unwrap();
        Raster::read_png(&bytes).unwrap()
    }

    #[test]
    fn the_top_left_pixel_is_at_low_x_and_high_y_in_every_colour_type() {
        let images = [
            image(ColorType::Grayscale, BitDepth::One, 2, &[0x80, 0]),
            image(ColorType::Grayscale, BitDepth::Eight, 2, &[1, 0, 0, 0]),
            image(ColorType::Grayscale, BitDepth::Sixteen, 2, &[0, 1, 0, 0, 0, 0, 0, 0]),
            image(ColorType::Indexed, BitDepth::Eight, 2, &[0, 1, 1, 1]),
            image(ColorType::Rgb, BitDepth::Eight, 2, &[200, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
            image(ColorType::GrayscaleAlpha, BitDepth::Eight, 2, &[0, 255, 0, 0, 255, 0, 9, 0]),
        ];
        for image in images {
            let selection = image.select(None, false);
            assert_eq!(
                selection.inside.iter().copied().collect::<Vec<_>>(),
                [false, true, false, false]
            );
            assert_eq!(image.select(None, true).inside, selection.inside.mapv(|inside| !inside));
            assert_eq!(selection.doubt, None);
        }
    }

    #[test]
    fn labels_and_a_bright_ground_raise_a_doubt() {
        let doubt = |data: [u8; 9]| {
            image(ColorType::Grayscale, BitDepth::Eight, 3, &data)
                .select(None, false)
                .doubt
                .unwrap()
        };
        assert!(doubt([0, 0, 0, 1, 1, 1, 2, 2, 0]).contains("threshold"));
        assert!(doubt([9, 9, 9, 9, 0, 9, 9, 9, 9]).contains("invert"));
    }
}
