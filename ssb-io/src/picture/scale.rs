//! Ranges of numbers, and their tick marks.

use crate::text::short;

/// Values that differ by less than this share of their size may differ by rounding alone.
const LEAST_SPAN: f64 = 1e-3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
}

/// The first of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0, 10.0]
        .map(|n| n * decade)
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(least)
}

/// A multiple of `step`, with the digits that tell it from the next.
fn label(value: f64, step: f64) -> String {
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    if value.abs() < 1e4 * step { short(value) } else { format!("{value:.decimals$}") }
}

impl Scale {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn including(self, values: impl Iterator<Item = f64>) -> Self {
        let finite = values.filter(|value| value.is_finite());
        finite.fold(self, |scale, value| scale.joined(Self { low: value, high: value }))
    }

    pub fn joined(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Wide enough that rounding noise does not show as a pattern, and to at least `least`.
    pub fn widened_to(self, least: f64) -> Self {
        if self.low > self.high {
            return Self { low: 0.0, high: 1.0 };
        }
        let middle = self.low.midpoint(self.high);
        let least = least.max(LEAST_SPAN * middle.abs());
        match () {
            _ if self.span() > least => self,
            _ if least == 0.0 => Self { low: 0.0, high: 1.0 },
            // What is never negative is not made to look signed.
            _ if self.low >= 0.0 && middle < least / 2.0 => Self { low: 0.0, high: least },
            _ => Self { low: middle - least / 2.0, high: middle + least / 2.0 },
        }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        ((value - self.low) / self.span()).clamp(0.0, 1.0)
    }

    pub fn at(&self, share: f64) -> f64 {
        self.low + share * self.span()
    }

    /// Round numbers in the range, at least `gap` of its `pixels` apart, each with its share.
    pub fn ticks(self, pixels: f64, gap: f64) -> impl Iterator<Item = (f64, String)> {
        let step = round_step(self.span() * (gap / pixels).min(0.5));
        let first = (self.low / step - 1e-6).ceil();
        let values =
            (0..=(pixels / gap) as u32 + 2).map(move |index| (first + f64::from(index)) * step);
        let shown = values.take_while(move |&value| value <= self.high + 1e-6 * step);
        shown.map(move |value| (self.share(value), label(value, step)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_sit_at_their_values_and_differ() {
        let ticks: Vec<_> = Scale { low: -0.25, high: 0.75 }.ticks(100.0, 30.0).collect();
        assert_eq!(ticks, [(0.25, "0".to_owned()), (0.75, "0.5".to_owned())]);
        let labels = Scale { low: 299.9995, high: 300.0015 }.ticks(100.0, 40.0).map(|own| own.1);
        assert_eq!(Vec::from_iter(labels), ["300.000", "300.001"]);
    }
}
