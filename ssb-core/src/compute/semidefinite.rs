//! Small symmetric systems that may be singular.

/// Solves in place, where `matrix` has a row for each of `values`. An unknown whose pivot falls to
/// `negligible` for it adds nothing to those before, and is zero.
pub(crate) fn solve(matrix: &mut [f64], values: &mut [f64], negligible: impl Fn(usize) -> f64) {
    let size = values.len();
    for pivot in 0..size {
        let (above, below) = matrix.split_at_mut((pivot + 1) * size);
        let own = &mut above[pivot * size..];
        let scale = if own[pivot] > negligible(pivot) { own[pivot].recip() } else { 0.0 };
        own.iter_mut().for_each(|entry| *entry *= scale);
        values[pivot] *= scale;
        for (row, entries) in (pivot + 1..).zip(below.chunks_mut(size)) {
            let factor = entries[pivot];
            entries.iter_mut().zip(&*own).for_each(|(entry, own)| *entry -= factor * own);
            values[row] -= factor * values[pivot];
        }
    }
    for row in (0..size).rev() {
        let later = (row + 1..size).map(|column| matrix[row * size + column] * values[column]);
        values[row] -= later.sum::<f64>();
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_chain_with_no_anchor_ends_at_zero() {
        let mut matrix = [2.0, -2.0, 0.0, -2.0, 3.0, -1.0, 0.0, -1.0, 1.0];
        let mut values = [2.0, 0.0, -2.0];
        super::solve(&mut matrix, &mut values, |_| 1e-9);
        assert_eq!(values, [3.0, 2.0, 0.0]);
    }
}
