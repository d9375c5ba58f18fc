//! Brings the graph's waves into line with those of the case's grid.
//!
//! Few edges lie along a fiber, so a wave on the graph zigzags, and is late by up to a quarter.

use super::graph::{Heart, NONE};
use super::least_squares::{Linearized, Unknown, minimize};
use super::wave::{ACROSS, ALONG, Conduction, FIRST_ROOT, LAYER, LAYER_SPEED, NEVER, PACED, Path};

const ROUNDS: usize = 8;

/// Finds the factors on its speeds along the fibers, across them and in the layers that match the references best.
pub(super) fn calibrate(conduction: &mut Conduction, heart: &Heart) {
    let wanted: Vec<Vec<f64>> =
        heart.references.iter().map(|it| conduction.graph.on_nodes(&it.times)).collect();
    let linearize = |factors: &mut [f64]| {
        let mut rows: Vec<[f64; 4]> = Vec::new();
        for (reference, wanted) in heart.references.iter().zip(&wanted) {
            let mut values = vec![NEVER; FIRST_ROOT + conduction.roots.len()];
            (values[ALONG], values[ACROSS], values[PACED]) = (factors[0], factors[1], 0.0);
            values[LAYER..PACED].fill(LAYER_SPEED.ln() + factors[2]);
            let usual = conduction.usual.iter().flatten().filter(|_| reference.site.is_none());
            usual.for_each(|&(root, delay)| values[FIRST_ROOT + root] = delay);
            let site = reference
                .site
                .map(|cell| conduction.graph.owners[cell])
                .filter(|&node| node != NONE);
            let wave = conduction.follow(&values, site.map(|node| node as usize));
            let row = |((&time, path), wanted): ((&f32, &Path), &f64)| {
                let [along, across] = if conduction.has_two_speeds {
                    [path.along, path.across]
                } else {
                    [path.along + path.across, 0.0]
                };
                [
                    f64::from(time) - wanted,
                    -f64::from(along),
                    -f64::from(across),
                    -f64::from(path.in_layer),
                ]
            };
            let own: Vec<[f64; 4]> = wave
                .times
                .iter()
                .zip(&wave.paths)
                .zip(wanted)
                .map(row)
                .filter(|row| row[0].is_finite())
                .collect();
            // The fit finds when a wave starts, so only the differences within one count.
            let means = [0, 1, 2, 3]
                .map(|part| own.iter().map(|row| row[part]).sum::<f64>() / own.len() as f64);
            rows.extend(own.iter().map(|row| [0, 1, 2, 3].map(|part| row[part] - means[part])));
        }
        let column = |part: usize| {
            Vec::from_iter(rows.iter().map(|row| row[part] / (rows.len() as f64).sqrt()))
        };
        Linearized {
            residuals: column(0),
            columns: (1..4).map(column).collect(),
            penalties: Vec::new(),
        }
    };
    let mut factors = vec![0.0; 3];
    let square = minimize(
        &mut factors,
        &[Unknown { bounds: [-0.7, 0.7], scale: 1.0 }; 3],
        ROUNDS,
        linearize,
    );
    tracing::debug!(?factors, error = square.sqrt(), "calibrated the graph");
    conduction.quicken(
        [factors[0], factors[usize::from(conduction.has_two_speeds)], factors[2]].map(f64::exp),
    );
}
