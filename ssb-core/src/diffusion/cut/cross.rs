//! What the entries of D off its diagonal do in a cut cell.
//!
//! With W the mean aperture on each axis, a uniform gradient g should drive the fluxes W D g. That matrix is
//! not symmetric. But along a sealed wall with the normal n, m·g = 0 for m = D n, so any v mᵀ may be added.
//! The v that makes it symmetric keeps such a gradient exact in 2D, and at walls along the grid in 3D.

use crate::Tensor;

pub(super) type Matrix = [[f64; 3]; 3];

/// The least share of √W D √W that the result keeps, so that every mode is damped.
const MARGIN: f64 = 0.25;
/// Multiples of m mᵀ that may be added for that, in units of the largest W.
const STIFFENINGS: [f64; 4] = [0.0, 0.25, 0.5, 1.0];

fn matrix(entry: impl Fn(usize, usize) -> f64) -> Matrix {
    std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
}

fn dot(a: &[f64; 3], b: &[f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A symmetric matrix for the cell's fluxes, less the part W D along the axes, which its faces carry.
pub(super) fn cross_terms(tensor: &Matrix, weights: [f64; 3], normal: [f64; 3]) -> Matrix {
    let (mut d, mut n, w) = (*tensor, normal, weights);
    let (largest, trace) = (w.into_iter().fold(0.0, f64::max), d[0][0] + d[1][1] + d[2][2]);
    // Nothing flows along an axis that is closed on both sides, which fixes the slope there.
    for closed in (0..3).filter(|&axis| w[axis] <= 1e-9 * largest) {
        let pivot = d[closed];
        let scale = if pivot[closed] > 1e-12 * trace { pivot[closed].recip() } else { 0.0 };
        let is_open = |a: usize, b: usize| f64::from(a != closed && b != closed);
        (d, n[closed]) =
            (matrix(|a, b| is_open(a, b) * (d[a][b] - pivot[a] * pivot[b] * scale)), 0.0);
    }
    let safe = matrix(|a, b| (w[a] * w[b]).sqrt() * d[a][b]);
    let conormal = d.map(|row| dot(&row, &n));
    let across = dot(&conormal, &n);
    let has_wall = dot(&n, &n) > 1e-6 && across > 1e-12 * trace;
    let m = conormal.map(|part| if has_wall { part / across.sqrt() } else { 0.0 });
    let skew = matrix(|a, b| (w[a] - w[b]) * d[a][b]);
    let v = skew.map(|row| if has_wall { -dot(&row, &m) / dot(&m, &m) } else { 0.0 });
    let exact = matrix(|a, b| ((w[a] + w[b]) * d[a][b] + v[a] * m[b] + m[a] * v[b]) / 2.0);
    let candidate = |blend: f64, stiffening: f64| {
        matrix(|a, b| {
            safe[a][b] + blend * (exact[a][b] - safe[a][b] + stiffening * largest * m[a] * m[b])
        })
    };
    let is_damped =
        |own: &Matrix| Tensor::new(matrix(|a, b| own[a][b] - MARGIN * safe[a][b])).is_ok();
    let mut candidates =
        [1.0, 0.5, 0.25].into_iter().flat_map(|blend| STIFFENINGS.map(|own| (blend, own)));
    let found = candidates
        .find_map(|(blend, stiffening)| Some(candidate(blend, stiffening)).filter(is_damped))
        .unwrap_or(safe);
    matrix(|a, b| found[a][b] - if a == b { w[a] * tensor[a][a] } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_along_the_wall_drives_the_exact_fluxes() {
        let tensor = [[1.0, 0.3, 0.0], [0.3, 0.4, 0.0], [0.0; 3]];
        for (weights, normal) in
            [([0.7, 0.5, 0.0], [0.3, 1.0, 0.0]), ([0.2, 0.5, 0.0], [0.0, 1.0, 0.0])]
        {
            let conormal = tensor.map(|row| dot(&row, &normal));
            let (slope, cross) =
                ([conormal[1], -conormal[0], 0.0], cross_terms(&tensor, weights, normal));
            for axis in 0..2 {
                let flux =
                    weights[axis] * tensor[axis][axis] * slope[axis] + dot(&cross[axis], &slope);
                assert!((flux - weights[axis] * dot(&tensor[axis], &slope)).abs() < 1e-12);
            }
        }
    }
}
