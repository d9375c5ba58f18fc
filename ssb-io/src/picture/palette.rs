//! Colours for values. In each, equal steps in value look like equal steps in colour.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::pen::Colour;

/// Where there is no value.
pub(super) const NO_VALUE: Colour = [176; 3];
/// From dark through blue, light and red to the same dark.
const CYCLE: [Colour; 5] =
    [[56, 30, 68], [92, 124, 192], [228, 220, 226], [190, 92, 76], [56, 30, 68]];

/// A colour map.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Palette {
    /// From dark blue to yellow.
    Viridis,
    /// From black through red to yellow.
    Inferno,
    /// From blue to yellow, alike for readers who are colour-blind.
    Cividis,
    /// From white to blue.
    Blues,
    /// From light grey to black, for print.
    Grey,
    /// From blue through light grey to red, for signed values.
    Diverging,
    /// With the same colour at both ends, for angles.
    Cyclic,
    /// A rainbow, as on clinical maps. It alone is not even.
    Turbo,
}

impl Palette {
    /// Each, with its name.
    pub const ALL: [(&str, Self); 8] = [
        ("viridis", Self::Viridis),
        ("inferno", Self::Inferno),
        ("cividis", Self::Cividis),
        ("blues", Self::Blues),
        ("grey", Self::Grey),
        ("diverging", Self::Diverging),
        ("cyclic", Self::Cyclic),
        ("turbo", Self::Turbo),
    ];

    /// Red, green and blue, from the low end to the high end.
    pub fn colours(self) -> [[u8; 3]; 256] {
        std::array::from_fn(|level| self.colour(level as f64 / 255.0))
    }

    fn colour(self, share: f64) -> Colour {
        let of = |gradient: colorous::Gradient, at: f64| gradient.eval_continuous(at).into_array();
        match self {
            Self::Viridis => of(colorous::VIRIDIS, share),
            Self::Inferno => of(colorous::INFERNO, 0.06 + 0.9 * share),
            Self::Cividis => of(colorous::CIVIDIS, share),
            Self::Blues => of(colorous::BLUES, share),
            Self::Grey => of(colorous::GREYS, 0.15 + 0.85 * share),
            // Darkened, so that its middle stands out from the page.
            Self::Diverging => {
                of(colorous::RED_BLUE, 0.96 - 0.92 * share).map(|own| (0.94 * f64::from(own)) as u8)
            }
            Self::Cyclic => {
                let below = ((4.0 * share) as usize).min(3);
                blend(CYCLE[below], CYCLE[below + 1], (4.0 * share - below as f64) as f32)
            }
            Self::Turbo => of(colorous::TURBO, 0.06 + 0.88 * share),
        }
    }
}

impl FromStr for Palette {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.trim().to_lowercase().replace("gray", "grey");
        let found = Self::ALL.iter().find(|own| own.0 == name).map(|own| own.1);
        found.ok_or_else(|| format!("choose from {}", Self::ALL.map(|own| own.0).join(", ")))
    }
}

/// `share` of the way `from` one colour `to` another.
pub(super) fn blend(from: Colour, to: Colour, share: f32) -> Colour {
    [0, 1, 2].map(|i| (f32::from(from[i]) * (1.0 - share) + f32::from(to[i]) * share + 0.5) as u8)
}
