//! The figures of one map.

use ssb_core::Domain;

/// A map's values. The share and the mean are weighted by φ, and the rest are of the cells inside the wall.
pub(crate) struct Spread {
    /// Of the domain, that has a value.
    pub share: f64,
    pub mean: f64,
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

impl Spread {
    pub fn of(values: &[f64], domain: &Domain) -> Self {
        let known = || values.iter().zip(domain.phi()).filter(|(value, _)| value.is_finite());
        let weight: f64 = known().map(|(_, phi)| phi).sum();
        let mut inside: Vec<f64> = known()
            .filter(|(_, phi)| **phi >= domain.inside_level())
            .map(|(&value, _)| value)
            .collect();
        inside.sort_unstable_by(f64::total_cmp);
        let weighted = known().map(|(value, phi)| value * phi).sum();
        let [weight, weighted, size, count] =
            domain.ranks().sums([weight, weighted, domain.phi().iter().sum(), inside.len() as f64]);
        let count = count as usize;
        let [least, median, most] = [0, count / 2, count.saturating_sub(1)]
            .map(|place| domain.ranks().nth(&inside, place).unwrap_or(f64::NAN));
        Self { share: weight / size + 0.0, mean: weighted / weight, least, median, most }
    }
}
