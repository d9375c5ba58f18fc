//! Colours, in full for PNG and as 256 entries for GIF.

const GREYS: usize = 16;
/// The darkest shade that is given an entry.
const DARKEST: f32 = 0.3;
/// Thresholds of a 2 × 2 ordered dither, which hides the steps between shades.
const DITHER: [[f32; 2]; 2] = [[0.125, 0.625], [0.875, 0.375]];

pub(super) fn rgb(ink: Ink) -> [u8; 3] {
    match ink {
        Ink::Grey(grey) => [grey; 3],
        Ink::Value { level, shade } => {
            let colour = colorous::TURBO.eval_continuous(0.06 + 0.88 * f64::from(level) / 255.0);
            colour.into_array().map(|channel| (u16::from(channel) * u16::from(shade) / 255) as u8)
        }
    }
}

/// Greys, and then `levels` colours in each of `shades` shades.
pub(super) struct Palette {
    levels: usize,
    shades: usize,
}

impl Palette {
    pub fn new(is_shaded: bool) -> Self {
        let shades = if is_shaded { 6 } else { 1 };
        Self { levels: (256 - GREYS) / shades, shades }
    }

    fn shade_step(&self) -> f32 {
        (1.0 - DARKEST) / (self.shades - 1).max(1) as f32
    }

    pub fn entries(&self) -> Vec<u8> {
        let greys = (0..GREYS).map(|grey| Ink::Grey((grey * 255 / (GREYS - 1)) as u8));
        let colours = (0..self.levels * self.shades).map(|entry| Ink::Value {
            level: (entry % self.levels * 255 / (self.levels - 1)) as u8,
            shade: (255.0 * (1.0 - (entry / self.levels) as f32 * self.shade_step())) as u8,
        });
        greys.chain(colours).flat_map(rgb).collect()
    }

    pub fn entry(&self, ink: Ink, x: usize, y: usize) -> u8 {
        let nearest = |value: u8, count: usize| (usize::from(value) * (count - 1) + 127) / 255;
        match ink {
            Ink::Grey(grey) => nearest(grey, GREYS) as u8,
            Ink::Value { level, shade } => {
                let darkness =
                    (1.0 - f32::from(shade) / 255.0) / self.shade_step() + DITHER[y % 2][x % 2];
                (GREYS
                    + (darkness as usize).min(self.shades - 1) * self.levels
                    + nearest(level, self.levels)) as u8
            }
        }
    }
}

/// What a pixel shows, before it is given a colour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ink {
    Grey(u8),
    /// A place on the colour bar, and how brightly it is lit.
    Value {
        level: u8,
        shade: u8,
    },
}
