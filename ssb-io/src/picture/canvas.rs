use std::io;
use std::io::Write;
use std::ops::Range;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::palette::{Ink, rgb};

pub(super) const LETTER_WIDTH: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);
pub(super) const LINE_HEIGHT: usize = 16;

/// A rectangle of pixels. Rows count from the top.
#[derive(Debug, Clone, Copy)]
pub(super) struct Panel {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Panel {
    pub fn right(&self) -> usize {
        self.left + self.width
    }

    pub fn bottom(&self) -> usize {
        self.top + self.height
    }
}

#[derive(Debug, Clone)]
pub(super) struct Canvas {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Ink>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![Ink::Grey(255); width * height] }
    }

    pub fn fill(&mut self, columns: Range<usize>, rows: Range<usize>, ink: Ink) {
        for row in rows.start..rows.end.min(self.height) {
            for column in columns.start..columns.end.min(self.width) {
                self.pixels[row * self.width + column] = ink;
            }
        }
    }

    /// Writes black text on the white ground.
    pub fn write(&mut self, left: usize, top: usize, text: &str) {
        let glyph = |letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16);
        for (index, glyph) in
            text.chars().filter_map(|letter| glyph(letter).or(glyph('?'))).enumerate()
        {
            for (y, row) in (top..).zip(glyph.rows()) {
                for (x, &cover) in
                    (left + index * LETTER_WIDTH..).zip(row).filter(|(_, cover)| **cover > 0)
                {
                    self.fill(x..x + 1, y..y + 1, Ink::Grey(255 - cover));
                }
            }
        }
    }

    pub fn write_ending_at(&mut self, right: usize, top: usize, text: &str) {
        self.write(right.saturating_sub(text.len() * LETTER_WIDTH), top, text);
    }

    pub fn write_centered(&mut self, middle: usize, top: usize, text: &str) {
        self.write(middle.saturating_sub(text.len() * LETTER_WIDTH / 2), top, text);
    }

    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels.iter().copied().flat_map(rgb).collect::<Vec<u8>>())?;
        Ok(writer.finish()?)
    }
}
