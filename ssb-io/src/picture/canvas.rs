//! Pixels, and smooth lines and text on them.

use std::io;
use std::io::Write;
use std::ops::Range;
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};

use super::palette::blend;
use super::pen::{Anchor, Colour, Pen, Spot};

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is part of the program")
});
/// From the top of a line to its bottom.
const TEXT_HEIGHT: f64 = 14.5;
const LONGEST_TEXT: usize = 400;
/// The rows of pixels that a thread takes at once.
pub(super) const BAND: usize = 32;
pub(super) const WHITE: Colour = [255; 3];

/// A rectangle, from the upper left. It is measured as at the usual size.
#[derive(Debug, Clone, Copy)]
pub(super) struct Panel {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Panel {
    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn middle(&self) -> Spot {
        [self.left + self.width / 2.0, self.top + self.height / 2.0]
    }
}

#[derive(Debug, Clone)]
pub(super) struct Canvas {
    pub width: usize,
    pub height: usize,
    /// Its pixels to each one of the usual size.
    pub zoom: f64,
    pub pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(size: [f64; 2], zoom: f64) -> Self {
        let [width, height] = size.map(|own| ((own * zoom).round() as usize).max(1));
        Self { width, height, zoom, pixels: vec![WHITE; width * height] }
    }

    /// The columns and the rows of `panel`.
    pub fn within(&self, panel: Panel) -> [Range<usize>; 2] {
        let pixel = |own: f64, most: usize| ((own * self.zoom).round() as usize).min(most);
        [
            pixel(panel.left, self.width)..pixel(panel.right(), self.width),
            pixel(panel.top, self.height)..pixel(panel.bottom(), self.height),
        ]
    }

    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        // Harder compression would take longer than a small run does.
        encoder.set_compression(png::Compression::Fast);
        encoder.set_filter(png::Filter::Paeth);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}

/// From `spot` to the nearest point between `from` and `to`.
fn distance(spot: Spot, from: Spot, to: Spot) -> f64 {
    let ([x, y], [dx, dy]) =
        ([spot[0] - from[0], spot[1] - from[1]], [to[0] - from[0], to[1] - from[1]]);
    let share = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
    ((x - share * dx).powi(2) + (y - share * dy).powi(2)).sqrt()
}

impl Pen for Canvas {
    fn lines(&mut self, lines: &[Vec<Spot>], colour: Colour, width: f64) {
        let (reach, mut covers) = (0.5 * width * self.zoom + 0.5, Vec::new());
        let pieces =
            lines.iter().flat_map(|line| line.iter().zip(line.iter().skip(1).chain(line.last())));
        for (from, to) in pieces {
            let [from, to] = [from, to].map(|spot| spot.map(|own| own * self.zoom));
            let [columns, rows] = [(0, self.width), (1, self.height)].map(|(axis, most)| {
                (from[axis].min(to[axis]) - reach) as usize
                    ..most.min((from[axis].max(to[axis]) + reach) as usize + 1)
            });
            for (row, column) in rows.flat_map(|row| columns.clone().map(move |own| (row, own))) {
                let cover = reach - distance([column as f64 + 0.5, row as f64 + 0.5], from, to);
                covers.extend((cover > 0.0).then_some((row * self.width + column, cover as f32)));
            }
        }
        // Where pieces meet, a pixel is painted once.
        covers.sort_unstable_by_key(|own| own.0);
        for same in covers.chunk_by(|a, b| a.0 == b.0) {
            let (pixel, cover) =
                (&mut self.pixels[same[0].0], same.iter().fold(0.0, |most, own| own.1.max(most)));
            *pixel = blend(*pixel, colour, cover.min(1.0));
        }
    }

    fn text(&mut self, spot: Spot, anchor: Anchor, text: &str) {
        let font = FONT.as_scaled((TEXT_HEIGHT * self.zoom) as f32);
        let letters =
            text.chars().take(LONGEST_TEXT).map(|own| if own.is_control() { ' ' } else { own });
        let glyphs: Vec<_> = letters.map(|letter| font.scaled_glyph(letter)).collect();
        let length: f32 = glyphs.iter().map(|glyph| font.h_advance(glyph.id)).sum();
        let mut along = -length
            * match anchor {
                Anchor::Start => 0.0,
                Anchor::Middle | Anchor::Upright => 0.5,
                Anchor::End => 1.0,
            };
        let [x, y] = spot.map(|own| (own * self.zoom).round() as i64);
        for mut glyph in glyphs {
            glyph.position = point(along, (4.5 * self.zoom).round() as f32);
            along += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, cover| {
                let [right, down] =
                    [corner.x as i64 + i64::from(right), corner.y as i64 + i64::from(down)];
                let [column, row] = match anchor {
                    Anchor::Upright => [x + down, y - right],
                    _ => [x + right, y + down],
                };
                if (0..self.width as i64).contains(&column)
                    && (0..self.height as i64).contains(&row)
                {
                    let pixel = &mut self.pixels[row as usize * self.width + column as usize];
                    *pixel = blend(*pixel, [0; 3], cover.min(1.0));
                }
            });
        }
    }
}
