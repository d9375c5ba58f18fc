//! Lines of equal value on a map.

use rayon::prelude::*;
use ssb_core::Real;

use super::canvas::{BAND, Canvas};
use super::fragments::{Extent, Row, Subject};
use super::palette::blend;
use super::scale::{Scale, round_step};

const MOST_LINES: f64 = 16.0;

/// From one line to the next.
pub(super) fn step(scale: Scale) -> f64 {
    round_step(scale.span() / MOST_LINES)
}

/// `rows` are those of `canvas`.
pub(super) fn draw<T: Real>(canvas: &mut Canvas, rows: &[Row], subject: Subject<T>, step: f64) {
    let (width, reach) = (canvas.width, (0.5 + 0.4 * canvas.zoom) as f32);
    let in_steps = |row: &Row| {
        let mut levels = vec![f32::NAN; width + 1];
        row.sample(subject, |fragment, sample| {
            if fragment.cover(Extent::Inside) == u8::MAX && sample.known > 0.5 {
                levels[usize::from(fragment.column)] = (sample.value / step) as f32;
            }
        });
        levels
    };
    canvas.pixels.par_chunks_mut(width * BAND).enumerate().for_each(|(band, pixels)| {
        let mut next = in_steps(&rows[band * BAND]);
        for (pixels, row) in pixels.chunks_mut(width).zip(&rows[band * BAND + 1..]) {
            let levels = std::mem::replace(&mut next, in_steps(row));
            for ((pixel, pair), below) in pixels.iter_mut().zip(levels.windows(2)).zip(&next) {
                if pair[0].is_nan() {
                    continue;
                }
                let slope = ((pair[1] - pair[0]).powi(2) + (below - pair[0]).powi(2)).sqrt();
                let past = (pair[0] - pair[0] as i32 as f32).abs();
                let off = past.min(1.0 - past);
                // Lines that crowd, as at a block, would be one smear, and a level stretch has none.
                if off < reach * slope && (1e-5..0.4).contains(&slope) {
                    *pixel = blend(*pixel, [20; 3], 0.8 * (reach - off / slope).min(1.0));
                }
            }
        }
    });
}
