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

/// An axis on which the links keep less of their conductance than this crosses a layer that resists.
const LAYERED: f64 = 0.45;

/// What a cell's two sides on one axis add to W, and to the normal.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub weight: f64,
    pub normal: f64,
}

fn matrix(entry: impl Fn(usize, usize) -> f64) -> Matrix {
    std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
}

fn dot(a: &[f64; 3], b: &[f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The [`cross_terms`] of `axes`, which would be `bare` without films and jumps in D.
///
/// The step across a layer that resists is no slope in this cell. A laminate acts as a blend of a cell that is
/// bare and one that is closed, in the proportion of what the layer lets through.
pub(super) fn layered_cross_terms(tensor: &Matrix, axes: [Axis; 3], bare: [Axis; 3]) -> Matrix {
    let options = |axis: usize| match axes[axis].weight / bare[axis].weight {
        share if share < LAYERED => {
            [(share, bare[axis]), (1.0 - share, Axis { weight: 0.0, ..axes[axis] })]
        }
        _ => [(1.0, axes[axis]), (0.0, axes[axis])],
    };
    let (options, mut sum) = ([0, 1, 2].map(options), [[0.0; 3]; 3]);
    for choice in 0..8 {
        let chosen = [0, 1, 2].map(|axis| options[axis][choice >> axis & 1]);
        let share: f64 = chosen.iter().map(|(share, _)| share).product();
        if share > 0.0 {
            let own = cross_terms(
                tensor,
                chosen.map(|(_, own)| own.weight),
                chosen.map(|(_, own)| own.normal),
            );
            sum = matrix(|a, b| sum[a][b] + share * own[a][b]);
        }
    }
    sum
}

/// A symmetric matrix for the cell's fluxes, less the part W D along the axes, which its faces carry.
fn cross_terms(tensor: &Matrix, weights: [f64; 3], normal: [f64; 3]) -> Matrix {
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
    fn a_film_scales_the_flux_across_it_and_leaves_that_along_it() {
        let tensor = [[1.0, 0.3, 0.0], [0.3, 0.4, 0.0], [0.0; 3]];
        let axes = |weights: [f64; 3]| weights.map(|weight| Axis { weight, normal: 0.0 });
        let cross = layered_cross_terms(&tensor, axes([1e-3, 1.0, 0.0]), axes([1.0, 1.0, 0.0]));
        let errors = [cross[0][0], cross[0][1] - 3e-4, cross[1][1] + 0.999 * 0.09];
        assert!(errors.iter().all(|own| own.abs() < 1e-12), "{cross:?}");
    }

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
