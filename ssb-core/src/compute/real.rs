//! The two precisions, and elementary functions that vectorize.
//!
//! The functions have no branches or calls, so the compiler turns a loop over them into vector
//! code. They use no fused multiply-add, so every instruction set gives the same bits.

use std::ops::{AddAssign, MulAssign, SubAssign};

use super::sealed::Sealed;

/// `f32` or `f64`.
pub trait Real: rustfft::FftNum + PartialOrd + AddAssign + SubAssign + MulAssign + Sealed {
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// The distance from 1 to the next number.
    const EPSILON: f64;
    /// States below this are set to zero, because subnormal arithmetic is slow.
    const NEGLIGIBLE: Self;
    /// States above this count as blown up, because a transform could overflow on them.
    const OVERFLOWING: Self;

    /// The nearest number to `value`.
    fn of(value: f64) -> Self;
    /// The same number as an `f64`.
    fn widen(self) -> f64;
    /// |x|.
    fn magnitude(self) -> Self;
    /// √x.
    fn sqrt(self) -> Self;
    /// eˣ, within 2 ULP.
    fn vector_exp(self) -> Self;
    /// eˣ − 1, within 3 ULP.
    fn vector_exp_m1(self) -> Self;
    /// ln x, within 2 ULP.
    fn vector_ln(self) -> Self;
    /// tanh x, within 4 ULP.
    fn vector_tanh(self) -> Self;
}

/// 1/n! for n from 2 to 13.
const INVERSE_FACTORIALS: [f64; 12] = {
    let mut table = [0.5; 12];
    let mut factorial = 2.0;
    let mut index = 1;
    while index < table.len() {
        factorial *= (index + 2) as f64;
        table[index] = 1.0 / factorial;
        index += 1;
    }
    table
};

macro_rules! real {
    ($float:ident, $module:ident, terms: $terms:expr, ln2: $high:expr, $low:expr,
     saturation: $saturation:expr, negligible: $negligible:expr, overflowing: $overflowing:expr) => {
        mod $module {
            use super::{INVERSE_FACTORIALS, Real};

            const FRACTION_BITS: u32 = $float::MANTISSA_DIGITS - 1;
            /// Adding this rounds to a whole number, and leaves that number in the low bits.
            const ROUNDER: $float = (3u64 << (FRACTION_BITS - 1)) as $float;
            const BIAS: $float = ($float::MAX_EXP - 1) as $float;

            #[inline(always)]
            fn round(x: $float) -> $float {
                (x + ROUNDER) - ROUNDER
            }

            #[inline(always)]
            fn power_of_two(k: $float) -> $float {
                $float::from_bits((k + (ROUNDER + BIAS)).to_bits() << FRACTION_BITS)
            }

            /// Finds k and p with eˣ = 2ᵏ (1 + p).
            #[inline(always)]
            fn reduce(x: $float) -> ($float, $float) {
                let k = round(x * std::$float::consts::LOG2_E);
                // ln 2 comes in two parts, of which the first times k is exact.
                let r = (x - k * $high) - k * $low;
                // Two coefficients at a time halve the chain of operations that wait for each other.
                let mut series = 0.0;
                for (index, &[even, odd]) in
                    INVERSE_FACTORIALS[..$terms].as_chunks::<2>().0.iter().rev().enumerate()
                {
                    let pair = even as $float + odd as $float * r;
                    series = if index == 0 { pair } else { series * (r * r) + pair };
                }
                (k, r + r * r * series)
            }

            /// Two factors reach the subnormal and the largest numbers, which one cannot.
            #[inline(always)]
            fn scale(x: $float, k: $float) -> $float {
                let half = round(k * 0.5);
                x * power_of_two(half) * power_of_two(k - half)
            }

            impl Real for $float {
                const ZERO: Self = 0.0;
                const ONE: Self = 1.0;
                const EPSILON: f64 = $float::EPSILON as f64;
                const NEGLIGIBLE: Self = $negligible;
                const OVERFLOWING: Self = $overflowing;

                #[inline(always)]
                fn of(value: f64) -> Self {
                    value as $float
                }

                #[inline(always)]
                fn widen(self) -> f64 {
                    f64::from(self)
                }

                #[inline(always)]
                fn magnitude(self) -> Self {
                    $float::abs(self)
                }

                #[inline(always)]
                fn sqrt(self) -> Self {
                    $float::sqrt(self)
                }

                #[inline(always)]
                fn vector_exp(self) -> Self {
                    let (k, p) = reduce(self.clamp(-$saturation, $saturation));
                    scale(1.0 + p, k)
                }

                #[inline(always)]
                fn vector_exp_m1(self) -> Self {
                    let (k, p) = reduce(self.clamp(-40.0, $saturation));
                    let power = power_of_two(k);
                    if k > 60.0 { scale(1.0 + p, k) } else { power * p + (power - 1.0) }
                }

                #[inline(always)]
                fn vector_ln(self) -> Self {
                    const LIFT: $float = 2.0 * ROUNDER / 1.5;
                    let is_subnormal = self < $float::MIN_POSITIVE;
                    let bits = (if is_subnormal { self * LIFT } else { self }).to_bits();
                    // x = 2ᵏ m, with m between √½ and √2.
                    let shifted = bits.wrapping_add(
                        (1.0 as $float).to_bits() - std::$float::consts::FRAC_1_SQRT_2.to_bits(),
                    );
                    let exponent = shifted >> FRACTION_BITS;
                    let lifted = if is_subnormal { (FRACTION_BITS + 1) as $float } else { 0.0 };
                    let k =
                        $float::from_bits(ROUNDER.to_bits() + exponent) - (ROUNDER + BIAS) - lifted;
                    let m = bits
                        .wrapping_sub(exponent << FRACTION_BITS)
                        .wrapping_add((1.0 as $float).to_bits());
                    // ln m = 2 atanh s, arranged so that its leading term f is exact.
                    let f = $float::from_bits(m) - 1.0;
                    let s = f / (2.0 + f);
                    let mut series = 0.0;
                    let z = s * s;
                    for pair in (1..$terms / 2).rev() {
                        let [low, high] =
                            [2.0 / (4 * pair - 1) as $float, 2.0 / (4 * pair + 1) as $float];
                        series = series * (z * z) + (low + high * z);
                    }
                    series *= z;
                    let log = k * $high + (f - (s * (f - series) - k * $low));
                    let edge = if self == 0.0 { $float::NEG_INFINITY } else { $float::NAN };
                    if self == $float::INFINITY {
                        self
                    } else if self > 0.0 {
                        log
                    } else {
                        edge
                    }
                }

                #[inline(always)]
                fn vector_tanh(self) -> Self {
                    let (k, p) = reduce((2.0 * $float::abs(self)).clamp(0.0, 40.0));
                    let power = power_of_two(k);
                    let exp_m1 = power * p + (power - 1.0);
                    (exp_m1 / (exp_m1 + 2.0)).copysign(self)
                }
            }
        }
    };
}

