//! Ranges of numbers, their tick marks, and the colour bar.

use super::canvas::{Canvas, LINE_HEIGHT, Panel};
use super::palette::Ink;
use crate::text::short;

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

impl Scale {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn including(self, values: impl Iterator<Item = f64>) -> Self {
        let finite = values.filter(|value| value.is_finite());
        finite.fold(self, |scale, value| Self {
            low: scale.low.min(value),
            high: scale.high.max(value),
        })
    }

    /// Wide enough that rounding noise in a uniform field does not show as a pattern.
    pub fn widened(self) -> Self {
        if self.low > self.high {
            return Self { low: 0.0, high: 1.0 };
        }
        let middle = self.low.midpoint(self.high);
        let least = if middle == 0.0 && self.low == self.high { 1.0 } else { 1e-4 * middle.abs() };
        Self { low: self.low.min(middle - least), high: self.high.max(middle + least) }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub fn ink(&self, value: f64, shade: u8) -> Ink {
        Ink::Value { level: (255.0 * self.share(value) + 0.5) as u8, shade }
    }

    /// Round numbers in the range, at least `gap` of its `pixels` apart, each with its pixel.
    pub fn ticks(&self, pixels: usize, gap: usize) -> impl Iterator<Item = (usize, String)> {
        let step = round_step((self.high - self.low) * gap as f64 / pixels as f64);
        let first = (self.low / step - 1e-6).ceil();
        let values = (0..=pixels / gap).map(move |index| (first + index as f64) * step);
        let shown = values.take_while(move |&value| value <= self.high + 1e-6 * step);
        shown.map(move |value| {
            ((self.share(value) * (pixels - 1) as f64).round() as usize, short(value))
        })
    }

    pub fn draw_below(&self, canvas: &mut Canvas, panel: Panel) {
        let line = panel.bottom() + 4;
        canvas.fill(panel.left..panel.right(), line..line + 1, Ink::Grey(110));
        for (offset, label) in self.ticks(panel.width, 70) {
            let x = panel.left + offset;
            canvas.fill(x..x + 1, line..line + 5, Ink::Grey(110));
            canvas.write_centered(x, line + 6, &label);
        }
    }

    pub fn draw_left_of(&self, canvas: &mut Canvas, panel: Panel) {
        let line = panel.left - 5;
        canvas.fill(line..line + 1, panel.top..panel.bottom(), Ink::Grey(110));
        for (offset, label) in self.ticks(panel.height, 40) {
            let y = panel.bottom() - 1 - offset;
            canvas.fill(line - 4..line, y..y + 1, Ink::Grey(110));
            canvas.write_ending_at(line - 7, y - LINE_HEIGHT / 2, &label);
        }
    }

    pub fn draw_colour_bar(&self, canvas: &mut Canvas, bar: Panel) {
        for offset in 0..bar.height {
            let (y, level) = (bar.bottom() - 1 - offset, (offset * 255 / (bar.height - 1)) as u8);
            canvas.fill(bar.left..bar.right(), y..y + 1, Ink::Value { level, shade: 255 });
        }
        for (offset, label) in self.ticks(bar.height, 30) {
            let y = bar.bottom() - 1 - offset;
            canvas.fill(bar.right()..bar.right() + 4, y..y + 1, Ink::Grey(0));
            canvas.write(bar.right() + 7, y - LINE_HEIGHT / 2, &label);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_sit_at_their_values() {
        let ticks: Vec<_> = Scale { low: -0.25, high: 0.75 }.ticks(101, 30).collect();
        assert_eq!(ticks, [(25, "0".to_owned()), (75, "0.5".to_owned())]);
    }
}
