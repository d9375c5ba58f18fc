//! φ across the wall is erfc(ψ)/2, where ψ is the distance outside it in widths.

use std::f64::consts::PI;

/// Past this φ no longer tells distances apart.
const SATURATED: f64 = 4.0;
/// φ there.
const LEAST_TAIL: f64 = 7.708_628_950_140_01e-9;

/// φ at ψ.
pub(crate) fn phi_at(psi: f64) -> f64 {
    if psi.abs() >= SATURATED { f64::from(psi < 0.0) } else { libm::erfc(psi) / 2.0 }
}

/// ψ at φ, by Newton's method on the logarithm, which is concave.
pub(crate) fn widths_outside(phi: f64) -> f64 {
    let tail = phi.min(1.0 - phi);
    if tail <= LEAST_TAIL {
        return SATURATED.copysign(0.5 - phi);
    }
    let improve = |psi: f64, _| {
        let value = libm::erfc(psi) / 2.0;
        psi + (value / tail).ln() * value * PI.sqrt() * (psi * psi).exp()
    };
    (0..5).fold((-(2.0 * tail).ln()).sqrt(), improve).copysign(0.5 - phi)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_profile_is_inverted_up_to_where_it_saturates() {
        for psi in (-39..=39).map(|tenths| f64::from(tenths) / 10.0) {
            assert!((widths_outside(phi_at(psi)) - psi).abs() < 1e-8, "{psi}");
        }
        assert_eq!([0.0, 1.0].map(|phi| phi_at(widths_outside(phi))), [0.0, 1.0]);
        assert!((LEAST_TAIL / libm::erfc(SATURATED) - 0.5).abs() < 1e-12);
    }
}
