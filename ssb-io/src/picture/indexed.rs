//! The 256 colours of a GIF.

use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use super::canvas::{Canvas, WHITE};
use super::palette::{Palette, blend};
use super::pen::Colour;

const GREYS: usize = 16;
/// A 2 × 2 ordered dither, which hides the steps between shades.
const DITHER: [[f32; 2]; 2] = [[0.95, 1.017], [1.05, 0.983]];
const UNKNOWN: u16 = u16::MAX;

pub(super) struct Indexed {
    pub entries: Vec<Colour>,
    is_shaded: bool,
    /// For the upper six bits of each channel, the nearest entry, once it has been asked for.
    nearest: Vec<AtomicU16>,
}

impl Indexed {
    /// Greys, `palette` in each shade, and some of it faded for edges.
    pub fn new(palette: Palette, is_shaded: bool) -> Self {
        let colours = palette.colours();
        let toned = |(count, towards, share): (usize, Colour, f32)| {
            (0..count).map(move |level| blend(colours[level * 255 / (count - 1)], towards, share))
        };
        let tones = match is_shaded {
            true => vec![(48, 0.0), (44, 0.13), (40, 0.26), (36, 0.39), (28, 0.52), (20, 0.65)],
            false => vec![(168, 0.0)],
        };
        let edges = (if is_shaded { 8 } else { 24 }, [0.25, 0.5, 0.75]);
        let tones = tones.into_iter().map(|(count, share)| (count, [0; 3], share));
        let tones = tones.chain(edges.1.map(|share| (edges.0, WHITE, share)));
        let greys = (0..GREYS).map(|grey| [(grey * 255 / (GREYS - 1)) as u8; 3]);
        let nearest = (0..1 << 18).map(|_| AtomicU16::new(UNKNOWN)).collect();
        Self { entries: greys.chain(tones.flat_map(toned)).collect(), is_shaded, nearest }
    }

    fn entry(&self, colour: Colour) -> u8 {
        let slot =
            &self.nearest[colour.iter().fold(0, |key, own| key << 6 | usize::from(own >> 2))];
        if slot.load(Relaxed) == UNKNOWN {
            let gap = |entry: &u16| {
                let channels = self.entries[usize::from(*entry)].into_iter().zip(colour);
                channels.map(|(a, b)| u32::from(a.abs_diff(b & !3 | 2)).pow(2)).sum::<u32>()
            };
            slot.store((0..self.entries.len() as u16).min_by_key(gap).unwrap_or(0), Relaxed);
        }
        slot.load(Relaxed) as u8
    }

    pub fn pixels(&self, canvas: &Canvas) -> Vec<u8> {
        let mut entries = Vec::with_capacity(canvas.pixels.len());
        for (y, row) in canvas.pixels.chunks(canvas.width).enumerate() {
            entries.extend(row.iter().enumerate().map(|(x, &colour)| match colour {
                WHITE => (GREYS - 1) as u8,
                [red, green, blue] if self.is_shaded && (red, green) != (green, blue) => {
                    self.entry(colour.map(|own| (f32::from(own) * DITHER[y % 2][x % 2]) as u8))
                }
                _ => self.entry(colour),
            }));
        }
        entries
    }
}
