//! What each operator and function means. Truth is 1, falsehood is 0, and all else counts as true.

use ssb_core::Real;

/// Declares operators, and how to run a loop that is specialized for any one of them.
macro_rules! operators {
    ($name:ident, $visitor:ident, $operands:pat => $type:ty, { $($variant:ident => $value:expr,)* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum $name {
            $($variant,)*
        }

        /// A loop that takes an operator as a closure, so that it is compiled once for each.
        pub(crate) trait $visitor<T> {
            fn visit(self, operation: impl Fn($type) -> T);
        }

        impl $name {
            #[inline(always)]
            pub fn apply<T: Real>(self, $operands: $type) -> T {
                match self {
                    $(Self::$variant => $value,)*
                }
            }

            #[inline(always)]
            pub fn specialize<T: Real>(self, visitor: impl $visitor<T>) {
                match self {
                    $(Self::$variant => visitor.visit(
                        #[inline(always)]
                        |$operands| $value,
                    ),)*
                }
            }
        }
    };
}

operators!(Unary, UnaryLoop, x => T, {
    Negate => -x,
    Not => truth(x == T::ZERO),
    Abs => x.magnitude(),
    Sqrt => x.sqrt(),
    Exp => x.vector_exp(),
    ExpM1 => x.vector_exp_m1(),
    Tanh => x.vector_tanh(),
    Sign => if x > T::ZERO { T::ONE } else if x < T::ZERO { -T::ONE } else { x },
    Heaviside => if x >= T::ZERO { T::ONE } else if x < T::ZERO { T::ZERO } else { x },
    Ln => x.vector_ln(),
    Log10 => wide(x, f64::log10),
    Sin => wide(x, f64::sin),
    Cos => wide(x, f64::cos),
    Tan => wide(x, f64::tan),
    Asin => wide(x, f64::asin),
    Acos => wide(x, f64::acos),
    Atan => wide(x, f64::atan),
    Sinh => wide(x, f64::sinh),
    Cosh => wide(x, f64::cosh),
    Erf => wide(x, libm::erf),
    Erfc => wide(x, libm::erfc),
    Floor => wide(x, f64::floor),
    Ceil => wide(x, f64::ceil),
    Round => wide(x, f64::round),
});

operators!(Binary, BinaryLoop, [a, b] => [T; 2], {
    Add => a + b,
    Subtract => a - b,
    Multiply => a * b,
    Divide => a / b,
    Min => if a < b || is_nan(a) { a } else { b },
    Max => if a > b || is_nan(a) { a } else { b },
    Less => truth(a < b),
    LessOrEqual => truth(a <= b),
    Greater => truth(a > b),
    GreaterOrEqual => truth(a >= b),
    Equal => truth(a == b),
    Unequal => truth(a != b),
    And => truth((a != T::ZERO) & (b != T::ZERO)),
    Or => truth((a != T::ZERO) | (b != T::ZERO)),
    Power => T::of(a.widen().powf(b.widen())),
    Atan2 => T::of(a.widen().atan2(b.widen())),
    Hypot => T::of(a.widen().hypot(b.widen())),
    Modulo => a - b * wide(a / b, f64::floor),
});

// Each rounds twice, exactly as the two operations would.
operators!(Fusion, FusionLoop, [a, b, c] => [T; 3], {
    Product => a * b * c,
    ProductPlus => a * b + c,
    ProductMinus => a * b - c,
    MinusProduct => c - a * b,
    Sum => a + b + c,
    SumTimes => (a + b) * c,
    DifferenceTimes => (a - b) * c,
});

impl Binary {
    /// Whether the result is a truth value.
    pub fn is_logical(self) -> bool {
        self.is_comparison() || matches!(self, Self::And | Self::Or)
    }

    pub fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(self, Less | LessOrEqual | Greater | GreaterOrEqual | Equal | Unequal)
    }
}

#[inline(always)]
pub(crate) fn select<T: Real>(condition: T, then: T, otherwise: T) -> T {
    if condition != T::ZERO { then } else { otherwise }
}

#[inline(always)]
fn truth<T: Real>(holds: bool) -> T {
    if holds { T::ONE } else { T::ZERO }
}

#[inline(always)]
fn is_nan<T: Real>(x: T) -> bool {
    x.partial_cmp(&x).is_none()
}

#[inline(always)]
fn wide<T: Real>(x: T, function: impl Fn(f64) -> f64) -> T {
    T::of(function(x.widen()))
}
