//! Maps with lines of equal value.

use std::io;
use std::io::Write;

use ssb_core::Real;

use super::View;
use super::palette::Ink;
use super::scale::Scale;
use crate::text::short;

const MOST_LINES: f64 = 20.0;

impl View {
    /// Like [`write_png`](Self::write_png), with a line at each multiple of a round number.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_png_with_lines<T: Real>(
        &self,
        out: impl Write,
        title: &str,
        values: &[T],
    ) -> io::Result<()> {
        let seen: Vec<f64> = self.seen(values).collect();
        let scale = self.scale(Scale::EMPTY, &seen).widened();
        let step = super::scale::round_step((scale.high - scale.low) / MOST_LINES);
        let Some(pixels) = self.map_values(&seen) else {
            return self.write_png(out, title, values);
        };
        let mut canvas = self.draw(&format!("{title}, lines every {}", short(step)), &seen, scale);
        let mut bands = vec![f64::NAN; canvas.pixels.len() + canvas.width];
        pixels.for_each(|(offset, value)| bands[offset] = (value / step).floor());
        for (offset, ink) in canvas.pixels.iter_mut().enumerate() {
            if [1, canvas.width]
                .iter()
                .any(|next| (bands[offset + next] - bands[offset]).abs() > 0.0)
            {
                *ink = Ink::Grey(34);
            }
        }
        canvas.write_png(out)
    }
}