real!(f32, single, terms: 6, ln2: 0.693_359_4, -2.121_944_4e-4,
      saturation: 105.0, negligible: 1e-30, overflowing: 1e32);
real!(f64, double, terms: 12, ln2: 6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10,
      saturation: 750.0, negligible: 1e-290, overflowing: 1e298);

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;
    use crate::{LANES, Lanes, Simd};

    /// Dense near zero, and out past overflow and underflow.
    fn arguments<T: Real>() -> Vec<Lanes<T>> {
        let argument = |index: usize| {
            let magnitude = 1e-12 * 1.0001f64.powi(index as i32 / 2);
            T::of(if index.is_multiple_of(2) { magnitude } else { -magnitude })
        };
        (0..700_000 / LANES)
            .map(|row| Lanes(std::array::from_fn(|i| argument(row * LANES + i))))
            .collect()
    }

    fn ulps<T: Real>(found: T, exact: f64) -> f64 {
        if found == T::of(exact) {
            return 0.0;
        }
        let smallest_normal = if size_of::<T>() == 4 { -126.0 } else { -1022.0 };
        let exponent = exact.abs().log2().floor().max(smallest_normal);
        (found.widen() - exact).abs() / exponent.exp2() / T::EPSILON
    }

    fn check<T: Real>(ours: impl Fn(T) -> T + Copy, reference: fn(f64) -> f64, limit: f64) {
        for row in arguments::<T>() {
            let scalar = row.map(|x| black_box(ours(black_box(x))));
            for (x, y) in row.iter().zip(scalar) {
                let error = ulps(y, reference(x.widen()));
                assert!(error <= limit, "{error} ULP at {x:?}");
            }
            for simd in Simd::all() {
                let mut vector = row;
                simd.run(
                    #[inline(always)]
                    || vector.iter_mut().for_each(|x| *x = ours(*x)),
                );
                assert_eq!(vector.0, scalar, "{simd:?}");
            }
        }
    }

    #[test]
    fn vector_functions_equal_scalar_ones_and_keep_their_stated_accuracy() {
        check(f32::vector_exp, libm::exp, 2.0);
        check(f64::vector_exp, libm::exp, 2.0);
        check(f32::vector_exp_m1, libm::expm1, 3.0);
        check(f64::vector_exp_m1, libm::expm1, 3.0);
        check(|x: f32| x.abs().vector_ln(), |x| libm::log(x.abs()), 2.0);
        check(|x: f64| x.abs().vector_ln(), |x| libm::log(x.abs()), 2.0);
        check(f32::vector_tanh, libm::tanh, 4.0);
        check(f64::vector_tanh, libm::tanh, 4.0);
    }

    #[test]
    fn infinities_and_nan_pass_through() {
        assert_eq!(f64::INFINITY.vector_exp(), f64::INFINITY);
        assert_eq!(f32::NEG_INFINITY.vector_exp(), 0.0);
        assert_eq!(f32::NEG_INFINITY.vector_exp_m1(), -1.0);
        assert_eq!(f64::NEG_INFINITY.vector_tanh(), -1.0);
        assert_eq!(
            [0.0, 5e-324, f64::INFINITY].map(f64::vector_ln),
            [0.0, 5e-324, f64::INFINITY].map(f64::ln)
        );
        assert!((-1f32).vector_ln().is_nan());
        for function in [f64::vector_ln, f64::vector_exp, f64::vector_exp_m1, f64::vector_tanh] {
            assert!(function(f64::NAN).is_nan());
        }
    }
}
