//! The eight leads that the others follow from.

/// I, II and V1 to V6.
pub type Leads = [f64; 8];

/// In the usual order, by the laws of Einthoven and Goldberger.
pub fn all_twelve([first, second, chest @ ..]: Leads) -> [f64; 12] {
    let limbs = [
        first,
        second,
        second - first,
        -(first + second) / 2.0,
        first - second / 2.0,
        second - first / 2.0,
    ];
    std::array::from_fn(|lead| if lead < 6 { limbs[lead] } else { chest[lead - 6] })
}

pub(crate) fn minus(a: &Leads, b: &Leads) -> Leads {
    std::array::from_fn(|lead| a[lead] - b[lead])
}

/// The root of their sum of squares.
pub(crate) fn size(leads: &Leads) -> f64 {
    leads.iter().map(|value| value * value).sum::<f64>().sqrt()
}

pub(crate) fn mean(rows: &[Leads]) -> Leads {
    std::array::from_fn(|lead| rows.iter().map(|row| row[lead]).sum::<f64>() / rows.len() as f64)
}

/// Past either end, the nearest row holds.
pub(crate) fn row_at<T>(rows: &[T], index: isize) -> &T {
    &rows[index.clamp(0, rows.len() as isize - 1) as usize]
}

/// By a binomial filter, whose standard deviation is one row.
pub(crate) fn smoothed<const N: usize>(rows: &[[f64; N]]) -> Vec<[f64; N]> {
    let taps = |index: isize| (index - 2..).zip([1.0, 4.0, 6.0, 4.0, 1.0]);
    let row = |index| {
        std::array::from_fn(|lead| {
            taps(index).map(|(at, tap)| tap / 16.0 * row_at(rows, at)[lead]).sum()
        })
    };
    (0..rows.len() as isize).map(row).collect()
}

/// Pearson's.
pub fn correlation(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let add = |sums: [f64; 6], (a, b): (f64, f64)| {
        let terms = [1.0, a, b, a * a, b * b, a * b];
        std::array::from_fn(|term| sums[term] + terms[term])
    };
    let [count, a, b, aa, bb, ab] = pairs.fold([0.0; 6], add);
    (ab - a * b / count) / ((aa - a * a / count) * (bb - b * b / count)).sqrt()
}
