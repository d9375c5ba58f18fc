//! Ways to smooth each cell's covered share into φ. Widths are in cells.

use ndarray::{Array3, Axis, Zip};
use ssb_core::{Domain, Grid};

use crate::Smoothing;

/// The phase-field profile settles at a rate of 3/2, so by now it is within about 1% of its end.
/// Going on would only shrink the shape by its curvature.
const SETTLING_TIME: f64 = 3.0;

/// Convolves along `axis` with an odd number of `taps`. Past the ends of an open axis lie zeros.
fn convolve(field: &mut Array3<f64>, grid: &Grid, axis: usize, taps: &[f64]) {
    let (reach, is_periodic) = (taps.len() / 2, grid.periodic_axes()[axis]);
    Zip::from(field.lanes_mut(Axis(axis))).par_for_each(|mut line| {
        if line.iter().all(|&value| value == 0.0) {
            return;
        }
        let at = |index: usize| {
            let index = if is_periodic {
                (index + reach * line.len() - reach) % line.len()
            } else {
                index.wrapping_sub(reach)
            };
            line.get(index).copied().unwrap_or(0.0)
        };
        let padded: Vec<f64> = (0..line.len() + 2 * reach).map(at).collect();
        for (value, window) in line.iter_mut().zip(padded.windows(taps.len())) {
            *value = window.iter().zip(taps).map(|(value, tap)| value * tap).sum::<f64>().min(1.0);
        }
    });
}

/// Turns what [`sample_cells`](crate::phase::fill::sample_cells) gives into φ.
pub(crate) fn apply(smoothing: Smoothing, field: &mut Array3<f64>, grid: &Grid) {
    match smoothing {
        Smoothing::Distance { .. } | Smoothing::Sharp => {}
        Smoothing::Gaussian { cells } => blur(field, grid, cells),
        Smoothing::Relaxed { cells } => relax(field, grid, cells),
        Smoothing::Elements => Domain::mean_of_elements(field, grid),
    }
}

/// Convolves with exp(−x²/width²), normalized. An FFT would leave rounding noise in the far tail.
fn blur(field: &mut Array3<f64>, grid: &Grid, width: f64) {
    // The kernel is below 1e-16 from here on.
    let reach = (6.1 * width).ceil() as usize;
    let mut taps: Vec<f64> =
        (0..=2 * reach).map(|tap| (-(tap.abs_diff(reach) as f64 / width).powi(2)).exp()).collect();
    let sum: f64 = taps.iter().sum();
    taps.iter_mut().for_each(|tap| *tap /= sum);
    (0..grid.dimensions()).for_each(|axis| convolve(field, grid, axis, &taps));
}

/// Advances ∂φ/∂t = width² Δφ + (m − m³)/2, where m = 2φ − 1, until the profile has settled.
fn relax(field: &mut Array3<f64>, grid: &Grid, width: f64) {
    // At D·dt = 1/6 the three-point stencil is accurate to fourth order.
    let steps = (SETTLING_TIME * 6.0 * width * width).ceil();
    let step = SETTLING_TIME / steps;
    let spread = width * width * step;
    let react = |field: &mut Array3<f64>| {
        // The exact solution of dm/dt = m − m³ over half a step.
        let decay = (-step).exp();
        field.par_mapv_inplace(|phi| {
            let m = 2.0 * phi - 1.0;
            0.5 + 0.5 * m / (m * m + (1.0 - m * m) * decay).sqrt()
        });
    };
    for _ in 0..steps as usize {
        react(field);
        (0..grid.dimensions())
            .for_each(|axis| convolve(field, grid, axis, &[spread, 1.0 - 2.0 * spread, spread]));
        react(field);
    }
}
