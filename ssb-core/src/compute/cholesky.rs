//! Small dense systems that are symmetric and positive definite.

/// Solves in place of `values`. Only the lower triangle of `rows` is read. `None` unless it is positive definite.
pub fn solve_definite(mut rows: Vec<Vec<f64>>, mut values: Vec<f64>) -> Option<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for index in 0..rows.len() {
        let (above, rest) = rows.split_at_mut(index);
        let row = &mut rest[0];
        for (column, other) in above.iter().enumerate() {
            row[column] = (row[column] - dot(&row[..column], other)) / other[column];
        }
        let pivot = row[index] - dot(&row[..index], row);
        row[index] = (pivot > 0.0).then(|| pivot.sqrt())?;
        values[index] = (values[index] - dot(&row[..index], &values)) / row[index];
    }
    for (index, row) in rows.iter().enumerate().rev() {
        let value = values[index] / row[index];
        values[index] = value;
        values[..index].iter_mut().zip(row).for_each(|(other, entry)| *other -= entry * value);
    }
    Some(values)
}

#[test]
fn it_solves_what_is_definite_and_nothing_else() {
    let rows = vec![vec![4.0, 2.0, -2.0], vec![2.0, 10.0, 2.0], vec![-2.0, 2.0, 6.0]];
    let found = solve_definite(rows, vec![2.0, 28.0, 20.0]).unwrap();
    assert!(found.iter().zip([1.0, 2.0, 3.0]).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
    assert_eq!(solve_definite(vec![vec![1.0, 2.0], vec![2.0, 1.0]], vec![0.0; 2]), None);
}
