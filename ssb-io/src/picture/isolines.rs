//! Lines of equal value on a map.

use rayon::prelude::*;

use super::canvas::Canvas;
use super::fragments::{Row, Sample};
use super::palette::blend;
use super::scale::{Scale, round_step};

const MOST_LINES: f64 = 16.0;

/// From one line to the next.
pub(super) fn step(scale: Scale) -> f64 {
    round_step(scale.span() / MOST_LINES)
}

/// `samples` are those of `rows`.
pub(super) fn draw(canvas: &mut Canvas, rows: &[Row], samples: &[Vec<Sample>], step: f64) {
    let (width, reach) = (canvas.width, (0.5 + 0.4 * canvas.zoom) as f32);
    let in_steps = |y: usize| {
        let mut levels = vec![f32::NAN; width + 1];
        for (fragment, sample) in rows[y].fragments.iter().zip(&samples[y]) {
            if fragment.covers[0] == u8::MAX && sample.known > 0.5 {
                levels[usize::from(fragment.column)] = (sample.value / step) as f32;
            }
        }
        levels
    };
    let levels: Vec<Vec<f32>> = (0..rows.len()).into_par_iter().map(in_steps).collect();
    canvas.pixels.par_chunks_mut(width).zip(levels.par_windows(2)).for_each(|(pixels, two)| {
        for ((pixel, pair), below) in pixels.iter_mut().zip(two[0].windows(2)).zip(&two[1]) {
            let slope = ((pair[1] - pair[0]).powi(2) + (below - pair[0]).powi(2)).sqrt();
            let past = (pair[0] - pair[0] as i32 as f32).abs();
            let off = past.min(1.0 - past);
            // Lines that crowd, as at a block, would be one smear, and a level stretch has none.
            if off < reach * slope && (1e-5..0.4).contains(&slope) {
                *pixel = blend(*pixel, [20; 3], 0.8 * (reach - off / slope).min(1.0));
            }
        }
    });
}
