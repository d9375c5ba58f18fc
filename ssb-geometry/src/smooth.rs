//! Smoothing by direct convolution. An FFT would leave rounding noise in the far tail of φ.

use ndarray::{Array3, Axis, Zip};

/// Convolves the first `dimensions` axes with exp(−x²/width²), normalized. The width is in cells.
pub(crate) fn blur(field: &mut Array3<f64>, dimensions: usize, width: f64) {
    // The kernel is below 1e-16 from here on.
    let reach = (6.1 * width).ceil() as usize;
    let mut taps: Vec<f64> =
        (0..=2 * reach).map(|tap| (-(tap.abs_diff(reach) as f64 / width).powi(2)).exp()).collect();
    let sum: f64 = taps.iter().sum();
    taps.iter_mut().for_each(|tap| *tap /= sum);
    for axis in 0..dimensions {
        Zip::from(field.lanes_mut(Axis(axis))).par_for_each(|mut line| {
            if line.iter().all(|&value| value == 0.0) {
                return;
            }
            let mut padded = vec![0.0; line.len() + 2 * reach];
            padded[reach..].iter_mut().zip(&line).for_each(|(slot, &value)| *slot = value);
            for (value, window) in line.iter_mut().zip(padded.windows(taps.len())) {
                *value =
                    window.iter().zip(&taps).map(|(value, tap)| value * tap).sum::<f64>().min(1.0);
            }
        });
    }
}
