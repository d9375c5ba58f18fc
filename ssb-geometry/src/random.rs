//! Seeded numbers that depend on a place alone.

/// SplitMix64's mixing.
fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    state ^ (state >> 31)
}

/// The same for the same `seed` and `indices`.
pub(crate) fn bits(seed: u64, indices: impl IntoIterator<Item = i64>) -> u64 {
    indices.into_iter().fold(mix(seed), |state, index| mix(state ^ index as u64))
}

/// The same, from 0 to 1.
pub fn uniform(seed: u64, indices: impl IntoIterator<Item = i64>) -> f64 {
    (bits(seed, indices) >> 11) as f64 / (1u64 << 53) as f64
}
