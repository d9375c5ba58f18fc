//! How values become colours.

use serde::{Deserialize, Serialize};

use super::palette::Palette;
use super::scale::Scale;

/// Values are signed if those of one sign reach this share of the others.
const SIGNED: f64 = 0.1;

/// The words and the colours of a picture. What is left out follows from the values.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Look {
    /// Above the picture.
    pub title: String,
    /// Above its colour bar.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub unit: String,
    /// The ends of the colour bar.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<[f64; 2]>,
    /// The most that the colour bar goes up to, where a few values have no bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cap: Option<f64>,
    /// The least that the colour bar spans, so that noise does not fill it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub least_span: Option<f64>,
    /// Left out, it is diverging for signed values, and else viridis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub palette: Option<Palette>,
    /// Whether there is a line at each multiple of a round number.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub isolines: bool,
    /// Whether the values are directions in degrees, so that −90 is 90.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub angles: bool,
}

/// A look, with its range and its palette settled.
#[derive(Debug, Clone, Copy)]
pub(super) struct Colouring {
    pub scale: Scale,
    pub palette: Palette,
    /// Whether values lie beyond the low end, and beyond the high end.
    pub is_clipped: [bool; 2],
}

impl Look {
    /// With nothing else chosen.
    pub fn titled(title: impl Into<String>, unit: &str) -> Self {
        Self { title: title.into(), unit: unit.to_owned(), ..Self::default() }
    }

    /// With the range and the palette that a picture of values from `low` to `high` has.
    #[must_use]
    pub fn settled(&self, low: f64, high: f64) -> Self {
        let Colouring { scale, palette, .. } = self.colouring(Scale { low, high });
        Self { range: Some([scale.low, scale.high]), palette: Some(palette), ..self.clone() }
    }

    /// For values that span `found`.
    pub(super) fn colouring(&self, found: Scale) -> Colouring {
        let high = found.high.min(self.cap.unwrap_or(f64::INFINITY)).max(found.low.min(found.high));
        let capped = Scale { high, ..found };
        let fitted = capped.widened_to(self.least_span.unwrap_or(0.0));
        let mut scale = self.range.map_or(fitted, |[low, high]| Scale { low, high });
        let (lesser, greater) = ((-scale.low).min(scale.high), (-scale.low).max(scale.high));
        let is_signed = lesser >= SIGNED * greater;
        let palette =
            self.palette.unwrap_or(if is_signed { Palette::Diverging } else { Palette::Viridis });
        if palette == Palette::Diverging && is_signed && self.range.is_none() {
            scale = Scale { low: -greater, high: greater };
        }
        let slack = 1e-3 * (scale.high - scale.low);
        Colouring {
            scale,
            palette,
            is_clipped: [found.low < scale.low - slack, found.high > scale.high + slack],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settled(look: &Look, low: f64, high: f64) -> ([f64; 2], Palette) {
        let Look { range, palette, .. } = look.settled(low, high);
        range.zip(palette).unwrap()
    }

    #[test]
    fn signed_values_diverge_about_zero_and_an_undershoot_does_not() {
        assert_eq!(settled(&Look::default(), -1.0, 3.0), ([-3.0, 3.0], Palette::Diverging));
        assert_eq!(settled(&Look::default(), -0.01, 3.0), ([-0.01, 3.0], Palette::Viridis));
    }

    #[test]
    fn noise_takes_up_little_of_the_bar() {
        let ([low, high], _) = settled(&Look::default(), -85.2301, -85.23);
        assert!(high - low > 0.05);
        let at_rest = Look { least_span: Some(0.01), ..Look::default() };
        assert_eq!(settled(&at_rest, 0.0, 1e-17).0, [0.0, 0.01]);
    }
}
